// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/data_aided/leakage_canceller.h"

#include <algorithm>

namespace gr::pace {
namespace {

constexpr double remembered_pilots = 50'000, pilots_per_conclusion = 2000;
//! Twice the log of the odds against noise, which a leak must reach.
constexpr double clear_leak = 30;
//! A pilot that is further off, in units of its noise, counts for less.
constexpr float outlier = 9;
//! A larger image is a signal that mirrors itself, such as a real one.
constexpr float largest_image = 0.5f;

} // namespace

leakage_canceller::leakage_canceller(const pilot_grid& grid)
    : d_grid(grid),
      d_width(grid.band.width()),
      d_dc(-grid.band.first)
{
}

PACE_WIDE_VECTORS void leakage_canceller::subtract_image(const carrier_values& received,
                                                         carrier_values& out) const
{
    out = received;
    const int pairs = std::min(d_dc, d_width - 1 - d_dc), first = d_dc - pairs,
              last = d_dc + pairs;
    const gr_complex image = d_image;
    if (image == 0.0f || pairs < 0)
        return;
    PACE_EACH_CARRIER (i, 2 * pairs + 1)
        out.set(first + i,
                received[first + i] - product(image, std::conj(received[last - i])));
}

PACE_WIDE_VECTORS void leakage_canceller::subtract_motion(const carrier_values& moving,
                                                          carrier_values& values)
{
    // Where the band lies among the bins changes nothing.
    float* const bins = reinterpret_cast<float*>(d_to_samples->get_inbuf());
    PACE_EACH_CARRIER (i, d_width) {
        bins[2 * i] = moving.real[i];
        bins[2 * i + 1] = moving.imag[i];
    }
    std::fill(bins + 2 * d_width, bins + 2 * d_ramp.size(), 0.0f);
    d_to_samples->execute();
    const float* const samples = reinterpret_cast<float*>(d_to_samples->get_outbuf());
    float* const ramped = reinterpret_cast<float*>(d_to_carriers->get_inbuf());
    const float* const ramp = d_ramp.data();
    PACE_EACH_CARRIER (i, d_ramp.size()) {
        ramped[2 * i] = samples[2 * i] * ramp[i];
        ramped[2 * i + 1] = samples[2 * i + 1] * ramp[i];
    }
    d_to_carriers->execute();
    const float* const leaks = reinterpret_cast<float*>(d_to_carriers->get_outbuf());
    PACE_EACH_CARRIER (i, d_width) {
        values.real[i] -= leaks[2 * i];
        values.imag[i] -= leaks[2 * i + 1];
    }
}

void leakage_canceller::learn(size_t row, const lesson& symbol)
{
    const int comb = d_grid.comb_of(row);
    if (comb < 0)
        return;
    const ArrayXi& carriers = d_grid.combs[comb].carriers;
    std::array<gr_complex, reach> leaks{ };
    gr_complex mirrored = 0;
    float mirror_energy = 0, moving_energy = 0, raw = 0, left = 0;
    for (Index n = 0; n < carriers.size(); n++) {
        const int i = carriers[n] + d_dc, mirror = d_dc - carriers[n];
        const gr_complex expected =
            product(symbol.channel[i], d_grid.spec.rows[row].values[n]);
        const gr_complex error = symbol.received[i] - expected,
                         rest = symbol.cleaned[i] - expected;
        const float weight = 1 / std::max(symbol.noise[i], squared(error) / outlier);
        raw += weight * squared(error);
        left += weight * squared(rest);
        gr_complex without_image = error;
        if (mirror >= 0 && mirror < d_width && mirror != i) {
            const gr_complex other = symbol.received[mirror],
                             image = product(d_image, std::conj(other));
            mirrored += product(rest + image, other) * weight;
            mirror_energy += weight * squared(other);
            without_image -= image;
        }
        if (!symbol.moving || i < reach || i + reach >= d_width)
            continue;
        const carrier_values& moving = *symbol.moving;
        without_image *= weight;
        for (int lag = 1; lag <= reach; lag++)
            leaks[lag - 1] += product(without_image, std::conj(moving[i - lag])) +
                              product(std::conj(without_image), moving[i + lag]);
        moving_energy += weight * (squared(moving[i - 1]) + squared(moving[i + 1]));
    }
    if (!std::isfinite(raw + left + mirror_energy + moving_energy))
        return;
    const double kept = 1 - std::min(carriers.size() / remembered_pilots, 0.1);
    d_mirror = { kept * d_mirror.product + wide_complex(mirrored),
                 kept * d_mirror.energy + mirror_energy };
    for (int n = 0; n < reach; n++)
        d_leaks[n] = kept * d_leaks[n] + wide_complex(leaks[n]);
    d_moving_energy = kept * d_moving_energy + moving_energy;
    // The share that is left changes with each conclusion, so it has a shorter memory.
    const double recent = 1 - std::min(carriers.size() / pilots_per_conclusion, 0.25);
    d_raw = recent * d_raw + raw;
    d_left = recent * d_left + left;
    constexpr double least_left = 0.01;
    d_noise_left = d_raw > 0 ? std::clamp(d_left / d_raw, least_left, 1.0) : 1;
    d_pilots += carriers.size();
    if ((d_new_pilots += carriers.size()) > std::min(d_pilots / 4, pilots_per_conclusion))
        conclude();
}

void leakage_canceller::conclude()
{
    d_new_pilots = 0;
    const gr_complex image(d_mirror.product / d_mirror.energy);
    const bool is_clear = 2 * std::norm(d_mirror.product) > clear_leak * d_mirror.energy;
    d_image = is_clear && std::abs(image) < largest_image ? image : 0;
    place_ramp();
}

//! A receiver that turns the carriers for its window's place moves the ramp's start.
void leakage_canceller::place_ramp()
{
    // The carrier `lag` below leaks j / (2 pi lag) of itself.
    double energy = 0;
    for (int lag = 1; lag <= reach; lag++)
        energy += d_moving_energy / square(two_pi * lag);
    const int size = d_grid.spec.fft_len;
    const auto fit_at = [&](int start) {
        const wide_complex step = std::polar(1.0, two_pi * start / size);
        wide_complex turn = { 0, -1 / two_pi };
        double sum = 0;
        for (int lag = 1; lag <= reach; lag++)
            sum += product(d_leaks[lag - 1], turn = product(turn, step)).real() / lag;
        return sum;
    };
    constexpr int first_steps = 16;
    int best = 0;
    for (int step = std::max(size / first_steps / 2, 1), steps = first_steps; step;
         step /= 2, steps = 1) {
        const int middle = best;
        for (int n = -steps; n <= steps; n++)
            best = fit_at(middle + n * step) > fit_at(best) ? middle + n * step : best;
    }
    const auto significance = [&](int start) {
        return fit_at(start) > 0 ? 2 * square(fit_at(start)) / energy : 0;
    };
    constexpr double clear_move = 9, most_motion = 1.5;
    best = significance(best) > significance(0) + clear_move ? best : 0;
    d_motion = significance(best) > clear_leak
                   ? std::min(fit_at(best) / energy, most_motion)
                   : 0;
    if (!d_motion)
        return;
    if (!d_to_samples) {
        d_to_samples = std::make_unique<gr::fft::fft_complex_rev>(size);
        d_to_carriers = std::make_unique<gr::fft::fft_complex_fwd>(size);
    }
    d_ramp.resize(size);
    for (int n = 0; n < size; n++)
        d_ramp[n] = (n - (size - 1) / 2.0f) * (d_motion / size / size);
    std::rotate(d_ramp.begin(), d_ramp.begin() + (2 * size - best) % size, d_ramp.end());
}

} // namespace gr::pace
