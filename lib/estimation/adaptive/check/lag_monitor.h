// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

#include "estimation/adaptive/model/mode_update.h"

namespace gr::pace {

/*!
 * Notices a mode that the filter is too slow for. A right filter's corrections are white,
 * so many in one direction are an error that no single symbol shows.
 */
class lag_monitor
{
public:
    //! The power by which each mode lags after an update. Empty unless one clearly does.
    ArrayXd add(const ArrayXd& prior_variance, const mode_update& update);
    void forget() { d_sums = { }; }

private:
    //! Of the corrections, of their variance by chance, and of the filter's gains.
    struct sums {
        ArrayXcd shift;
        ArrayXd variance, gain;
    };
    std::array<sums, 2> d_sums;
};

} // namespace gr::pace
