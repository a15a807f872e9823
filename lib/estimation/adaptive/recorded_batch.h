// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/channel_report.h"
#include "estimation/adaptive/estimate_outputs.h"
#include "estimation/adaptive/model/adaptive_spec.h"

namespace gr::pace {

//! One grid of a batch: each antenna's symbols, and where their estimate goes.
struct batch_grid {
    std::vector<const gr_complex*> antennas;
    estimate_outputs out;
};

//! As `estimate_recorded`, for independent grids of `count` symbols that share their
//! statistics.
PACE_API channel_report estimate_batch(const array_spec& spec,
                                       const std::vector<batch_grid>& grids,
                                       size_t count,
                                       const std::vector<size_t>& frame_starts);

} // namespace gr::pace
