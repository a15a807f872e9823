// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/delay_prior.h"
#include "estimation/adaptive/learn/path_likelihood.h"

namespace gr::pace {

/*!
 * Paths that the symbols hint at but do not prove, each with its power times the chance
 * that it is there. In a few looks at a channel, such paths hold much of the error.
 * `speed` is in cycles a symbol.
 */
path_set faint_paths(const pilot_grid& grid,
                     const symbol_list& history,
                     const ArrayXd& noise_shape,
                     const path_model& model,
                     const delay_prior& prior,
                     double speed);

} // namespace gr::pace
