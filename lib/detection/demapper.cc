// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/demapper.h"

#include "detection/likelihood_ratios.h"
#include "kernel/carrier_values.h"
#include "kernel/require.h"

#include <gnuradio/pace/equalizer.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::pace {
namespace {

constexpr int most_bits = 12;
//! Coordinates that differ by less than this share of the largest are the same.
constexpr float rounding = 1e-6;
// These keep every product within single precision.
constexpr float largest_part = 1e9, least_variance = 1e-18;

std::vector<int> counted(int count)
{
    std::vector<int> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
}

//! One factor for I and one for Q, if each bit moves only one of them. Otherwise none.
std::vector<demapper::factor> by_axis(const demapper::factor& whole)
{
    const int bits = whole.bits.size();
    const auto part = [&](int value, int axis) { return whole.points[2 * value + axis]; };
    float tolerance = 0;
    for (const float each : whole.points)
        tolerance = std::max(tolerance, rounding * std::abs(each));
    std::vector<demapper::factor> axes{ { { 0 }, { }, { } }, { { 1 }, { }, { } } };
    for (int bit = 0; bit < bits; bit++) {
        bool moves[2] = { };
        for (int value = 0; value < 1 << bits; value++) {
            for (int axis = 0; axis < 2; axis++)
                moves[axis] |=
                    std::abs(part(value, axis) -
                             part(value ^ 1 << (bits - 1 - bit), axis)) > tolerance;
        }
        if (moves[0] && moves[1])
            return { };
        axes[moves[1]].bits.push_back(bit);
    }
    for (demapper::factor& axis : axes) {
        const int own = axis.bits.size();
        for (int number = 0; number < 1 << own; number++) {
            int value = 0;
            for (int n = 0; n < own; n++)
                value |= (number >> (own - 1 - n) & 1) << (bits - 1 - axis.bits[n]);
            axis.points.push_back(part(value, axis.parts[0]));
        }
    }
    return axes;
}

} // namespace

demapper::demapper(const std::vector<gr_complex>& points, int dimensions, bool is_exact)
    : d_bits(std::lround(
          std::log2(std::max<size_t>(points.size() / std::max(dimensions, 1), 1)))),
      d_dimensions(dimensions)
{
    const auto* const parts = reinterpret_cast<const float*>(points.data());
    const factor whole{ counted(2 * std::max(dimensions, 0)),
                        counted(d_bits),
                        { parts, parts + 2 * points.size() } };
    require(dimensions > 0 && d_bits > 0 && d_bits <= most_bits &&
                points.size() == size_t(dimensions) << d_bits,
            "constellation has ",
            points.size() / std::max(dimensions, 1),
            " points; give a power of two from 2 to ",
            1 << most_bits);
    for (const float part : whole.points)
        require(std::abs(part) < largest_part,
                "constellation has a point at ",
                part,
                "; give finite points under ",
                largest_part);
    if (dimensions == 1)
        d_factors = by_axis(whole);
    if (d_factors.empty())
        d_factors.push_back(whole);
    for (factor& each : d_factors)
        each.is_exact = is_exact;
}

PACE_WIDE_VECTORS void demapper::demap(const gr_complex* symbols,
                                       const float* variances,
                                       size_t count,
                                       float* out) const
{
    // A packet receiver calls this for a symbol at a time, which allocating would
    // outweigh.
    thread_local std::vector<ratio_lanes> work, scratch;
    work.resize(std::max<size_t>(work.size(), 4 * d_dimensions + d_bits));
    ratio_lanes *const values = work.data(),
                       *const precisions = values + 2 * d_dimensions,
                       *const ratios = precisions + 2 * d_dimensions;
    for (size_t first = 0; first < count; first += ratio_batch) {
        const size_t size = std::min<size_t>(ratio_batch, count - first);
        for (int n = 0; n < d_dimensions; n++) {
            for (size_t k = 0, at = first * d_dimensions + n; k < size;
                 k++, at += d_dimensions) {
                const gr_complex symbol = symbols[at];
                const float variance = variances[at];
                const bool says =
                    (std::abs(symbol.real()) + std::abs(symbol.imag()) < largest_part) &
                    (variance >= 0) & (variance < equalizer::erased_variance);
                values[2 * n][k] = says ? symbol.real() : 0.0f;
                values[2 * n + 1][k] = says ? symbol.imag() : 0.0f;
                precisions[2 * n][k] = precisions[2 * n + 1][k] =
                    says ? 1 / std::max(variance, least_variance) : 0.0f;
            }
        }
        for (const factor& each : d_factors)
            likelihood_ratios(each, values, precisions, scratch, ratios);
        for (int bit = 0; bit < d_bits; bit++) {
            for (size_t k = 0; k < size; k++)
                out[(first + k) * d_bits + bit] = ratios[bit][k];
        }
    }
}

} // namespace gr::pace
