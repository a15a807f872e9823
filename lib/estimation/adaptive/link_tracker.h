// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/check/link_status.h"
#include "estimation/adaptive/check/residual_check.h"
#include "estimation/adaptive/learn/statistics_learner.h"
#include "estimation/adaptive/pilot_reader.h"
#include "estimation/adaptive/screen/pilot_noise.h"
#include "estimation/adaptive/update_schedule.h"

#include <functional>

namespace gr::pace {

//! Follows one link: it reads the pilots, has them filtered, and keeps a history to learn
//! from. Each new model goes through that history afresh, so no early verdict lasts.
class link_tracker
{
public:
    //! What a symbol has brought.
    struct news {
        bool has_pilots = false; //!< that are now in the history
        bool has_forgotten = false;
        std::optional<update_reason> alarm;
    };

    //! Unless it `is_live`, symbols can only be passed, which saves estimating them.
    explicit link_tracker(const pilot_grid& grid, bool is_live = true);

    news take(const gr_complex* symbol, frame_place place);
    //! Symbols taken and not yet given.
    size_t waiting() const { return d_waiting; }
    //! The oldest of those.
    void give(symbol_estimate& into);
    //! The same, for a caller that will estimate it later.
    received_symbol pass();
    //! Forgets those that wait, whose place in the pattern the next ones take.
    void drop_waiting();
    //! The signal that follows has nothing to do with the last.
    void forget();
    //! The stream is so many symbols further on in the pattern than was thought.
    void realign(int symbols);

    //! Whether it has pilots that are recent, or have not been learned from.
    bool can_learn() const;
    statistics_learner::link evidence(std::optional<update_reason> own_alarm);
    bool is_hurried() const { return d_time < d_hurried_until; }
    //! A null model says that the history shows no signal.
    void adopt(std::shared_ptr<const link_model> model, update_reason reason);

    //! Estimates the first `count` of some of the newest symbols from the pilots on both
    //! sides.
    void smooth(const pool::deque<received_symbol>& symbols,
                size_t count,
                pool::deque<symbol_estimate>& into) const;

    //! Called, if set, while the model still describes the symbols before a time.
    std::function<void(int64_t)> before_break;
    //! Called, if set, with each symbol's verdict as it comes.
    std::function<void(const received_symbol&, const verdict&)> trace;

    const pilot_grid& grid() const { return d_grid; }
    const framing& place() const { return d_reader.place(); }
    const pilot_symbols& history() const { return d_history; }
    //! Null until a signal has been found.
    const std::shared_ptr<const link_model>& model() const { return d_model; }
    //! Whether the newest pilots show little or no channel.
    bool is_lost() const { return d_is_lost; }

    warning_set warnings(const data_monitor& data) const;
    //! Empty until a signal has been found.
    channel_report report(const data_monitor& data) const;

private:
    bool is_off_scale(const ArrayXcf& pilots) const;
    std::optional<update_reason> acquire(const received_symbol& symbol);
    std::optional<update_reason> follow(const received_symbol& symbol,
                                        filtered_symbol filtered);
    void remember(pilot_symbol screened);
    void estimate_unknown(const received_symbol& symbol, symbol_estimate& into) const;
    template <typename Step>
    void
    retrace(const pool::deque<received_symbol>& newest, size_t first, Step step) const;
    std::unique_ptr<link_filter> filter_from(int64_t time,
                                             link_filter::reach sides) const;
    void replay();

    const pilot_grid& d_grid;
    const bool d_is_live;
    pilot_reader d_reader;
    int64_t d_time = -1;
    boundary d_follows = boundary::none;
    pool::deque<received_symbol> d_newest; //!< of which the last `d_waiting` wait
    size_t d_waiting = 0;
    bool d_was_off_scale = false, d_is_lost = true;

    pilot_symbols d_history;
    std::vector<kept_symbol> d_whole_symbols;
    int64_t d_asked_since = 0, d_hurried_until = 0, d_learned_at = -1, d_pilot_count = 0;

    // While no signal is known, the history's level and its noise.
    common_factor d_level;
    double d_noise = 0;

    std::shared_ptr<const link_model> d_model;
    std::unique_ptr<link_filter> d_filter;
    pilot_noise d_carrier_noise;
    residual_check d_check;
    change_detector d_changes;
    link_status d_status;
};

} // namespace gr::pace
