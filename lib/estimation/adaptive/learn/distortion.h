// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/delay_prior.h"
#include "estimation/adaptive/learn/path_likelihood.h"

namespace gr::pace {

//! Noise that is the same in every snapshot.
struct lasting_noise {
    double power = 0;        //!< on a carrier
    double fitted_share = 0; //!< that the paths have taken for channel
};

/*!
 * The error, over the channel's power, that distortion leaves if it repeats with the
 * pilots. No average removes it, and no residual shows it. A model `is_fitted` if its
 * paths were found one by one.
 */
double distortion_error(const pilot_grid& grid,
                        const delay_prior& prior,
                        const path_model& model,
                        bool is_fitted,
                        lasting_noise lasting);

} // namespace gr::pace
