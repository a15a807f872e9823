// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/measurement.h"

#include <optional>

namespace gr::pace {

//! One short burst shows little of the carrier's offset and the clock's, but they change
//! slowly.
class sender_offsets
{
public:
    //! Takes in what a burst shows, at a time in symbols. One that disagrees is another
    //! sender's, and starts afresh.
    void add(const radio_errors& shown, double time);

    radio_errors known() const;

private:
    std::optional<ramp_filter> d_filter;
    ramp_filter::step d_carrier;
    measurement d_stretch;
    double d_time = 0;
};

} // namespace gr::pace
