// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::pace {

struct path {
    double delay, power;
};

inline std::vector<path> delayed(std::vector<path> paths, double samples)
{
    for (path& each : paths)
        each.delay += samples;
    return paths;
}

//! The share of the paths' power that lies where one of the `others` does, once `moved`.
inline double matched_share(const std::vector<path>& paths,
                            const std::vector<path>& others,
                            double moved)
{
    // Under half of the least that can be lost.
    constexpr double nearness = 0.45;
    double matched = 0, total = 0;
    for (const path& each : paths) {
        total += each.power;
        matched += each.power *
                   std::any_of(others.begin(), others.end(), [&](const path& other) {
                       return std::abs(other.delay + moved - each.delay) < nearness;
                   });
    }
    return matched / total;
}

} // namespace gr::pace
