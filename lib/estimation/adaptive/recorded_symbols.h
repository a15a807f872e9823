// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/channel_report.h"
#include "estimation/adaptive/estimate_outputs.h"
#include "estimation/adaptive/model/adaptive_spec.h"

namespace gr::pace {

//! Estimates `count` symbols of each antenna, from the pilots on both sides of each. The
//! report is empty if they show no signal. With a constellation, `out` needs both
//! variances.
PACE_API channel_report estimate_recorded(const array_spec& spec,
                                          const std::vector<const gr_complex*>& antennas,
                                          size_t count,
                                          const std::vector<size_t>& frame_starts,
                                          const estimate_outputs& out);

//! The sums of the errors and of the channel's power, over the planes that have a
//! channel.
PACE_API std::pair<double, double> known_sums(const gr_complex* channel,
                                              const float* errors,
                                              size_t planes,
                                              size_t plane_size);

//! What `learn` designs fixed weights from.
struct recorded_statistics {
    std::vector<double> delays, powers;
    double noise, doppler, roughness;
    channel_report report;
};

//! Empty if the symbols show no signal. Nothing is taken out that fixed weights could
//! not.
PACE_API std::optional<recorded_statistics>
learn_recorded(const adaptive_spec& spec,
               const gr_complex* symbols,
               size_t count,
               const std::vector<size_t>& frame_starts);

} // namespace gr::pace
