// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/symbol_estimate.h"

#include <optional>

namespace gr::pace {

//! What an estimate leaves of its own pilots, with outliers clipped.
ArrayXcf residual_of(const pilot_grid& grid, const symbol_estimate& estimate);

/*!
 * Holds each estimate against its own pilots, with none of screening's verdicts. If what
 * is left lies at a channel's delays, and is more than the other delays show of noise,
 * the model has missed it. The safe estimator, PE with a wide window, then adds it back.
 */
class residual_check
{
public:
    explicit residual_check(const pilot_grid& grid) : d_grid(grid) { }

    //! The next symbol of a stream, from the pilots so far.
    void correct(symbol_estimate& estimate);
    //! Successive symbols of one model, from the pilots on both sides.
    void correct(pool::deque<symbol_estimate>::iterator first,
                 pool::deque<symbol_estimate>::iterator end);

private:
    //! What one symbol's pilots show to have been missed.
    struct miss {
        int64_t time;
        double power;
        mode_belief belief; //!< of the safe modes, over the root of `power`
        bool is_confirmed;  //!< a click would not show twice
    };

    bool is_checked(const symbol_estimate& estimate) const;
    std::optional<miss> inspect(const symbol_estimate& estimate);
    void add(const miss& found, double share, symbol_estimate& to) const;

    const pilot_grid& d_grid;
    std::shared_ptr<const link_model> d_model;
    std::shared_ptr<delay_modes> d_safe; //!< made for that model when first needed
    std::optional<miss> d_last;
};

} // namespace gr::pace
