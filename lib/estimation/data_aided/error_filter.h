// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/algebra.h"

#include <array>

namespace gr::pace {

//! What is believed of the error that the pilots leave in each mode.
struct error_belief {
    ArrayXcf mean;
    ArrayXf variance;
};

//! What one symbol's data show of it: the measurement `pull / information`.
struct error_evidence {
    ArrayXcf pull;
    ArrayXf information; //!< empty if they show nothing
};

/*!
 * Follows that error from symbol to symbol, in either direction. Over its own deviation,
 * it is taken for a first-order process. There is a Kalman filter for each of several
 * memories, and the one that has predicted best is believed.
 */
class error_filter
{
public:
    //! Moves on to a symbol whose errors have these variances.
    void advance(const ArrayXf& variances, bool is_unrelated);
    void predict(error_belief& into) const;
    void observe(const error_evidence& evidence);

private:
    struct candidate {
        ArrayXcf mean;
        ArrayXf variance;
        double cost = 0; //!< minus the log likelihood, lately
    };
    std::array<candidate, 6> d_candidates;
    ArrayXf d_deviations, d_kept, d_gains;
};

//! From the predictions of both directions, which each began with these variances.
void combine(error_belief& forward,
             const error_belief& backward,
             const ArrayXf& variances);

} // namespace gr::pace
