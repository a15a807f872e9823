// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layouts/port_set.h"

namespace gr::pace {

//! Ports with their prefixes and their framing. A position counts symbols from the start
//! of a frame.
struct PACE_API framed_signal {
    //! From a user's arguments.
    static framed_signal
    of(const port_set& ports, const std::vector<int>& cp_len, int frame_len);

    int row(int position) const;
    int prefix(int position) const;
    //! The rows of the first `count` positions.
    std::vector<int> rows(int count) const;
    //! Those of the first `count` rows, by row, port and bin, with DC in the middle.
    std::vector<std::vector<std::vector<gr_complex>>> centred_pilots(int count) const;
    bool have_same_pilots(int position, int other) const;
    //! The symbols after which the pilots and the prefixes repeat.
    int known_cycle() const;

    const port_set& ports;
    std::vector<int> prefixes; //!< by position, for the sync words and then one cycle
    int frame_len;             //!< symbols in a burst, or 0 for a continuous signal
};

} // namespace gr::pace
