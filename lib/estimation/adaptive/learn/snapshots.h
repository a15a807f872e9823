// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/pilot_grid.h"
#include "estimation/adaptive/model/pilot_symbol.h"

namespace gr::pace {

//! Looks at the channel on the same carriers, from which the delay profile is learned.
struct snapshots {
    ArrayXi carriers;
    MatrixXcd values; //!< a column for each look
    ArrayXd noise;    //!< of each carrier, over that of a unit pilot
    ArrayXd times;
    int spacing = 1; //!< the commonest of the carriers
};

using snapshot_groups = std::vector<snapshots>;
using symbol_list = std::vector<const pilot_symbol*>;

//! Every symbol on its own, which suits a channel of any speed.
snapshot_groups symbol_snapshots(const pilot_grid& grid,
                                 const symbol_list& history,
                                 const ArrayXd& noise_shape);

//! Each whole bundle as a look of its own, moved onto the first.
snapshot_groups
split_into_bundles(const pilot_grid& grid, const snapshot_groups& groups, int blocks);

//! Adds another link's looks, to a group on the same carriers if there is one.
void merge(snapshot_groups& pooled, const snapshot_groups& more);

//! Averages under Hann windows. They show weaker paths than single symbols do.
struct averaged_snapshots {
    //! The windows are `length` symbols long, and turn back by `phase_rate` radians a
    //! symbol.
    averaged_snapshots(const pilot_grid& grid,
                       const symbol_list& history,
                       const ArrayXd& noise_shape,
                       int length,
                       double phase_rate);

    //! Staggered pilots together, after turning back by a further rate.
    snapshots joined(double phase_rate = 0) const;
    //! The share of the power that fading would then move to delays where no path is.
    double ghost(double doppler) const;

    snapshot_groups by_comb; //!< empty if no window fits between the breaks

    //! Symbols from the newest window's middle to the newest symbol.
    double age() const { return -by_comb[0].times[0]; }
    int length;

private:
    const pilot_grid& d_grid;
    std::vector<int> d_times_in_cycle; //!< of each comb
    //! How far the combs' mean times in a window differ, and their mean squared times.
    double d_centre_spread = 0, d_width_spread = 0;
};

} // namespace gr::pace
