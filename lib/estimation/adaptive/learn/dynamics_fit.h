// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/mode_series.h"
#include "estimation/adaptive/model/channel_statistics.h"

namespace gr::pace {

//! What is assumed before two symbols can be compared: a brisk walk at a few gigahertz.
constexpr doppler_spectrum cautious_spectrum{ 2e-3, 1e-5 };

struct dynamics_evidence {
    const mode_series& series;
    Index modes;            //!< in all, of which the series has the strongest
    channel_dynamics start; //!< as last learned
};

struct dynamics_options {
    bool predicts = true; //!< the filter must be ready for more than has been seen
    bool follows_phase =
        true; //!< or else leaves it in the channel, as fixed weights must
};

/*!
 * The dynamics with which the filter best predicts each link's next symbol. The links, of
 * which the clearest comes first, share an oscillator and a Doppler spectrum. A mode gets
 * a spectrum of its own where that clearly predicts better.
 */
std::vector<channel_dynamics> fit_dynamics(const std::vector<dynamics_evidence>& links,
                                           dynamics_options options);

} // namespace gr::pace
