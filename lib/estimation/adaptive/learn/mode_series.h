// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/snapshots.h"
#include "estimation/adaptive/model/delay_modes.h"

namespace gr::pace {

//! Some symbols as each shows the modes by itself, with no filter over time.
struct mode_series {
    //! `noise` is a rough one, of a unit pilot.
    mode_series(const pilot_grid& grid,
                delay_modes& modes,
                const symbol_list& symbols,
                double noise);

    ArrayXd noise;             //!< that each symbol shows
    double mean_residual = 0;  //!< the same over all, with every symbol's own
    bool leaves_paths = false; //!< what the modes leave stands out at some delay

    //! The strongest modes first, of unit power, with a column for each of `measured`.
    MatrixXcd values;
    MatrixXd variances;
    //! Which modes they are. Empty if one comb's pilots show only mixtures of them.
    std::vector<Index> modes;
    symbol_list measured;
    std::vector<boundary> follows; //!< the gravest since the one before
};

} // namespace gr::pace
