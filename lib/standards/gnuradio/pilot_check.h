// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/packet/frame_tracker.h"

namespace gr::pace {

//! Notices that a transmitter's pilots are not the ones that the receiver was given.
class pilot_check
{
public:
    static constexpr const char* advice =
        "The pilots that arrive are not the expected ones, so they are of no use; give "
        "the transmitter's own pilot_carriers and pilot_symbols.";

    //! Call it after each frame. It is true once.
    bool has_just_failed(const frame_tracker& tracker)
    {
        // Collisions and deep fades spoil single frames.
        constexpr int frames_in_a_row = 3;
        if (d_has_failed)
            return false;
        d_run = tracker.has_other_pilots() ? d_run + 1 : 0;
        return d_has_failed = d_run == frames_in_a_row;
    }

private:
    int d_run = 0;
    bool d_has_failed = false;
};

} // namespace gr::pace
