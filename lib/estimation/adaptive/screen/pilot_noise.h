// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/chance.h"
#include "estimation/adaptive/model/pilot_grid.h"

namespace gr::pace {

//! How noise and interference differ from one pilot carrier to another.
class pilot_noise
{
public:
    explicit pilot_noise(const pilot_grid& grid);

    //! `residuals` are received over sent less the estimate, and `level` the row's noise.
    void add(const pilot_comb& comb, const ArrayXcf& residuals, double level);

    //! Over a typical carrier's. Only a receive filter lowers it, so `passband` sets its
    //! floor.
    ArrayXd shape(const ArrayXd& passband) const;
    void forget();

private:
    const pilot_grid& d_grid;
    ArrayXf d_counts, d_powers;
};

} // namespace gr::pace
