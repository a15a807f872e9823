// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/impulse_blanker.h"

#include "kernel/carrier_values.h"
#include "sync/vector_math.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::pace {
namespace {

// Powers are over the signal's mean. A Gaussian sample exceeds p once in exp(p).

//! The signal itself reaches this about once in an hour.
constexpr float surely_impulse = 24;
//! While there are impulses, samples fade out between these two. A peak of the signal
//! then loses little, as few go far past the first.
constexpr float fading_from = 9, fading_to = 16;
//! About a quarter of a second, so that sparse impulses are met in wariness too.
constexpr int wary_blocks = 512;
//! A burst is a run whose mean is this, even with each sample capped. Gaussian runs
//! have that less than once in 10^12.
constexpr float burst_mean = 5.5, burst_cap = 10;
//! A weaker one shows as surely in the mean of several runs. The louder of those go.
constexpr int long_runs = 4;
constexpr float long_mean = 3.2, loud_mean = 2;
//! A narrow interferer swells too, but stays this coherent over half a run.
constexpr float narrow_coherence = 0.5;
constexpr int run_len = 8, runs_in_block = 512;
//! Capping at this finds the level under impulses that fill up to a fifth of a block.
constexpr float level_cap = 4;
constexpr int most_level_rounds = 8;
constexpr float level_tolerance = 0.1;

inline float capped_sum(const float* powers, size_t count, float cap)
{
    float sum = 0;
    PACE_EACH_CARRIER (n, count)
        sum += powers[n] < cap ? powers[n] : cap;
    return sum;
}

} // namespace

impulse_blanker::impulse_blanker(double oversampling)
    : d_run_len(std::lround(run_len * std::max(oversampling, 1.0))),
      d_powers(runs_in_block * d_run_len)
{
}

PACE_WIDE_VECTORS float impulse_blanker::level_of(size_t count)
{
    const auto has_settled = [&] {
        const float last = d_level;
        d_level = capped_sum(d_powers.data(), count, level_cap * last) / count;
        return std::abs(d_level - last) < level_tolerance * last;
    };
    if (has_settled())
        return d_level;
    d_level = capped_sum(d_powers.data(), count, INFINITY) / count;
    for (int round = 0; round < most_level_rounds; round++) {
        if (has_settled())
            break;
    }
    return d_level;
}

void impulse_blanker::blank_bursts(gr_complex* samples, size_t count, float level) const
{
    const int runs = count / d_run_len;
    if (runs < long_runs)
        return;
    std::array<float, runs_in_block> means;
    for (int run = 0; run < runs; run++)
        means[run] =
            capped_sum(&d_powers[run * d_run_len], d_run_len, burst_cap * level) /
            (level * d_run_len);
    const auto is_narrowband = [&](int run) {
        const size_t first =
                         std::clamp(run - long_runs / 2, 0, runs - long_runs) * d_run_len,
                     size = long_runs * d_run_len, lag = d_run_len / 2;
        return std::abs(correlation(samples + first + lag, samples + first, size - lag)) >
               narrow_coherence * energy(samples + first, size);
    };
    const auto is_in_long_burst = [&](int run) {
        for (int first = std::max(run - long_runs + 1, 0);
             first <= std::min(run, runs - long_runs);
             first++) {
            const float* const own = means.data() + first;
            if (std::accumulate(own, own + long_runs, 0.0f) > long_mean * long_runs)
                return true;
        }
        return false;
    };
    std::array<bool, runs_in_block> is_hit;
    for (int run = 0; run < runs; run++)
        is_hit[run] = (means[run] > burst_mean ||
                       (means[run] > loud_mean && is_in_long_burst(run))) &&
                      !is_narrowband(run);
    for (int run = 0; run < runs; run++) {
        if (is_hit[run])
            std::fill_n(samples + run * d_run_len, d_run_len, 0.0f);
    }
}

PACE_WIDE_VECTORS void impulse_blanker::process(gr_complex* samples, size_t count)
{
    float* const powers = d_powers.data();
    PACE_EACH_CARRIER (n, count)
        powers[n] = squared(samples[n]);
    const float level = level_of(count);
    int sure = 0;
    PACE_EACH_CARRIER (n, count)
        sure += powers[n] > surely_impulse * level;
    d_wary_blocks = sure ? wary_blocks : std::max(d_wary_blocks - 1, 0);
    if (!d_wary_blocks)
        return;

    blank_bursts(samples, count, level);
    for (size_t n = 0; n < count; n++) {
        if (powers[n] > fading_from * level)
            samples[n] *= std::max(fading_to * level - powers[n], 0.0f) /
                          std::max((fading_to - fading_from) * level, 1e-37f);
    }
}

} // namespace gr::pace
