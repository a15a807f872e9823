// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/packet/tap_smoother.h"

#include "kernel/require.h"

#include <limits>

namespace gr::pace {

tap_smoother::tap_smoother(const ofdm_equalizer_spec& spec, size_t size)
    : d_count(spec.bins.size()),
      d_runs(spec.bins),
      d_in(spec.fft_len),
      d_out(spec.fft_len),
      d_trial(size),
      d_best(size)
{
    require(!spec.smoothers.empty(), "there are no smoothers; give at least one");
    for (const smoother& each : spec.smoothers) {
        const estimator& window = d_windows.emplace_back(each.weights);
        require(window.fft_len() == spec.fft_len && window.lookahead() == 0 &&
                    each.passed_noise > 0 && each.passed_noise < 1,
                "a smoother has fft_len ",
                window.fft_len(),
                " and passes ",
                each.passed_noise,
                " of the noise; give ",
                spec.fft_len,
                " and a share between 0 and 1");
        d_passed_noise.push_back(each.passed_noise);
    }
    d_unknown.reserve(d_count);
}

PACE_WIDE_VECTORS tap_smoother::residual
tap_smoother::choose_and_apply(carrier_values& taps, std::optional<double> noise)
{
    fill_unknown(taps);
    // Taps that are smooth already fit every wide window; this floor then favours the
    // narrower.
    const float floor = 1e-5f * d_count;
    // Once a window fits this well, one that fits no better ends the search.
    const float good_risk = 2e-3f * d_count;
    // Generalised cross-validation, which needs no noise level.
    float least = std::numeric_limits<float>::infinity(), chosen_energy = 0;
    for (size_t window = 0; window < d_windows.size(); window++) {
        const float kept = 1 - d_passed_noise[window];
        if (floor / (kept * kept) >= least)
            break;
        apply(window, taps, d_trial);
        float energy = 0;
        PACE_EACH_CARRIER (i, d_count)
            energy += squared(taps[i] - d_trial[i]);
        if (const float risk = (floor + energy) / (kept * kept);
            risk < least || window == 0) {
            least = risk;
            chosen_energy = energy;
            d_chosen = window;
            std::swap(d_trial, d_best);
        } else if (least < good_risk) {
            break;
        }
    }
    const double freedom = d_count * (1.0 - passed_noise()) - d_unknown.size();
    // Past twice the noise that it removes, a window adds more error than it saves.
    if (noise && chosen_energy > 2 * *noise * freedom) {
        d_chosen.reset();
        return { *noise * d_count, double(d_count) };
    }
    std::swap(taps, d_best);
    return freedom > 1 ? residual{ chosen_energy, freedom } : residual{ 0, 0 };
}

void tap_smoother::fill_unknown(carrier_values& taps)
{
    d_unknown.clear();
    for (size_t i = 0; i < d_count; i++) {
        if (taps[i] == 0.0f)
            d_unknown.push_back(i);
    }
    if (d_unknown.empty() || d_unknown.size() == d_count)
        return;
    size_t first_known = 0;
    while (taps[first_known] == 0.0f)
        first_known++;
    for (const size_t i : d_unknown)
        taps.set(i, taps[i > first_known ? i - 1 : first_known]);
    // The widest window that the known carriers can still resolve, and well.
    const float resolved =
        std::min(0.94f * (d_count - d_unknown.size()) / d_count, 0.47f);
    size_t window = 0;
    while (window + 1 < d_windows.size() && d_passed_noise[window + 1] < resolved)
        window++;
    constexpr int rounds = 12;
    for (int round = 0; round < rounds; round++) {
        apply(window, taps, d_trial);
        // Overshooting makes up for the known taps' share of each sum.
        for (const size_t i : d_unknown)
            taps.set(i, taps[i] + 1.7f * (d_trial[i] - taps[i]));
    }
}

PACE_WIDE_VECTORS void
tap_smoother::apply(size_t window, const carrier_values& in, carrier_values& out)
{
    d_runs.write(in, d_in.data());
    d_windows[window].estimate(d_in.data(), d_out.data(), 1);
    d_runs.read(d_out.data(), out);
}

} // namespace gr::pace
