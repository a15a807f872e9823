// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/check/data_monitor.h"
#include "estimation/adaptive/check/warnings.h"
#include "estimation/adaptive/link_filter.h"

namespace gr::pace {

//! What a link's report says: its figures, its events, and where the model does not fit.
class link_status
{
public:
    void add(const received_symbol& symbol, const verdict& found);
    void add_gap(int64_t time);
    void add_realignment(int64_t time);

    //! A replay takes the place of the errors so far.
    void restart_error(double symbols);
    void add_error(const symbol_estimate& given);
    //! Takes over a new model, and the history as that has screened it.
    void describe(const pilot_grid& grid,
                  std::shared_ptr<const link_model> model,
                  const pilot_symbols& history);

    //! `filter` is null if the signal has gone.
    warning_set
    warnings(int64_t time, const link_filter* filter, const data_monitor& data) const;
    //! Empty until a model has been described.
    channel_report report(int64_t time,
                          const pilot_symbols& history,
                          const link_filter* filter,
                          const data_monitor& data) const;

private:
    bool is_out_of_range(const link_filter* filter) const;

    //! Symbols that a share or a mean is taken over.
    static constexpr double memory = 160;

    event_counts d_events{ { "gain_steps", 0 },   { "phase_steps", 0 },
                           { "timing_steps", 0 }, { "carrier_steps", 0 },
                           { "impulses", 0 },     { "gaps", 0 },
                           { "new_channels", 0 }, { "realignments", 0 } };
    std::optional<int64_t> d_gap_since, d_realigned_at;
    bool d_is_disturbed = false, d_is_misfit = false;
    running_mean d_misfit_share{ memory, 0, memory }, d_error{ memory };

    std::shared_ptr<const link_model> d_model;
    warning_set d_of_model;
    double d_doppler = 0;
    std::optional<double> d_likeness; //!< of the pilots, where that refutes the model
};

} // namespace gr::pace
