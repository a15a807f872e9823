// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/band_ripple.h"

#include "kernel/carrier_values.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::pace {
namespace {

//! Of the median, which noise passes at one lag in a thousand.
constexpr double over_floor = 10;

} // namespace

PACE_WIDE_VECTORS void band_ripple::accept(const std::vector<float>& data_powers)
{
    if (data_powers.empty())
        return;
    d_recent.resize(data_powers.size());
    PACE_EACH_CARRIER (i, data_powers.size())
        d_recent[i] += data_powers[i];
    d_recent_looks++;
}

std::vector<float> band_ripple::take_recent()
{
    const float per_look = 1 / std::max(std::exchange(d_recent_looks, 0), 1.0);
    for (float& each : d_recent)
        each *= per_look;
    return std::exchange(d_recent, { });
}

void band_ripple::settle(const std::vector<float>& by_lag, double kept)
{
    d_by_lag.resize(by_lag.size());
    for (size_t lag = 0; lag < by_lag.size(); lag++)
        d_by_lag[lag] = kept * d_by_lag[lag] + by_lag[lag];
    d_looks = kept * d_looks + 1;

    constexpr size_t most_sorted = 128;
    std::vector<float> some;
    for (size_t lag = 0; lag < by_lag.size(); lag += 1 + by_lag.size() / most_sorted)
        some.push_back(d_by_lag[lag]);
    std::nth_element(some.begin(), some.begin() + some.size() / 2, some.end());
    d_floor = some[some.size() / 2];
}

bool band_ripple::shows(double distance, double shares) const
{
    // Noise in the cells, and paths that turn against each other, weaken the ripple.
    constexpr double least_share = 0.1;
    const size_t lag = std::abs(distance);
    return lag + 1 < d_by_lag.size() &&
           std::max(d_by_lag[lag], d_by_lag[lag + 1]) >
               std::max(over_floor * d_floor, least_share * shares * d_looks);
}

path band_ripple::echo_near(double distance, double reach) const
{
    if (distance <= reach || distance + reach + 1 >= d_by_lag.size())
        return { distance, 0 };
    const auto peak =
        std::max_element(d_by_lag.begin() + std::lround(distance - reach),
                         d_by_lag.begin() + std::lround(distance + reach) + 1);
    // That of two equal paths is a quarter.
    const double shares =
                     *peak > over_floor * d_floor ? std::min(*peak / d_looks, 0.25) : 0,
                 weaker = (1 - std::sqrt(1 - 4 * shares)) / 2;
    return { double(peak - d_by_lag.begin()), weaker / (1 - weaker) };
}

} // namespace gr::pace
