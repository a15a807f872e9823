// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/chance.h"

namespace gr::pace {

//! The noise's level over time: a running mean, which starts afresh when Page's
//! cumulative-sum test finds a lasting change.
class noise_tracker
{
public:
    //! From a level that rests on `freedom` values.
    noise_tracker(double level, double freedom);

    double level() const { return d_mean.value(); }
    //! Takes a symbol's own noise, which counts for the mean unless it `is_disturbed`.
    //! Returns whether the level has changed.
    bool add(double measured, double freedom, bool is_disturbed);
    void scale(double factor) { d_mean.scale(factor); }

private:
    struct cusum {
        double ratio; //!< that it looks for
        double evidence = 0;
        running_mean since{ 0 };
    };

    running_mean d_mean;
    cusum d_tests[2];
};

} // namespace gr::pace
