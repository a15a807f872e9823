// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::pace {

//! A variance that a model lacks, from the latest measurements of it. It is 0 unless most
//! of them show it, as one that is too large would let the data run off with the
//! estimate.
class excess_variance
{
public:
    float value() const { return d_value; }

    //! Without any excess, `measured` has a mean of 0 and this standard deviation.
    void add(double measured, double deviation)
    {
        const bool is_sound = std::isfinite(measured) && deviation > 0;
        d_measured[d_count % memory] = is_sound ? std::min(measured, most) : 0;
        d_is_clear[d_count++ % memory] = is_sound && measured > deviation;
        const size_t count = std::min(d_count, memory);
        // Chance passes its deviation about once in six times.
        constexpr double by_chance = 1.0 / 6, margin = 1.5;
        d_value = 0;
        if (std::count(d_is_clear.begin(), d_is_clear.end(), true) <
            by_chance * count + margin * std::sqrt(count) + 1)
            return;
        std::array<float, memory> sorted = d_measured;
        std::nth_element(
            sorted.begin(), sorted.begin() + count / 2, sorted.begin() + count);
        constexpr float outlier = 8;
        for (size_t n = 0; n < count; n++)
            d_value += std::min(d_measured[n], outlier * sorted[count / 2]) / count;
        d_value = std::max(d_value, 0.0f);
    }
    //! For a symbol that could not be measured.
    void add_nothing() { add(0, 1); }

private:
    static constexpr size_t memory = 32;
    static constexpr double most = 2;
    std::array<float, memory> d_measured{ };
    std::array<bool, memory> d_is_clear{ };
    size_t d_count = 0;
    float d_value = 0;
};

} // namespace gr::pace
