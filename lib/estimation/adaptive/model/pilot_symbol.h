// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/algebra.h"
#include "estimation/adaptive/model/framing.h"

#include <memory>

namespace gr::pace {

//! What a receiver does to all carriers of a symbol alike.
struct common_factor {
    double log_gain = 0;
    double phase = 0; //!< radians, at DC
    double delay = 0; //!< samples

    wide_complex gain() const { return std::polar(std::exp(log_gain), phase); }
    common_factor operator-(const common_factor& other) const
    {
        return { log_gain - other.log_gain, phase - other.phase, delay - other.delay };
    }
    common_factor operator*(double share) const
    {
        return { log_gain * share, phase * share, delay * share };
    }
    common_factor& operator+=(const common_factor& other)
    {
        return *this = *this - other * -1;
    }
};

//! Smaller steps of delay are a drift that has not been learned yet.
constexpr double smallest_slip = 0.5;

//! Screened values have a usual size of 1, and sums of their squares must fit a float.
constexpr float largest_screened_power = 1e14f;

//! A symbol as it came, before anything was made of it.
struct received_symbol {
    int64_t time = 0;
    size_t row = 0;
    int comb = -1;
    boundary starts = boundary::none;
    boundary follows = boundary::none; //!< the gravest since the last pilots, or its own
    bool is_silent = false;            //!< nothing was received, so its estimate is 0
    //! Received over sent, with NaN for any that cannot be read. Null if none can.
    std::shared_ptr<const ArrayXcf> pilots;

    bool follows_boundary() const { return follows != boundary::none; }
};

//! A symbol with pilots, after screening. Powers have `removed` out.
struct pilot_symbol : received_symbol {
    ArrayXcf values; //!< `pilots` less `removed`, with outliers clipped
    common_factor removed;
    double soft_delay = 0; //!< the part of its delay that was followed, and not a step
    double noise = 0;      //!< of a unit pilot on a typical carrier, as it was weighted
    double usual_noise = 0, channel_power = 0;
    double innovation = 0; //!< the power by which it moved the estimate
    bool is_sync_word = false;
    bool is_break = false;        //!< its channel has nothing to do with the last one's
    bool has_jumped = false;      //!< it is a break, or its common factor took a step
    bool shows_new_paths = false; //!< its noise looks like paths that the modes lack
};

//! Oldest first.
using pilot_symbols = pool::deque<pilot_symbol>;

} // namespace gr::pace
