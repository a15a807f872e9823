// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/adaptive_spec.h"
#include "kernel/packed_weights.h"

namespace gr::pace {

//! What may change as a symbol begins, from the least to the most.
enum class boundary {
    none,
    slot,    //!< the common phase may, and an undeclared precoder
    packet,  //!< so may the gain, the timing, the carrier offset and the channel
    precoder //!< the channel does
};

//! A stream's place in its pattern of pilots, and the boundaries that it crosses.
class framing
{
public:
    explicit framing(const adaptive_spec& spec) : d_spec(spec) { }

    //! Moves on by a symbol. `starts_frame` is whether it has a frame's tag.
    boundary next(bool starts_frame)
    {
        d_position = starts_frame ? 0 : d_position + 1;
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
