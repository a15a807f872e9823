// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/packet/frame_tracker.h"

#include <algorithm>
#include <climits>
#include <cmath>

namespace gr::pace {
namespace {

constexpr float clock_error = 1e-4f;
//! A turn of this share of the points' phase margin could have misled the decisions.
constexpr float misleading_share = 0.17f;
constexpr int most_decision_rounds = 4;
constexpr float largest_series_angle = 0.8f;
//! An error of this many noise powers comes by chance once in 400.
constexpr float plausible_error = 6;
//! Of the weakest point's power. The last symbol's empty carriers are a whole point away.
constexpr float trusted_error = 0.55f;
//! In radians from one symbol to the next. Pilots that turn further are other pilots.
constexpr float largest_phase_step = 1.1f;
//! But decisions can slip by a quarter turn, which pilots that have matched so far may
//! mend.
constexpr float largest_slip = 2.3f;
//! Single precision, and the smoothers' own error, allow no less.
constexpr double least_frame_noise = 1e-10;

gr_complex finite_or_zero(gr_complex value)
{
    return std::abs(value.real()) + std::abs(value.imag()) < 1e30f ? value : 0;
}

} // namespace

frame_tracker::frame_tracker(const ofdm_equalizer_spec& spec)
    : d_fft_len(spec.fft_len),
      d_bins(spec.bins),
      d_carriers(spec.carriers),
      d_runs(d_bins),
      d_size((d_bins.size() + slicer::lanes - 1) / slicer::lanes * slicer::lanes),
      d_first_kind(spec.symbols_skipped),
      d_smoother(spec, d_size),
      d_shape(d_size),
      d_turn(d_size),
      d_received(d_size),
      d_soft(d_size),
      d_nearest(d_size),
      d_decided(d_size),
      d_change(d_size)
{
    const float reach = std::max({ -d_carriers.front(), d_carriers.back(), 1 });
    d_likely_slope = 2 * M_PI * reach * clock_error;
    d_samples_per_slope = -spec.fft_len / (2 * M_PI * reach);
    for (const int carrier : d_carriers)
        d_places.push_back(carrier / reach);
    d_places.resize(d_size);
    for (size_t row = 0; row < spec.pilots.size(); row++) {
        symbol_kind kind{ carrier_values(d_size),
                          { spec.is_data[row].begin(), spec.is_data[row].end() },
                          { } };
        for (size_t i = 0; i < d_bins.size(); i++) {
            kind.pilots.set(i, spec.pilots[row][i]);
            if (spec.pilots[row][i] != 0.0f)
                kind.pilot_places.push_back(i);
        }
        kind.is_data.resize(d_size);
        d_kinds.push_back(std::move(kind));
    }
}

void frame_tracker::begin(const gr_complex* taps,
                          float weight,
                          double likely_delay,
                          std::optional<double> noise)
{
    // With one sync word, the stock estimator copies each odd carrier's tap to its
    // neighbour.
    size_t copies = 0;
    for (size_t i = 1; i < d_bins.size(); i++)
        copies += d_carriers[i] % 2 == 0 && d_carriers[i - 1] % 2 &&
                  taps[d_bins[i]] == taps[d_bins[i - 1]];
    double total = 0;
    for (size_t i = 0; i < d_bins.size(); i++) {
        const bool is_copy = copies > d_bins.size() / 4 && d_carriers[i] % 2 == 0;
        d_shape.set(i, is_copy ? 0 : finite_or_zero(taps[d_bins[i]]));
        total += power(d_shape[i]);
    }
    d_scale = std::max(std::sqrt(total / d_bins.size()), 1e-30);
    center(d_shape, likely_delay);
    if (noise)
        *noise /= double(weight) * d_scale * d_scale;
    const tap_smoother::residual left = d_smoother.choose_and_apply(d_shape, noise);

    d_weight = weight;
    d_known_noise = { weight * left.energy, left.freedom };
    d_decided_noise = d_signal = { };
    d_rate = { };
    d_phase = d_slope = d_cells = 0;
    d_symbols = d_gathered = d_worth_gathering = d_pilot_misses = 0;
    d_change_power = d_noise_power = d_gathered_weight = 0;
}

//! Moves the taps' scale and mean delay out of them.
PACE_WIDE_VECTORS void frame_tracker::center(carrier_values& taps, double likely_delay)
{
    const float gain = 1 / d_scale;
    PACE_EACH_CARRIER (i, d_size)
        taps.set(i, taps[i] * gain);
    // Over the closest spacing of the known taps.
    int spacing = INT_MAX;
    gr_complex correlation = 0;
    for (size_t i = 0, last = d_bins.size(); i < d_bins.size(); i++) {
        if (taps[i] == 0.0f)
            continue;
        if (const int distance = last < i ? d_carriers[i] - d_carriers[last] : INT_MAX;
            distance < spacing) {
            spacing = distance;
            correlation = product(taps[i], std::conj(taps[last]));
        } else if (last < i && distance == spacing) {
            correlation += product(taps[i], std::conj(taps[last]));
        }
        last = i;
    }
    const double usual = -2 * M_PI * likely_delay / d_fft_len;
    const float angle =
        usual +
        std::remainder(std::arg(correlation) - usual * spacing, 2 * M_PI) / spacing;

    const auto step = std::polar(1.0, double(angle));
    std::complex<double> turn = 1;
    for (size_t i = 0; i < d_bins.size(); i++) {
        for (int carrier = d_carriers[i ? i - 1 : 0]; carrier < d_carriers[i]; carrier++)
            turn = product(turn, step);
        d_turn.set(i, gr_complex(turn));
    }
    PACE_EACH_CARRIER (i, d_size)
        taps.set(i, product(taps[i], std::conj(d_turn[i])));
}

PACE_WIDE_VECTORS void
frame_tracker::equalize(gr_complex* symbol, const slicer& points, const feedback& decoder)
{
    if (&points != d_points)
        d_signal = { };
    d_points = &points;
    d_kind = &d_kinds[(d_first_kind + d_symbols++) % d_kinds.size()];
    d_runs.read(symbol, d_received);
    const float gain = 1 / d_scale;
    PACE_EACH_CARRIER (i, d_size) {
        const gr_complex value = product(d_received[i] * gain, std::conj(d_turn[i]));
        const bool is_usable = squared(value) < 1e12f;
        d_received.set(i, { is_usable ? value.real() : 0, is_usable ? value.imag() : 0 });
    }
    turn_by(d_rate);

    const bool decides = !points.points().empty();
    tilt total = follow_pilots(points);
    if (decides)
        total = total + follow_decisions(points);
    if (decoder)
        total = total + follow_decoder(symbol, decoder);
    d_phase += d_rate.common + total.common;
    d_slope += d_rate.slope + total.slope;
    // The mean of all the steps, and then of about the last ten.
    d_rate = d_rate + total * std::max(1.0f / (d_symbols + 1), 0.1f);

    if (decides) {
        gather_change(points);
        if (d_gathered >= d_worth_gathering)
            refine_shape();
    }
    divide();
    d_runs.write(d_soft, symbol);
}

//! Judges the pilots, and returns what it turned by them.
tilt frame_tracker::follow_pilots(const slicer& points)
{
    tilt_fit fit;
    for (const size_t i : d_kind->pilot_places)
        fit.add(d_received[i], product(d_shape[i], d_kind->pilots[i]), d_places[i]);
    d_pilots_match = true;
    if (!(fit.energy > 0))
        return { };
    const float power = noise();
    const bool decides = !points.points().empty();
    // While decisions hold the phase, pilots only have to catch what would mislead them.
    const float harmless = 2 * misleading_share * points.phase_margin();
    const float misfit = fit.received_energy + fit.energy - 2 * fit.real;
    if (decides && misfit < harmless * harmless * fit.energy / 4)
        return { };

    const auto [angle, unexplained] = fit.solve(d_likely_slope);
    const float chance = std::sqrt(plausible_error * power / fit.energy);
    const float largest =
        d_symbols > 1 && d_pilot_misses == 0 ? largest_slip : largest_phase_step;
    d_pilots_match = unexplained < fit.energy / 2 + plausible_error * power * fit.count &&
                     (!decides || std::abs(angle.common) < largest + chance);
    d_pilot_misses += !d_pilots_match;
    if (decides && !(d_pilots_match && angle.size() > std::max(harmless, chance)))
        return { };
    // Without decisions, the mean of the first few symbols and then a fixed share.
    const tilt turn = decides ? angle : angle * std::max(2.0f / (d_symbols + 1), 0.4f);
    turn_by(turn);
    return turn;
}

PACE_WIDE_VECTORS tilt frame_tracker::follow_decisions(const slicer& points)
{
    tilt total;
    for (int round = 0; round < most_decision_rounds; round++) {
        divide();
        decide(points);
        const tilt angle = turn_to_decided();
        total = total + angle;
        if (angle.size() < misleading_share * points.phase_margin())
            break;
    }
    return total;
}

PACE_WIDE_VECTORS tilt frame_tracker::turn_to_decided()
{
    tilt_fit fit;
    PACE_EACH_CARRIER (i, d_size)
        fit.add(d_received[i], product(d_shape[i], d_decided[i]), d_places[i]);
    const tilt angle = fit.solve(d_likely_slope).angle;
    turn_by(angle);
    return angle;
}

tilt frame_tracker::follow_decoder(gr_complex* symbol, const feedback& decoder)
{
    divide();
    d_runs.write(d_soft, symbol);
    decoder(symbol);
    d_runs.read(symbol, d_decided);
    PACE_EACH_CARRIER (i, d_size)
        d_decided.set(i, d_decided[i] * d_kind->is_data[i] + d_kind->pilots[i]);
    return turn_to_decided();
}

//! Turns the channel on, and so the received symbol back.
PACE_WIDE_VECTORS void frame_tracker::turn_by(tilt angle)
{
    const int steps = std::ceil(std::min(angle.size(), 8.0f) / largest_series_angle);
    for (int step = 0; step < steps; step++) {
        PACE_EACH_CARRIER (i, d_size) {
            const float x = (angle.common + angle.slope * d_places[i]) * (1.0f / steps),
                        xx = x * x;
            const gr_complex turn(1 + xx * (-0.5f + xx * (1 / 24.0f - xx * (1 / 720.0f))),
                                  x * (1 + xx * (-1 / 6.0f + xx * (1 / 120.0f))));
            d_turn.set(i, product(d_turn[i], turn));
            d_received.set(i, product(d_received[i], std::conj(turn)));
        }
    }
}

PACE_WIDE_VECTORS void frame_tracker::divide()
{
    PACE_EACH_CARRIER (i, d_size)
        d_soft.set(i,
                   product(d_received[i], std::conj(d_shape[i])) *
                       (1 / (squared(d_shape[i]) + 1e-12f)));
}

//! The nearest points and the pilots, with 0 wherever nothing trustworthy was sent.
PACE_WIDE_VECTORS void frame_tracker::decide(const slicer& points)
{
    points.nearest(d_soft, d_nearest);
    const float by_points = trusted_error * points.weakest_power(),
                by_noise = plausible_error * noise();
    const float pilot_gain = d_pilots_match ? 1 : 0;
    const symbol_kind& kind = *d_kind;
    PACE_EACH_CARRIER (i, d_size) {
        const float error = squared(d_soft[i] - d_nearest[i]);
        const float excess =
            std::min(error - by_points, error * squared(d_shape[i]) - by_noise);
        const float is_data = kind.is_data[i],
                    is_filled = squared(d_soft[i]) > 0 ? is_data : 0.0f;
        d_decided.set(i,
                      d_nearest[i] * (excess < 0 ? is_filled : 0.0f) +
                          kind.pilots[i] * pilot_gain);
    }
}

//! Adds up how the decided symbols differ from the shape.
PACE_WIDE_VECTORS void frame_tracker::gather_change(const slicer& points)
{
    const float usual = points.mean_power(), kept = d_gathered++ ? 1 : 0;
    const float* const is_data = d_kind->is_data.data();
    float error = 0, data_error = 0, signal = 0, used = 0, used_data = 0, cells = 0;
    PACE_EACH_CARRIER (i, d_size) {
        const gr_complex expected = product(d_shape[i], d_decided[i]);
        const gr_complex miss = d_received[i] - expected;
        const float weight = squared(d_decided[i]), is_used = weight > 0 ? 1.0f : 0.0f;
        d_change.set(i,
                     kept * d_change[i] + product(miss, std::conj(d_decided[i])) *
                                              (1 / (weight > usual ? weight : usual)));
        error += is_used * squared(miss);
        data_error += is_used * is_data[i] * squared(miss);
        signal += squared(expected);
        used += is_used;
        used_data += is_used * is_data[i];
        cells += is_data[i];
    }
    d_gathered_weight += usual;
    d_signal = { d_signal.sum + signal, d_signal.count + used };
    d_decided_noise = { d_decided_noise.sum + data_error,
                        d_decided_noise.count + used_data };
    d_known_noise = { d_known_noise.sum + error - data_error,
                      d_known_noise.count + used - used_data };
    d_cells += cells;
}

//! Moves the shape toward the gathered symbols' by as much as recent changes exceed
//! noise.
PACE_WIDE_VECTORS void frame_tracker::refine_shape()
{
    float raw = 0, smooth = 0;
    PACE_EACH_CARRIER (i, d_size)
        raw += squared(d_change[i]);
    d_smoother.apply(d_change, d_change);
    PACE_EACH_CARRIER (i, d_size)
        smooth += squared(d_change[i]);
    const float count = d_gathered, passed = d_smoother.passed_noise();
    const float memory = std::max(count / d_symbols, 0.25f);
    d_change_power += (smooth / count - d_change_power) * memory;
    // With no window, nothing tells a change from noise.
    const float noise_part =
        passed < 1 ? std::max(raw - smooth, 0.0f) * passed / (1 - passed) : raw;
    d_noise_power += (noise_part / count - d_noise_power) * memory;
    d_weight += d_gathered_weight;
    const float averaging = d_gathered_weight / d_weight;
    const float tracking = 1 - 1.2f * d_noise_power / (d_change_power + 1e-20f);
    const float step = std::max(averaging, tracking) / count;
    PACE_EACH_CARRIER (i, d_size)
        d_shape.set(i, d_shape[i] + step * d_change[i]);
    // A channel that holds still can wait for a few symbols.
    d_worth_gathering =
        tracking > 0.6f && d_symbols > 1 ? 1 : std::min<size_t>(d_symbols + 1, 4);
    d_gathered = 0;
    d_gathered_weight = 0;
}

PACE_WIDE_VECTORS void frame_tracker::channel(gr_complex* taps)
{
    const float scale = d_scale;
    PACE_EACH_CARRIER (i, d_size)
        d_soft.set(i, product(d_shape[i], d_turn[i]) * scale);
    d_runs.write(d_soft, taps);
}

PACE_WIDE_VECTORS void frame_tracker::variances(float* of_bins) const
{
    // A symbol with twice the usual error has met interference.
    constexpr float burst = 2;
    float error = 0, count = 0;
    const float* const is_data = d_kind->is_data.data();
    PACE_EACH_CARRIER (i, d_size) {
        const float has_data = is_data[i],
                    is_used = squared(d_soft[i]) > 0 ? has_data : 0.0f;
        error += is_used * squared(d_soft[i] - d_nearest[i]) * squared(d_shape[i]);
        count += is_used;
    }
    const float usual = noise(),
                own = error > burst * usual * count ? error / count : usual;
    d_runs.fill(of_bins, [&](size_t i) { return own / (squared(d_shape[i]) + 1e-12f); });
}

frame_tracker::drift frame_tracker::motion() const
{
    return { d_rate.common / (2 * M_PI),
             d_rate.slope * d_samples_per_slope,
             d_phase / (2 * M_PI),
             d_slope * d_samples_per_slope };
}

float frame_tracker::noise() const
{
    return std::max(
        { d_known_noise.value(), d_decided_noise.value(), least_frame_noise });
}

double frame_tracker::snr() const
{
    return d_signal.count > 0 ? d_signal.value() / noise() : unit_snr();
}

bool frame_tracker::has_other_pilots() const
{
    // Noise, or a frame that was lost, would miss the pilots too.
    constexpr double least_trusted_share = 0.5, least_snr = 10;
    constexpr size_t symbols_per_miss = 10;
    return d_pilot_misses * symbols_per_miss > d_symbols &&
           d_decided_noise.count > least_trusted_share * d_cells && snr() > least_snr;
}

} // namespace gr::pace
