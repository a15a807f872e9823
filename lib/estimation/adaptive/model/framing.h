// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/adaptive_spec.h"
#include "kernel/packed_weights.h"

#include <algorithm>

namespace gr::pace {

//! What may change as a symbol begins, from the least to the most.
enum class boundary {
    none,
    slot,     //!< the common phase may, and an undeclared precoder
    packet,   //!< so may the gain, the timing, the carrier offset and the channel
    precoder, //!< the channel does
    grid //!< all of those do, and only their statistics stay: the next grid of a batch
};

//! Whether a receiver has found the timing and the carrier offset afresh.
inline bool is_retimed(boundary kind)
{
    return kind == boundary::packet || kind == boundary::grid;
}

//! What is told of a symbol from outside.
enum class frame_place { goes_on, starts_frame, starts_grid };

//! `frame_starts` are ascending.
inline frame_place place_among(const std::vector<size_t>& frame_starts, size_t symbol)
{
    return std::binary_search(frame_starts.begin(), frame_starts.end(), symbol)
               ? frame_place::starts_frame
               : frame_place::goes_on;
}

//! A stream's place in its pattern of pilots, and the boundaries that it crosses.
class framing
{
public:
    explicit framing(const adaptive_spec& spec) : d_spec(spec) { }

    //! Moves on by a symbol.
    boundary next(frame_place place)
    {
        const bool starts_frame = place != frame_place::goes_on;
        d_position = starts_frame ? 0 : d_position + 1;
        if (place == frame_place::starts_grid)
            return boundary::grid;
        const precoding& precoder = d_spec.precoder;
        if (!precoder.slot_len)
            return starts_frame ? boundary::packet : boundary::none;
        if (d_position % precoder.slot_len)
            return boundary::none;
        return precoder.bundle_blocks ? boundary::precoder : boundary::slot;
    }
    void skip(int64_t symbols)
    {
        d_position = std::max<int64_t>(d_position + symbols, -1);
    }

    //! The layout's row for the present symbol, or for a later one.
    size_t row(int64_t later = 0) const
    {
        return row_at(d_position + later, d_spec.n_sync_words, d_spec.rows.size());
    }

private:
    const adaptive_spec& d_spec;
    int64_t d_position = -1;
};

} // namespace gr::pace
