// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/pilot_grid.h"

namespace gr::pace {

//! A receive filter's roll-off: a spline of log gain, alike on both sides of the band.
struct passband {
    static constexpr int terms = 6;

    //! Flat.
    explicit passband(const pilot_grid& grid)
        : band(grid.band),
          pitch(2.0 * grid.joint_spacing / band.width()),
          outermost(places_of(grid.pilot_carriers).maxCoeff())
    {
    }

    //! Each term on some carriers, in columns. All are 0 in the middle and at most 1 at
    //! the edges.
    MatrixXd basis(const ArrayXi& carriers) const
    {
        // Filters are flat in the middle, and bend ever more sharply towards the edge.
        constexpr double knots[terms] = { 0, 0.5, 0.7, 0.8, 0.87, 0.94 };
        // With fewer pilots from one knot to the next, the spline could swing between
        // them.
        constexpr double fewest_pilots = 1.45;
        const ArrayXd places = places_of(carriers).min(outermost + pitch);
        MatrixXd columns = MatrixXd::Zero(carriers.size(), terms);
        double next = outermost;
        for (int n = terms - 1; n >= 0; n--) {
            if (next - knots[n] < fewest_pilots * pitch)
                continue;
            next = knots[n];
            columns.col(n) = ((places - next).max(0) / (1 - next)).square();
        }
        return columns;
    }

    //! From 0 in the middle of the band to 1 at its edges.
    ArrayXd places_of(const ArrayXi& carriers) const
    {
        const double half = band.width() / 2.0;
        return (carriers.cast<double>() + 0.5 - band.first - half).abs() / half;
    }

    ArrayXd on(const ArrayXi& carriers) const
    {
        return is_flat() ? ArrayXd::Ones(carriers.size()).eval()
                         : (basis(carriers) * log_gains).array().exp();
    }

    bool is_flat() const { return log_gains.size() == 0; }

    carrier_span band;
    double pitch, outermost; //!< of the pilots' places
    VectorXd log_gains;      //!< empty while there is no roll-off
};

} // namespace gr::pace
