// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "setup/framed_signal.h"
#include "sync/waveform/modulator_spec.h"

namespace gr::pace {

//! \throws std::invalid_argument if the gap is out of range, or no cell has data
PACE_API modulator_spec modulator_spec_of(const framed_signal& signal, int gap);

} // namespace gr::pace
