// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/packet/frame_average.h"

#include <cmath>

namespace gr::pace {
namespace {

//! Standard deviations, by which two spans may differ beyond their noise.
constexpr double most_deviations = 4.5;
//! The first span's. It gives a measure of the noise too.
constexpr int fewest_symbols = 4;

} // namespace

frame_average::frame_average(const ofdm_equalizer_spec& spec)
    : d_carriers(spec.carriers),
      d_size(spec.bins.size()),
      d_runs(spec.bins),
      d_smoother(spec, d_size),
      d_turn(d_size),
      d_mean(d_size),
      d_received(d_size),
      d_sent(d_size),
      d_kept{ d_turn, std::vector<float>(d_size) },
      d_span(d_kept)
{
}

void frame_average::begin(const gr_complex* taps, float weight, double noise_variance)
{
    // The smoother takes a mean delay of 0 and a power of 1.
    d_runs.read(taps, d_received);
    std::complex<double> neighbours = 0;
    double total = 0;
    for (size_t i = 0; i < d_size; i++) {
        total += power(d_received[i]);
        if (i > 0 && d_carriers[i] == d_carriers[i - 1] + 1)
            neighbours += product<double>(d_received[i], std::conj(d_received[i - 1]));
    }
    d_scale = std::max(std::sqrt(total / d_size), 1e-18);
    const std::complex<double> step = std::polar(1.0, -std::arg(neighbours));
    std::complex<double> turn = 1 / d_scale;
    for (size_t i = 0; i < d_size; i++) {
        for (int carrier = d_carriers[i ? i - 1 : 0]; carrier < d_carriers[i]; carrier++)
            turn = product(turn, step);
        d_turn.set(i, gr_complex(turn));
        d_kept.matched.set(i, product(d_received[i], d_turn[i]) * weight);
        d_span.matched.set(i, 0);
    }
    std::fill(d_kept.weights.begin(), d_kept.weights.end(), weight);
    std::fill(d_span.weights.begin(), d_span.weights.end(), 0.0f);
    d_kept.symbols = d_span.symbols = 0;
    d_span_error = d_drift = 0;
    d_noise_count = d_size;
    d_noise_sum = d_noise_count * noise_variance / d_scale / d_scale;
    const double noise = find_mean();
    d_received = d_mean;
    d_smoother.choose_and_apply(d_received, noise);
}

PACE_WIDE_VECTORS bool frame_average::add(const gr_complex* received,
                                          const gr_complex* sent)
{
    d_runs.read(received, d_received);
    d_runs.read(sent, d_sent);
    float error = 0;
    PACE_EACH_CARRIER (i, d_size) {
        const gr_complex miss =
            product(d_received[i], d_turn[i]) - product(d_mean[i], d_sent[i]);
        d_span.matched.set(i, d_span.matched[i] + product(miss, std::conj(d_sent[i])));
        d_span.weights[i] += squared(d_sent[i]);
        error += squared(miss);
    }
    d_span_error += error;
    return ++d_span.symbols < std::max(d_kept.symbols, fewest_symbols) || merge_span();
}

//! Empties the span, into the sums that are kept if it agrees with them.
bool frame_average::merge_span()
{
    carrier_values& difference = d_received;
    double unexplained = d_span_error, spread = 0, span_share = 0;
    for (size_t i = 0; i < d_size; i++) {
        const float per_weight = 1 / d_span.weights[i];
        difference.set(i, d_span.matched[i] * per_weight);
        unexplained -= squared(d_span.matched[i]) * per_weight;
        spread += per_weight + 1 / d_kept.weights[i];
        span_share +=
            d_span.weights[i] / (d_span.weights[i] + d_kept.weights[i]) / d_size;
    }
    const double noise_sum = d_noise_sum + std::max(unexplained, 0.0),
                 noise_count = d_noise_count + (d_span.symbols - 1.0) * d_size;
    d_smoother.apply(difference, difference);
    double change = 0;
    for (size_t i = 0; i < d_size; i++)
        change += squared(difference[i]);
    const double passed = d_smoother.passed_noise(),
                 by_noise = passed * spread * noise_sum / noise_count;
    const double deviation = by_noise / std::sqrt(passed * d_size);
    // A burst of interference would hide a change, and spoil the mean as well.
    constexpr double burst = 3;
    const bool agrees = change < by_noise + most_deviations * deviation &&
                        noise_sum / noise_count < burst * d_noise_sum / d_noise_count;
    if (agrees) {
        for (size_t i = 0; i < d_size; i++) {
            d_kept.matched.set(
                i, d_kept.matched[i] + d_span.matched[i] + d_mean[i] * d_span.weights[i]);
            d_kept.weights[i] += d_span.weights[i];
        }
        d_kept.symbols += d_span.symbols;
        d_noise_sum = noise_sum;
        d_noise_count = noise_count;
        // With a steady drift, the mean is twice the span's share of this change from the
        // start.
        d_drift = 4 * span_share * span_share *
                  std::max(change - by_noise - deviation, 0.0) / d_size;
        find_mean();
    }
    for (size_t i = 0; i < d_size; i++) {
        d_span.matched.set(i, 0);
        d_span.weights[i] = 0;
    }
    d_span.symbols = 0;
    d_span_error = 0;
    return agrees;
}

//! Returns the variance of its noise.
double frame_average::find_mean()
{
    float spread = 0;
    for (size_t i = 0; i < d_size; i++) {
        d_mean.set(i, d_kept.matched[i] / d_kept.weights[i]);
        spread += 1 / d_kept.weights[i];
    }
    return spread / d_size * d_noise_sum / d_noise_count;
}

frame_average::quality frame_average::finish(gr_complex* channel)
{
    if (d_span.symbols > 0)
        merge_span();
    const double noise = find_mean(), unit = double(d_scale) * d_scale;
    const tap_smoother::residual left = d_smoother.choose_and_apply(d_mean, noise);
    // What the window took beyond the noise and its scatter was channel.
    const double bias =
        std::max(left.energy - noise * (left.freedom + std::sqrt(left.freedom)), 0.0) /
        d_size;
    double signal = 0;
    for (size_t i = 0; i < d_size; i++) {
        signal += squared(d_mean[i]) / d_size;
        d_mean.set(i, product(d_mean[i], std::conj(d_turn[i]) * d_scale) * d_scale);
    }
    d_runs.write(d_mean, channel);
    return { (d_smoother.passed_noise() * noise + bias + d_drift) * unit,
             signal * d_noise_count / d_noise_sum };
}

} // namespace gr::pace
