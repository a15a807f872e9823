// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/data_aided/soft_slicer.h"

#include <algorithm>
#include <cstring>

namespace gr::pace {
namespace {

//! e^x to 1 part in 5,000, in a form that vectorises. It stays far from overflow.
inline float quick_exp(float x)
{
    constexpr float reach = 40, bias = 127;
    const float raised = x > -reach ? x : -reach;
    const float biased = (raised < reach ? raised : reach) * float(M_LOG2E) + bias;
    const int32_t whole = biased, bits = whole << 23;
    const float part = biased - whole;
    float scale;
    std::memcpy(&scale, &bits, sizeof scale);
    return scale * (1 + part * (0.6951786f + part * (0.2261273f + part * 0.0786941f)));
}

struct axis_decision {
    float mean, variance;
    float distance;   //!< squared, from the nearest level
    float likelihood; //!< over that of the nearest level alone
};

//! By the two nearest levels. A third matters only where decisions are of no use.
inline axis_decision decide_on(slicer::axis own, float value, float precision)
{
    const int level = own.level(value);
    const float nearest = own.lowest + level * own.step, error = value - nearest;
    const float toward = error > 0 ? own.step : -own.step;
    const float room = error > 0 ? own.last - level : level;
    const float odds =
        quick_exp(toward * (2 * error - toward) * precision) * (room > 0 ? 1.0f : 0.0f);
    const float chance = odds / (1 + odds);
    return { nearest + chance * toward,
             chance * (1 - chance) * own.step * own.step,
             error * error,
             1 + odds };
}

//! Mixes a decision with the chance of an empty cell.
inline void
store(soft_points& out, size_t i, gr_complex mean, float variance, float empty_odds)
{
    const float kept = 1 / (1 + empty_odds);
    out.mean.set(i, mean * kept);
    out.variance[i] = kept * (variance + (1 - kept) * squared(mean));
    out.emptiness[i] = 1 - kept;
}

} // namespace

soft_slicer::soft_slicer(const std::vector<gr_complex>& points) : d_hard(points)
{
    // Of the mean size. A cross of 32 points has a tenth, and needs too many cells.
    constexpr float clear_share = 0.2f;
    constexpr int most_squarings = 3;
    std::vector<gr_complex> powers = points;
    for (int squarings = 1; squarings <= most_squarings; squarings++) {
        gr_complex sum = 0;
        float sizes = 0;
        for (gr_complex& each : powers) {
            sum += each *= each;
            sizes += std::abs(each);
        }
        if (std::abs(sum) > clear_share * sizes) {
            d_symmetry = { squarings, sum / std::abs(sum) };
            break;
        }
    }
}

PACE_WIDE_VECTORS void soft_slicer::decide_by_axis(const carrier_values& values,
                                                   const float* noises,
                                                   float empty_odds,
                                                   soft_points& out) const
{
    const slicer::axis across = d_hard.as_grid()->real, up = d_hard.as_grid()->imag;
    PACE_EACH_CARRIER (i, values.real.size()) {
        const float precision = 1 / noises[i];
        const axis_decision real = decide_on(across, values.real[i], precision),
                            imag = decide_on(up, values.imag[i], precision);
        const float nearer = real.distance + imag.distance - squared(values[i]);
        store(out,
              i,
              { real.mean, imag.mean },
              real.variance + imag.variance,
              empty_odds * quick_exp(nearer * precision) /
                  (real.likelihood * imag.likelihood));
    }
}

PACE_WIDE_VECTORS void soft_slicer::decide_by_point(const carrier_values& values,
                                                    const float* noises,
                                                    float empty_odds,
                                                    soft_points& out) const
{
    constexpr size_t run_len = 64;
    for (size_t first = 0; first < values.real.size(); first += run_len) {
        const size_t count = std::min(run_len, values.real.size() - first);
        float nearest[run_len], total[run_len] = { }, real[run_len] = { },
                                imag[run_len] = { }, energy[run_len] = { };
        std::fill_n(nearest, run_len, INFINITY);
        for (const gr_complex point : d_hard.points()) {
            PACE_EACH_CARRIER (i, count) {
                const float distance = squared(values[first + i] - point);
                nearest[i] = distance < nearest[i] ? distance : nearest[i];
            }
        }
        for (const gr_complex point : d_hard.points()) {
            PACE_EACH_CARRIER (i, count) {
                const float odds =
                    quick_exp((nearest[i] - squared(values[first + i] - point)) /
                              noises[first + i]);
                total[i] += odds;
                real[i] += odds * point.real();
                imag[i] += odds * point.imag();
                energy[i] += odds * squared(point);
            }
        }
        PACE_EACH_CARRIER (i, count) {
            const gr_complex mean = gr_complex(real[i], imag[i]) * (1 / total[i]);
            const float variance = energy[i] / total[i] - squared(mean),
                        nearer = nearest[i] - squared(values[first + i]);
            // Rounding would leave more than a small noise.
            store(out,
                  first + i,
                  mean,
                  total[i] > 1.0001f && variance > 0 ? variance : 0,
                  empty_odds * quick_exp(nearer / noises[first + i]) / total[i]);
        }
    }
}

void soft_slicer::decide(const carrier_values& values,
                         const std::vector<float>& noises,
                         float empty_share,
                         soft_points& out) const
{
    const float empty_odds = size() * empty_share / (1 - empty_share);
    if (d_hard.as_grid())
        decide_by_axis(values, noises.data(), empty_odds, out);
    else
        decide_by_point(values, noises.data(), empty_odds, out);
}

} // namespace gr::pace
