// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::pace {

//! Minus the log of the chance that `parameters` complex values explain such a share of
//! `values` that are noise. This is Chernoff's bound.
inline double significance(double share, double parameters, double values)
{
    const double by_chance = parameters / values;
    // Rounding can take a perfect fit past 1.
    share = std::min(share, 1 - 1e-6);
    if (!(share > by_chance))
        return 0;
    return parameters * std::log(by_chance / share) +
           (values - parameters) * std::log((1 - by_chance) / (1 - share));
}

} // namespace gr::pace
