// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/modulation.h"

#include "kernel/carrier_values.h"

#include <cmath>

namespace gr::pace::dvbt {
namespace {

//! Steps from the innermost point to the outermost, on one side of an axis.
int steps_of(const modulation& of) { return (1 << (of.bits / 2 - 1)) - 1; }

float unit_of(const modulation& of)
{
    float sum = 0;
    for (int step = 0; step <= steps_of(of); step++)
        sum += (of.alpha + 2 * step) * (of.alpha + 2 * step);
    return std::sqrt((steps_of(of) + 1) / (2 * sum));
}

} // namespace

std::vector<gr_complex> modulation::points() const
{
    // I and Q take turns: a sign, and then a Gray code that counts inwards.
    const auto part = [this](int value, int axis) {
        const auto bit = [&](int place) { return value >> (bits - 1 - place) & 1; };
        int inwards = 0;
        for (int place = axis + 2; place < bits; place += 2)
            inwards = 2 * inwards + (bit(place) ^ inwards % 2);
        return unit_of(*this) * (1 - 2 * bit(axis)) *
               (alpha + 2 * (steps_of(*this) - inwards));
    };
    std::vector<gr_complex> all;
    for (int value = 0; value < 1 << bits; value++)
        all.emplace_back(part(value, 0), part(value, 1));
    return all;
}

PACE_WIDE_VECTORS double modulation::error_energy(const gr_complex* cells,
                                                  size_t count) const
{
    const auto* const parts = reinterpret_cast<const float*>(cells);
    const float unit = unit_of(*this), scale = 1 / unit, outermost = 2 * steps_of(*this);
    // One carrier with no signal must not outweigh all others.
    const float farthest = 10 * scale;
    float sum = 0;
    PACE_EACH_CARRIER (i, 2 * count) {
        const float level = std::abs(parts[i]) * scale - alpha,
                    raised = level > 0 ? level : 0,
                    miss = level -
                           2 * int((raised < outermost ? raised : outermost) / 2 + 0.5f);
        sum += std::abs(miss) < farthest ? miss * miss : farthest * farthest;
    }
    return sum * unit * unit;
}

} // namespace gr::pace::dvbt
