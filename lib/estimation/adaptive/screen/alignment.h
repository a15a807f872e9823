// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/pilot_grid.h"
#include "estimation/adaptive/model/pilot_symbol.h"

namespace gr::pace {

//! One symbol's pilots beside the filter's prediction of them.
struct pilot_pair {
    const pilot_comb& comb;
    int fft_len;
    const ArrayXf& weights;
    const ArrayXcf& predicted;

    double energy(const ArrayXcf& values) const
    {
        return (weights * powers_of(values)).sum();
    }
    //! The weighted power of each difference.
    ArrayXf errors(const ArrayXcf& values, const ArrayXcf& expected) const;
    void take_out(ArrayXcf& values, const common_factor& factor) const
    {
        delay_by(values, comb.carriers, -factor.delay, fft_len, (factor * -1).gain());
    }
};

//! The gain, phase and small delay that bring a prediction nearest to some pilots.
struct alignment {
    alignment(const pilot_pair& pair, const ArrayXcf& values);

    //! The phase at DC of a delay that leaves the pilots' centre of power unturned.
    double phase_of(double some_delay) const { return radians_per_sample * some_delay; }

    wide_complex gain = 0; //!< at the centre of power
    double delay = 0;
    double energy = 0;       //!< of the prediction, weighted
    double slope_energy = 0; //!< of its derivative by the delay
    double radians_per_sample = 0;
};

//! A delay of any size, from how the pilots turn against the prediction from one to the
//! next.
double coarse_delay(const pilot_pair& pair, const ArrayXcf& values);

/*!
 * Pulls pilots that stand out from `expected` back towards it, alone or a few together,
 * unless too many do, or they do so smoothly as a channel would. `level` is the weighted
 * power that a difference should have. Returns how many.
 */
int clip_outliers(const pilot_pair& pair,
                  ArrayXcf& values,
                  const ArrayXcf& expected,
                  double level);

//! The sum of each weighted value against the next, which a path makes coherent.
wide_complex neighbour_product(const ArrayXcf& weighted, int step = 1);

//! The log-likelihood that whitened values hold paths, and not noise alone.
//! `taken` is how many dimensions a fit has taken out, which leaves even noise that
//! coherent.
double path_evidence(const ArrayXcf& weighted, double taken);

} // namespace gr::pace
