// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/despreader.h"
#include "estimation/event_log.h"
#include "estimation/learning/statistics_learner.h"
#include "estimation/symbol_estimate.h"
#include "estimation/update_schedule.h"

#include <functional>

namespace gr::pace {

//! Screens and filters one link, symbol by symbol, and keeps its rows to learn from.
class link_tracker
{
public:
    //! What a symbol has brought.
    struct news {
        bool has_row = false;
        bool has_forgotten = false;
        std::optional<update_reason> alarm;
    };

    explicit link_tracker(const pilot_grid& grid);

    //! Learning may come between these two.
    news begin_symbol(const gr_complex* symbol, bool starts_frame);
    void end_symbol();

    //! Symbols taken and not yet given.
    size_t waiting() const { return d_waiting; }
    //! The oldest of those.
    void give(symbol_estimate& into);
    //! Forgets those that wait, whose place in the pattern the next ones take.
    void drop_waiting();
    //! The signal that follows has nothing to do with the last.
    void forget();

    //! Whether it has rows that are recent, or have not been learned from.
    bool can_learn() const;
    //! Links that learn together must have the same delay taken out.
    void refer_to(double delay);
    statistics_learner::link evidence(std::optional<update_reason> own_alarm);
    //! The same with all that screening took out put back. The stream ends with it.
    statistics_learner::link evidence_as_received();
    bool is_hurried() const { return d_time < d_hurried_until; }
    void adopt(std::optional<filter_update>& update, update_reason reason);

    //! Called, if set, while the statistics still describe the symbols before a time.
    std::function<void(int64_t)> before_break;

    const pilot_grid& grid() const { return d_grid; }
    const pilot_rows& rows() const { return d_rows; }
    //! Null until a signal has been found.
    const std::shared_ptr<delay_modes>& modes() const { return d_modes; }
    const channel_statistics& statistics() const { return d_statistics; }
    const motion_tracker& motion() const { return d_screen->motion; }
    //! Empty until a signal has been found.
    channel_report report(const data_monitor& data) const;

    //! What the filter cannot see of its error, over the channel's power, so many symbols
    //! from any pilots.
    double hidden_error(double symbols) const;
    //! The drift so far, for a caller that will take it out of all later symbols.
    double hand_over_drift();

private:
    enum class reading { sound, silent, off_scale };

    reading read(const gr_complex* symbol, pilot_row& into) const;
    double power_since_gain_step() const;
    bool are_pilots_withheld(const gr_complex* symbol, size_t row) const;
    news take_pilots(const gr_complex* symbol, symbol_note& note);
    std::optional<update_reason> take_first_pilots(pilot_row& row);
    std::optional<update_reason> screen(pilot_row& row, symbol_note& note);
    void remember(pilot_row row, const gr_complex* symbol);
    bool hides_phase_rate() const;
    bool has_outgrown_profile();
    void lose_signal();
    void replay(const filter_update& update);

    const pilot_grid& d_grid;
    std::vector<ArrayXcf> d_inverse_pilots; //!< of each row
    despreader d_despreader;

    int64_t d_time = -1;
    uint64_t d_position = 0;
    std::deque<symbol_note> d_notes; //!< of the newest symbols; the last `d_waiting` wait
    size_t d_waiting = 0;
    symbol_note d_last_pilots;
    bool d_follows_boundary = false, d_was_off_scale = false;
    bool d_is_referred_anew = false; //!< so the modes no longer fit the rows

    pilot_rows d_rows;
    size_t d_sync_rows = 0;
    std::vector<kept_symbol> d_kept;
    int64_t d_profile_since = 0, d_asked_since = 0, d_hurried_until = 0, d_row_count = 0;
    int64_t d_learned_at = -1;
    double d_looks = 0;

    std::optional<symbol_screen> d_screen;
    change_detector d_changes;
    event_log d_events;

    channel_statistics d_statistics;
    std::shared_ptr<delay_modes> d_modes;
    std::optional<fading_filter> d_filter;
    channel_report d_report;
    running_mean d_uncertainty;
};

} // namespace gr::pace
