// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/passband.h"
#include "estimation/adaptive/learn/snapshots.h"
#include "estimation/adaptive/model/channel_statistics.h"
#include "estimation/adaptive/model/delay_grid.h"

namespace gr::pace {

//! What a fit varies.
struct path_model {
    path_set paths;
    double noise; //!< of a unit pilot
    passband filter;
};

//! Snapshots, scaled so that their noise is equal on all carriers.
struct whitened_snapshots {
    whitened_snapshots(const snapshots& group, int fft_len);

    int fft_len;
    ArrayXi carriers;
    ArrayXd times, scale;
    VectorXcd slope; //!< a path's derivative by its delay, over the path
    MatrixXcd values;
    double energy;
};

/*!
 * How likely snapshots are, if they are independent Rayleigh paths and white noise.
 *
 * With steering vectors A and powers P, a snapshot has the covariance C = A P A^H + noise
 * I. All that is needed of C is found among the paths, which are far fewer than the
 * carriers.
 */
class path_likelihood
{
public:
    //! The gradient and the Fisher information.
    struct score {
        VectorXd slope;
        MatrixXd information;
    };
    struct candidates {
        ArrayXd ratio; //!< of the evidence to that of noise
        ArrayXd power, looks;
    };

    path_likelihood(const std::vector<whitened_snapshots>& looks, path_model model);

    const path_model& model() const { return d_model; }
    double value() const { return d_value; }
    double better_noise() const;
    //! Values that the paths leave to the noise.
    double freedom() const;

    //! Over each path's log power, and then each delay.
    score over_paths() const;
    score over_passband() const;
    //! Over a drift of all paths, in samples for each symbol.
    score over_drift() const;
    //! The log-likelihood that would be lost without each path.
    ArrayXd worth() const;
    //! Each path's mean power in these very snapshots.
    ArrayXd seen_powers() const;
    //! The signal's power over the model's, and the most of that which noise alone could
    //! give.
    std::pair<double, double> seen_share() const;
    //! For a new path at each of the grid's delays.
    candidates scan(const delay_grid& grid) const;

private:
    struct terms {
        terms(const whitened_snapshots& looks, const path_model& model);

        const whitened_snapshots* looks;
        ArrayXd scale;
        MatrixXcd steering, whitening, amplitudes;
        //! With E the steering vectors and their slopes: E^H C^-1 E, and E^H C^-1
        //! snapshots.
        MatrixXcd expected, observed;
        double log_likelihood, explained_energy, residual, freedom;

        Index count() const { return looks->values.cols(); }
        ArrayXd expected_on_paths() const
        {
            return expected.topLeftCorner(steering.cols(), steering.cols())
                .diagonal()
                .real();
        }
        MatrixXcd fitted() const { return times(steering, amplitudes); }
    };

    path_model d_model;
    std::vector<terms> d_groups;
    double d_value = 0;
};

} // namespace gr::pace
