// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/band_ripple.h"
#include "sync/waveform/comb_profile.h"

namespace gr::pace {

//! For each sample of a reading's products, the share of the paths' power that repeats
//! there.
std::vector<double> repeating_share(const waveform& signal,
                                    const std::vector<path>& paths);

//! A path repeats for one prefix before its delay, so the prefixes show the paths
//! roughly, but with no aliases.
class prefix_shape
{
public:
    //! The correlation coefficient at each of those samples, over so many symbols.
    prefix_shape(const waveform& signal, std::vector<double> coherences, double looks);

    //! Moves each path to the alias that the prefixes show, among any that the ripple
    //! does.
    void resolve(std::vector<path>& paths,
                 double alias_spacing,
                 const band_ripple& ripple) const;

    //! By how much the pilots show the paths later than they are, as a transmitter's
    //! cyclic delay makes them. It is 0 unless that is plain.
    double cyclic_delay(const std::vector<path>& paths) const;

    //! Whether those paths explain the prefixes about as well as any single one does.
    //! Paths that are sure need only lie there, as a transmitter's cyclic delays show in
    //! no prefix.
    bool agrees_with(const std::vector<path>& paths, bool are_sure) const;

private:
    void add_hidden_echo(std::vector<path>& paths,
                         double alias_spacing,
                         const band_ripple& ripple) const;
    //! Over that of no prefix.
    double log_likelihood(const std::vector<path>& paths) const;

    const waveform& d_signal;
    std::vector<double> d_coherences;
    double d_count; //!< the independent values behind each
    double d_floor; //!< what repeats everywhere, as tones and steady pilots do
};

} // namespace gr::pace
