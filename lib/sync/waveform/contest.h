// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/pilot_search.h"
#include "sync/waveform/prefix_detector.h"
#include "sync/waveform/symbol_tracker.h"

namespace gr::pace {

//! What the samples left open.
struct lock_doubts {
    bool offset = false; //!< another shift by whole carriers fits as well
    bool place = false;  //!< so does another place in the pattern
};

//! Surveys the likeliest places and shifts for a peak of the prefix detector, and picks
//! one.
class contest
{
public:
    struct winner {
        symbol_tracker tracker; //!< which has surveyed the run
        int64_t first;          //!< the position of the run's first symbol
        double support,
            score; //!< log-likelihoods: of the pilots, and of all that is known
        lock_doubts doubts;
    };

    //! As for pilot_search. All must outlive it, and it its trackers.
    contest(const waveform& signal,
            const antenna_samples& samples,
            int64_t first,
            int choices,
            int count);

    //! A cheap test that the true peaks pass, if there is just one choice.
    bool is_promising(const prefix_detector::peak& found);

    //! Of those that fit alike, the offset that is nearest to the expected one wins. None
    //! does with less support than the least.
    std::optional<winner> hold(const prefix_detector::peak& found,
                               std::optional<double> expected,
                               double least_support);

    //! How many samples take as long to follow as that took.
    double last_cost() const { return d_cost; }

    symbol_meter& meter() { return d_meter; }
    const symbol_meter& meter() const { return d_meter; }

private:
    symbol_clock clock_of(const prefix_detector::peak& found) const;
    double find_stretch(const symbol_clock& clock);

    const waveform& d_signal;
    const antenna_samples& d_samples;
    const int64_t d_first;
    const int d_count;
    pilot_search d_search;
    symbol_meter d_meter;
    double d_cost = 0;
};

} // namespace gr::pace
