// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/snapshots.h"
#include "estimation/adaptive/model/channel_statistics.h"
#include "estimation/adaptive/model/delay_grid.h"

namespace gr::pace {

//! Power over delay, under a taper that keeps strong paths from leaking. It resolves
//! little, but needs no model and no iteration.
struct delay_spectrum {
    //! From the pilots that lie on one comb, or with `all_pilots` from all of them. Any
    //! noise beyond `noise_bound` is the same in every snapshot, and if it `may_last` so
    //! may some more.
    delay_spectrum(int fft_len,
                   const snapshot_groups& groups,
                   bool all_pilots = false,
                   double noise_bound = INFINITY,
                   bool may_last = false);

    //! What stands out from the noise at a delay; 0 if nothing does.
    double at(double delay) const { return clear[grid.point(delay)]; }
    //! A path at each point that stands out or is near one, from delay 0 to the period.
    path_set paths() const;

    delay_grid grid;
    ArrayXd excess; //!< the power at each point, less the noise's
    ArrayXd clear;  //!< the same where it stands out
    double strongest = 0;
    double floor = 0;   //!< the noise's power at a point
    double noise = 0;   //!< of a unit pilot
    double lasting = 0; //!< the share of that which is the same in every snapshot
    int looks = 0;
    bool is_regular = true; //!< holes in the comb would make the paths leak to all delays
    int extent =
        0; //!< resolution cells that hold paths, without the skirts of strong ones
};

} // namespace gr::pace
