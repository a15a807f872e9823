// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/link_filter.h"

namespace gr::pace {

//! The gravest last.
enum class update_reason {
    due,
    outgrown,   //!< the channel is much stronger than it has been
    misfit,     //!< the noise, the speed or the profile is no longer what was learned
    new_paths,  //!< beside the old ones
    new_channel //!< in their place
};

//! A channel with fewer independent looks has more to show.
constexpr double few_looks = 4;

//! Tells a change of the statistics from the events that screening deals with.
class change_detector
{
public:
    std::optional<update_reason> update(const filtered_symbol& symbol);
    //! Pilot symbols that have shown the new paths.
    int new_path_symbols() const { return d_new_path_symbols; }

private:
    int d_new_path_symbols = 0;
    double d_unexpected = 0;
    wide_complex d_coherence;
    double d_coherence_bias = 0, d_coherence_variance = 0;
};

//! When to learn: ever more rarely, and sooner after an alarm, but never all the time.
class update_schedule
{
public:
    explicit update_schedule(bool is_live = true) : d_is_live(is_live) { }
    void restart() { *this = update_schedule(d_is_live); }

    //! For each symbol. Returns a reason if learning should happen now.
    std::optional<update_reason> update(std::optional<update_reason> alarm);
    void make_due() { d_interval = 0; }
    //! `looks` is how many independent ones at the channel there have been.
    void learned(update_reason reason, std::optional<double> looks);

private:
    struct holdoff {
        double symbols = 0, since = 0;
        double left() const;
    };
    //! Noise that is never steady must not delay the learning of new paths.
    holdoff& holdoff_of(update_reason alarm)
    {
        return d_holdoffs[alarm >= update_reason::new_paths];
    }

    bool d_is_live;
    holdoff d_holdoffs[2];
    int64_t d_known_symbols = 0; //!< since the paths were new
    int64_t d_waited = 0, d_interval = 1;
};

} // namespace gr::pace
