// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "setup/framed_signal.h"
#include "sync/waveform/waveform.h"

namespace gr::pace {

//! \throws std::invalid_argument if such a signal cannot be synchronised
PACE_API waveform_spec sync_spec_of(const framed_signal& signal, double max_cfo);

} // namespace gr::pace
