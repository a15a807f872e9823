// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier_values.h"

#include <cstdint>
#include <optional>

namespace gr::pace {

//! Finds a constellation's nearest points. Values must be finite.
class slicer
{
public:
    //! Arrays are whole multiples of this.
    static constexpr size_t lanes = 8;

    explicit slicer(const std::vector<gr_complex>& points);

    const std::vector<gr_complex>& points() const { return d_points; }
    float mean_power() const { return d_mean_power; }
    float weakest_power() const { return d_weakest_power; }
    //! Squared, between the closest points.
    float least_distance() const { return d_least_distance; }

    //! The radians that take the outermost point halfway to the closest spacing.
    float phase_margin() const { return d_phase_margin; }

    void nearest(const carrier_values& values, carrier_values& points) const;

    //! Each nearest point's place among the points.
    void numbers(const gr_complex* values, size_t count, uint16_t* places) const;

    //! Evenly spaced levels.
    struct axis {
        float lowest, step, per_step, last;

        int level(float value) const
        {
            const float place = (value - lowest) * per_step + 0.5f;
            // Apart, these become a maximum and a minimum rather than branches.
            const float raised = place > 0 ? place : 0;
            return int(raised < last ? raised : last);
        }
    };
    //! Points that fill a rectangle are sliced one axis at a time.
    struct grid {
        axis real, imag;
        std::vector<uint16_t> numbers;
    };
    const std::optional<grid>& as_grid() const { return d_grid; }

private:
    static int cell(axis real, axis imag, gr_complex value)
    {
        return imag.level(value.imag()) * (int(real.last) + 1) + real.level(value.real());
    }
    static std::optional<grid> grid_of(const std::vector<gr_complex>& points);

    std::vector<gr_complex> d_points;
    std::optional<grid> d_grid;
    float d_mean_power = 0, d_weakest_power = 0, d_least_distance = 0, d_phase_margin = 0;
};

} // namespace gr::pace
