// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/contest.h"

namespace gr::pace {

//! Tests a peak of the prefix detector against the layout.
class acquisition
{
public:
    struct lock {
        symbol_tracker tracker; //!< which has surveyed the run
        int64_t first;          //!< the position of the run's first symbol
        lock_doubts doubts;
        double support; //!< as in contest
        int64_t middle; //!< a position that surely belongs to the signal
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
    bool is_promising(const prefix_detector::peak& found)
    {
        return d_contest.is_promising(found);
    }

    std::optional<lock> attempt(const prefix_detector::peak& found);

    //! Of those that fit alike, the offset that is nearest to this one is taken.
    void expect(double cycles_per_sample);

    //! How plainly a signal on this clock has its sync words where it should; 0 if it has
    //! not.
    double sync_word_support(const symbol_clock& clock);

    //! How many samples an attempt takes as long to follow as it took itself.
    double last_cost() const { return d_cost; }

private:
    bool is_mirrored(const prefix_detector::peak& found, const contest::winner& own);
    bool lacks_a_word(const symbol_clock& clock);
    bool pilots_slip(const symbol_tracker& tracker);

    const waveform& d_signal;
    const antenna_samples& d_samples;
    const int64_t d_first;
    const int d_count;
    contest d_contest, d_mirror_contest;
    gr::fft::fft_complex_rev d_inverse;
    std::optional<double> d_expected;
    int d_locks_alike = 0; //!< in a row, at that offset
    double d_cost = 0;
};

} // namespace gr::pace
