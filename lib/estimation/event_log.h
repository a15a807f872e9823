// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/channel_report.h"
#include "estimation/learning/statistics_learner.h"
#include "estimation/screening/data_monitor.h"
#include "estimation/screening/symbol_screen.h"

namespace gr::pace {

//! Counts what screening finds, and says where the model does not fit.
class event_log
{
public:
    void add(const screening& found, const pilot_row& row);
    void add_silence();

    event_counts counts() const;
    std::vector<std::string> warnings(const pilot_grid& grid,
                                      const channel_statistics& statistics,
                                      const data_monitor& data,
                                      bool boundaries_jump) const;

private:
    //! Rows that a share is taken over.
    static constexpr double memory = 64;

    int64_t d_gain_steps = 0, d_phase_steps = 0, d_timing_steps = 0, d_carrier_steps = 0,
            d_impulses = 0, d_gaps = 0, d_new_channels = 0;
    bool d_is_in_gap = false, d_is_disturbed = false;
    running_mean d_misfit_share{ memory, 0, memory };
};

//! The statistics as they are at a symbol whose common factor is `factor`, and whose
//! channel has `present_share` of the profile's power.
channel_report describe(const pilot_grid& grid,
                        const channel_statistics& statistics,
                        const common_factor& factor,
                        const steady_motion& motion,
                        double present_share);

} // namespace gr::pace
