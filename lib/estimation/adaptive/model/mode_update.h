// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/delay_modes.h"

namespace gr::pace {

//! What is believed of each mode.
struct mode_belief {
    VectorXcd mean;
    ArrayXd variance;
};

//! What one symbol's pilots make of a belief: the Wiener filter along frequency.
struct mode_update {
    //! `projected` is the view's projection of the pilots, and `noise` a unit pilot's.
    mode_update(const delay_modes& modes,
                const delay_modes::view& view,
                const mode_belief& prior,
                const VectorXcd& projected,
                double noise);

    VectorXcd shift;  //!< of the means
    ArrayXd variance; //!< afterwards

    double freedom = 0; //!< pilots' worth of noise that the shift takes in
    //! The shifts' power over what the prior expects, and how many values that rests on.
    double innovation = 0, innovation_count = 0;
    //! Their product is the determinant of the pilots' covariance, over the noise's.
    ArrayXd pivots;
};

} // namespace gr::pace
