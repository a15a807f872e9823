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

//! Tests a peak of the prefix detector against the layout.
class acquisition
{
public:
    struct lock {
        symbol_tracker tracker; //!< which has surveyed the run
        int64_t first;          //!< the position of the run's first symbol
        lock_doubts doubts;
    };

    //! As for pilot_search. All must outlive it, and it its trackers.
    acquisition(const waveform& signal,
                const antenna_samples& samples,
                int64_t first,
                int choices,
                int count);

    //! The samples from a peak that an attempt needs, before it and after it.
    int64_t reach_before() const;
    int64_t reach_after() const;

    //! A cheap test that the true peaks pass, if there is just one choice.
    bool is_promising(const prefix_detector::peak& found);

    std::optional<lock> attempt(const prefix_detector::peak& found);

    //! Of those that fit alike, the offset that is nearest to this one is taken.
    void expect(double cycles_per_sample) { d_expected = cycles_per_sample; }

    //! Whether a signal on this clock has its sync words where it should.
    bool has_sync_words(const symbol_clock& clock);

    //! How many samples an attempt takes as long to follow as it took itself.
    double last_cost() const { return d_cost; }

private:
    symbol_clock clock_of(const prefix_detector::peak& found) const;
    double find_stretch(const symbol_clock& clock);
    bool pilots_slip(const pilot_rotation& rotation);

    const waveform& d_signal;
    const antenna_samples& d_samples;
    const int64_t d_first;
    const int d_count;
    pilot_search d_search;
    symbol_meter d_meter;
    gr::fft::fft_complex_rev d_inverse;
    std::optional<double> d_expected;
    double d_cost = 0;
};

} // namespace gr::pace
