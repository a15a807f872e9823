// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "setup/framed_signal.h"

namespace gr::pace {

//! How far a signal's own pilots can pass for an I/Q image, as image_canceller takes it.
struct image_mimicry {
    int symbol_len;
    double own_image;
};

PACE_API image_mimicry mimicry_of(const framed_signal& signal);

} // namespace gr::pace
