// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/packet/slicer.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {
namespace {

//! Of the largest point, what a coordinate may be off a level.
constexpr float point_rounding = 1e-5f;

typedef float floats
    __attribute__((vector_size(slicer::lanes * sizeof(float)), aligned(alignof(float))));

const floats& lanes_at(const float* values)
{
    return *reinterpret_cast<const floats*>(values);
}
floats& lanes_at(float* values) { return *reinterpret_cast<floats*>(values); }

} // namespace

slicer::slicer(const std::vector<gr_complex>& points) : d_points(points)
{
    if (points.empty())
        return;
    float strongest = 0, closest = INFINITY;
    d_weakest_power = INFINITY;
    for (const gr_complex& point : points) {
        d_mean_power += squared(point) / points.size();
        d_weakest_power = std::min(d_weakest_power, squared(point));
        strongest = std::max(strongest, squared(point));
        for (const gr_complex* other = points.data(); other != &point; other++)
            closest = std::min(closest, squared(point - *other));
    }
    // Wider spacings than QPSK's leave a phase loop no more room.
    d_phase_margin = std::sqrt(std::min(closest / strongest, 2.0f)) / 2;
    d_least_distance = closest;
    d_grid = grid_of(points);
}

std::optional<slicer::grid> slicer::grid_of(const std::vector<gr_complex>& points)
{
    float tolerance = 0;
    for (const gr_complex point : points)
        tolerance = std::max(tolerance, point_rounding * std::abs(point));
    const auto levels = [&](auto part) {
        std::vector<float> values(points.size());
        std::transform(points.begin(), points.end(), values.begin(), part);
        std::sort(values.begin(), values.end());
        const float last =
            std::unique(values.begin(),
                        values.end(),
                        [&](float a, float b) { return b - a < tolerance; }) -
            values.begin() - 1;
        const float step = last > 0 ? (values[size_t(last)] - values[0]) / last : 1;
        return axis{ values[0], step, 1 / step, last };
    };
    grid made{ levels([](gr_complex point) { return point.real(); }),
               levels([](gr_complex point) { return point.imag(); }),
               { } };
    if ((made.real.last + 1) * (made.imag.last + 1) != points.size())
        return std::nullopt;
    const auto is_on = [&](const axis& own, float value) {
        return std::abs(own.lowest + own.level(value) * own.step - value) < tolerance;
    };
    made.numbers.resize(points.size());
    for (size_t number = 0; number < points.size(); number++) {
        if (!is_on(made.real, points[number].real()) ||
            !is_on(made.imag, points[number].imag()))
            return std::nullopt;
        made.numbers[cell(made.real, made.imag, points[number])] = number;
    }
    return made;
}

PACE_WIDE_VECTORS void slicer::nearest(const carrier_values& values,
                                       carrier_values& points) const
{
    if (d_grid) {
        const axis real = d_grid->real, imag = d_grid->imag;
        PACE_EACH_CARRIER (i, values.real.size())
            points.set(i,
                       { real.lowest + real.level(values.real[i]) * real.step,
                         imag.lowest + imag.level(values.imag[i]) * imag.step });
        return;
    }
    // A few carriers at a time stay in registers for all the points.
    for (size_t first = 0; first < values.real.size(); first += lanes) {
        const floats real = lanes_at(&values.real[first]),
                     imag = lanes_at(&values.imag[first]);
        floats least = floats{ } + INFINITY, best_real{ }, best_imag{ };
        for (const gr_complex point : d_points) {
            const floats x = real - point.real(), y = imag - point.imag(),
                         distance = x * x + y * y;
            const auto is_nearer = distance < least;
            least = is_nearer ? distance : least;
            best_real = is_nearer ? point.real() : best_real;
            best_imag = is_nearer ? point.imag() : best_imag;
        }
        lanes_at(&points.real[first]) = best_real;
        lanes_at(&points.imag[first]) = best_imag;
    }
}

PACE_WIDE_VECTORS void
slicer::numbers(const gr_complex* values, size_t count, uint16_t* places) const
{
    if (d_grid) {
        const axis real = d_grid->real, imag = d_grid->imag;
        PACE_EACH_CARRIER (i, count)
            places[i] = cell(real, imag, values[i]);
        for (size_t i = 0; i < count; i++)
            places[i] = d_grid->numbers[places[i]];
        return;
    }
    for (size_t i = 0; i < count; i++) {
        float least = INFINITY;
        uint16_t best = 0;
        for (size_t number = 0; number < d_points.size(); number++) {
            const float distance = squared(values[i] - d_points[number]);
            best = distance < least ? number : best;
            least = std::min(least, distance);
        }
        places[i] = best;
    }
}

} // namespace gr::pace
