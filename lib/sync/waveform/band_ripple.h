// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/paths.h"

namespace gr::pace {

//! Two paths ripple the power of the data cells, with a period that gives their distance.
//! That shows an echo which is too weak for the prefixes, and it has none of the pilots'
//! aliases. It cannot say which path comes first.
class band_ripple
{
public:
    //! Takes a symbol_reading's `data_powers`.
    void accept(const std::vector<float>& data_powers);

    //! The mean of those since the last call. It is empty if there were none.
    std::vector<float> take_recent();

    //! Adds that mean's power by lag. The past then counts for `kept`.
    void settle(const std::vector<float>& by_lag, double kept);

    //! Whether two paths lie so many samples apart. Their shares of the power have the
    //! product `shares`.
    bool shows(double distance, double shares) const;

    //! The strongest ripple within `reach` of that distance, as the delay and power of an
    //! echo beside a path of delay 0 and power 1. The power is 0 if none shows.
    path echo_near(double distance, double reach) const;

private:
    std::vector<float> d_recent, d_by_lag;
    double d_recent_looks = 0, d_looks = 0;
    float d_floor = 0;
};

} // namespace gr::pace
