// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/link_tracker.h"
#include "estimation/adaptive/screen/pattern_search.h"

#include <list>

namespace gr::pace {

/*!
 * Tracks every link, and has those with like pilots learn together. It learns at symbols
 * that depend on the input alone, so a result never depends on timing.
 */
class channel_tracker
{
public:
    //! Unless it `is_live`, it only learns, for symbols that will be smoothed.
    explicit channel_tracker(const array_spec& spec, bool is_live = true);

    //! Takes symbol `n` of each antenna. Returns whether it has learned anew.
    bool
    take(const std::vector<const gr_complex*>& antennas, size_t n, frame_place place);
    //! Learns from the symbols so far, to smooth them. No symbol may wait.
    void catch_up();
    //! The signal that follows has nothing to do with the last.
    void forget();

    //! Empty until a signal has been found. There is a monitor for each antenna.
    channel_report report(const std::vector<data_monitor>& data) const;

    //! Each link's, which is cheaper to compare than a report.
    pool::vector<warning_set> warnings(const std::vector<data_monitor>& data) const;

    const std::deque<pilot_grid> grids; //!< of the virtual ports
    std::deque<link_tracker> links;     //!< antenna by antenna

private:
    struct family {
        family(const pilot_grid& first, bool is_live)
            : grid(first),
              learner(first),
              schedule(is_live)
        {
        }
        void forget()
        {
            schedule.restart();
            learner.forget();
        }

        const pilot_grid& grid;
        std::vector<size_t> links;
        statistics_learner learner;
        update_schedule schedule;
    };

    bool learn(family& group, update_reason reason, learning_aim aim);

    void keep_in_step(const std::vector<const gr_complex*>& antennas, size_t n);

    const bool d_is_mixed;
    pattern_search d_search;
    bool d_has_had_pilots = false;
    std::list<family> d_families;
    std::vector<std::optional<update_reason>>
        d_alarms; //!< of each link, in the newest symbol
};

} // namespace gr::pace
