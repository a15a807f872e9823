// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/chirp_fft.h"

#include <gnuradio/pace/api.h>

#include <optional>

namespace gr::pace::lte {

//! The carriers of symbols at given places, from samples at any rate.
class PACE_API symbol_cutter
{
public:
    //! In the input's samples.
    struct clocks {
        double cycles; //!< of carrier phase, at sample 0
        double cycles_per_sample;
        double stretch;
        double advance; //!< of each window, before the end of its prefix
    };

    //! `ratio` is the sample rate over `fft_len` carrier spacings.
    symbol_cutter(int fft_len, double ratio);

    int fft_len() const { return d_fft_len; }

    //! Gives a unitary FFT with DC in the middle, for each of the prefixes' ends in
    //! `starts`. Delays count from those. A window that would leave the samples is moved.
    void cut(const gr_complex* samples,
             size_t count,
             const std::vector<double>& starts,
             const clocks& clock,
             gr_complex* out);

private:
    const int d_fft_len;
    std::optional<clocked_fft> d_plain;
    std::optional<chirp_fft> d_chirp;
};

} // namespace gr::pace::lte
