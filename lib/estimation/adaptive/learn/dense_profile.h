// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/delay_prior.h"
#include "estimation/adaptive/learn/path_likelihood.h"

namespace gr::pace {

/*!
 * A power for every delay on a grid, by sparse Bayesian learning. It suits paths that are
 * too dense to be told apart, where the pilots are too few or too irregular for a taper.
 * `start` gives a first guess of the noise.
 */
path_model dense_profile(const snapshot_groups& groups,
                         const delay_prior& prior,
                         const pilot_grid& grid,
                         path_model start,
                         double noise_bound);

} // namespace gr::pace
