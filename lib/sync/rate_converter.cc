// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/rate_converter.h"

#include "kernel/carrier_values.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {
namespace {

constexpr size_t ramp_len = 1024;
//! Kaiser's window for 55 dB, and the taps that it takes times the transition's width.
constexpr double kaiser_beta = 5.1, transition_taps = 3.3;
//! Of the signal's rate. A band that fills more of the input has its edges blunted.
constexpr double narrowest_transition = 0.013;
//! For each of the signal's samples. The nearest leaves an error 55 dB down.
constexpr double phases_in_sample = 256;
//! Floats that are summed side by side.
constexpr size_t lanes = 16;

double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-9; k++)
        sum += term *= x * x / (4 * k * k);
    return sum;
}

} // namespace

rate_converter::rate_converter(const conversion& wanted, double occupied)
    : d_conversion(wanted)
{
    for (size_t n = 0; n < ramp_len; n++)
        d_ramp.emplace_back(std::polar(1.0, -2 * M_PI * wanted.cycles_per_sample * n));
    if (wanted.ratio == 1)
        return;
    const double transition =
        std::max(std::min(wanted.ratio, 1.0) - occupied, narrowest_transition);
    d_taps =
        lanes / 2 * std::ceil(transition_taps * wanted.ratio / transition / (lanes / 2));
    d_phases = std::ceil(phases_in_sample / wanted.ratio);
    const double band = std::min(1 / wanted.ratio, 1.0), peak = bessel_i0(kaiser_beta);
    for (int phase = 0; phase < d_phases; phase++) {
        for (int tap = 0; tap < d_taps; tap++) {
            const double distance = tap - (reach() - 1) - (phase + 0.5) / d_phases,
                         share = distance / reach();
            d_weights.insert(d_weights.end(),
                             2,
                             std::sin(M_PI * band * distance) / (M_PI * distance) *
                                 bessel_i0(kaiser_beta * std::sqrt(1 - share * share)) /
                                 peak);
        }
    }
    d_history.resize(reach() - 1);
}

PACE_WIDE_VECTORS void
rate_converter::mix(const gr_complex* in, size_t count, gr_complex* out)
{
    constexpr float largest_part = 1e12f;
    const float sign = d_conversion.is_mirrored ? -1 : 1;
    for (size_t done = 0, run; done < count; done += run) {
        const size_t place = d_mixed % ramp_len;
        run = std::min(ramp_len - place, count - done);
        const float turn_real = std::cos(2 * M_PI * d_cycles),
                    turn_imag = -std::sin(2 * M_PI * d_cycles);
        const auto *from = reinterpret_cast<const float*>(in + done),
                   *ramp = reinterpret_cast<const float*>(&d_ramp[place]);
        auto* const to = reinterpret_cast<float*>(out + done);
        PACE_EACH_CARRIER (i, 2 * run)
            to[i] = std::abs(from[i]) < largest_part ? from[i] : 0.0f;
        PACE_EACH_CARRIER (i, run) {
            const float real = to[2 * i], imag = sign * to[2 * i + 1],
                        x = ramp[2 * i] * turn_real - ramp[2 * i + 1] * turn_imag,
                        y = ramp[2 * i] * turn_imag + ramp[2 * i + 1] * turn_real;
            to[2 * i] = real * x - imag * y;
            to[2 * i + 1] = real * y + imag * x;
        }
        if ((d_mixed += run) % ramp_len == 0)
            d_cycles = std::fmod(d_cycles + d_conversion.cycles_per_sample * ramp_len, 1);
    }
}

PACE_WIDE_VECTORS void rate_converter::interpolate()
{
    // Half of the lanes, which is as wide as most processors' vectors.
    using floats = float __attribute__((vector_size(2 * lanes), aligned(4)));
    const double ratio = d_conversion.ratio;
    const int64_t starts = int64_t(d_history.size()) - d_taps;
    d_output.resize(std::max(std::ceil((starts - d_place) / ratio), 0.0));
    const int size = 2 * d_taps, phases = d_phases;
    const double start = d_place;
    const auto* const history = reinterpret_cast<const float*>(d_history.data());
    const float* const all_weights = d_weights.data();
    gr_complex* const out = d_output.data();
    for (int n = 0, count = d_output.size(); n < count; n++) {
        const double place = start + n * ratio;
        const int first = place, phase = (place - first) * phases;
        const auto *samples = reinterpret_cast<const floats*>(history + 2 * first),
                   *weights = reinterpret_cast<const floats*>(all_weights + phase * size);
        floats even = samples[0] * weights[0], odd = samples[1] * weights[1];
        for (int i = 2; i < size / int(lanes / 2); i += 2) {
            even += samples[i] * weights[i];
            odd += samples[i + 1] * weights[i + 1];
        }
        even += odd;
        using four = float __attribute__((vector_size(lanes)));
        const four half = four{ even[0], even[1], even[2], even[3] } +
                          four{ even[4], even[5], even[6], even[7] };
        const four sum = half + four{ half[2], half[3], half[2], half[3] };
        out[n] = { sum[0], sum[1] };
    }
    d_place += d_output.size() * ratio;
    const size_t used = std::min<size_t>(d_place, d_history.size());
    d_history.erase(d_history.begin(), d_history.begin() + used);
    d_place -= used;
}

const std::vector<gr_complex>& rate_converter::push(const gr_complex* in, size_t count)
{
    if (d_taps == 0) {
        d_output.resize(count);
        mix(in, count, d_output.data());
        return d_output;
    }
    d_history.resize(d_history.size() + count);
    mix(in, count, d_history.data() + d_history.size() - count);
    interpolate();
    return d_output;
}

} // namespace gr::pace
