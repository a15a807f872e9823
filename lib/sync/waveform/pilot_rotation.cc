// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/pilot_rotation.h"

#include "kernel/complex_math.h"

namespace gr::pace {
namespace {

constexpr int64_t never = INT64_MIN / 2;
//! In radians. Beyond it the turn is no small error, and may be a whole cycle off.
constexpr double most_turn = 1;
//! The least share of two pilots that differs. Paths' own Doppler shifts do not average
//! out.
constexpr double least_incoherence = 0.01;

} // namespace

void pilot_rotation::correlation_sums::add(const correlation_sums& other, double kept)
{
    product = kept * product + other.product;
    energy = kept * energy + other.energy;
    count = kept * count + other.count;
}

pilot_rotation::pilot_rotation(const waveform& signal, size_t antennas)
    : d_signal(&signal),
      d_antennas(antennas),
      d_pilots(signal.ports * antennas * signal.fft_len),
      d_positions(signal.ports * signal.fft_len, never),
      d_delays(d_positions.size()),
      d_products(signal.fft_len)
{
}

double pilot_rotation::compare(const symbol_reading& reading, int64_t position)
{
    d_latest = { };
    d_latest_moments = { };
    const int size = d_signal->fft_len;
    const gr_complex* pilots = reading.pilots.data();
    double own_energy = 0, past_energy = 0;
    for (const pilot_set& set : d_signal->pilots_at(position)) {
        const size_t count = set.bins.size();
        for (size_t i = 0; i < count; i++) {
            const int bin = set.bins[i], place = set.port * size + bin;
            if (d_positions[place] == never || d_positions[place] == position)
                continue;
            gr_complex sum = 0;
            for (size_t antenna = 0; antenna < d_antennas; antenna++) {
                const gr_complex
                    now = pilots[antenna * count + i],
                    past = d_pilots[(set.port * d_antennas + antenna) * size + bin];
                sum += product(now, std::conj(past));
                own_energy += squared(now);
                past_energy += squared(past);
            }
            const double carrier = double(bin - size / 2) / size;
            // The clock's steps are small, so the angle serves as its sine.
            const float angle = 2 * M_PI * carrier * (d_delays[place] - d_delay);
            sum = product(sum, { 1 - angle * angle / 2, angle });
            const int64_t signed_lag = position - d_positions[place];
            const wide turned = signed_lag > 0 ? sum : std::conj(sum);
            const double lag = d_lag = std::abs(signed_lag);
            d_latest.product += turned;
            d_products[bin] += gr_complex(turned);
            d_latest.count++;
            d_latest_moments.turns[0] += lag * turned.imag();
            d_latest_moments.turns[1] += lag * turned.imag() * carrier;
            const double stiffness = lag * lag * turned.real();
            d_latest_moments.squared_lags += lag * lag;
            const double powers[] = { 1, carrier, carrier * carrier };
            for (int order = 0; order < 3; order++) {
                d_latest_moments.stiffness[order] += stiffness * powers[order];
                d_latest_moments.unsigned_stiffness[order] +=
                    std::abs(stiffness) * powers[order];
            }
        }
        pilots += d_antennas * count;
    }
    d_latest.energy = std::sqrt(own_energy * past_energy);
    const double usual = coherence();
    if (!(d_latest.energy > 0 && usual > 0))
        return 0;
    const double seen = product(d_latest.product, std::conj(d_usual.product)).real() /
                        (std::abs(d_usual.product) * d_latest.energy);
    return correlation_evidence(seen, usual, d_latest.count);
}

void pilot_rotation::accept(const symbol_reading& reading, int64_t position)
{
    d_recent.add(d_latest, 1);
    d_recent_span += d_latest.count ? std::abs(position - d_last_position) : 0;
    d_last_position = position;
    // Two sync words are one link, whose noise no later pilots cancel.
    const int words = d_signal->n_sync_words;
    const double weight = position < words && d_signal->pilots_show_clock
                              ? 1.0 / std::max(d_signal->frame_len - words, 1)
                              : 1;
    d_recent_moments.squared_lags += weight * d_latest_moments.squared_lags;
    for (int order = 0; order < 3; order++) {
        d_recent_moments.stiffness[order] += weight * d_latest_moments.stiffness[order];
        d_recent_moments.unsigned_stiffness[order] +=
            weight * d_latest_moments.unsigned_stiffness[order];
        if (order < 2)
            d_recent_moments.turns[order] += weight * d_latest_moments.turns[order];
    }
    const int size = d_signal->fft_len;
    const gr_complex* pilot = reading.pilots.data();
    for (const pilot_set& set : d_signal->pilots_at(position)) {
        for (size_t antenna = 0; antenna < d_antennas; antenna++) {
            for (const int bin : set.bins)
                d_pilots[(set.port * d_antennas + antenna) * size + bin] = *pilot++;
        }
        for (const int bin : set.bins) {
            d_positions[set.port * size + bin] = position;
            d_delays[set.port * size + bin] = d_delay;
        }
    }
}

radio_errors pilot_rotation::settle(double kept, double noise)
{
    const double span = std::exchange(d_recent_span, 0);
    const correlation_sums recent = std::exchange(d_recent, { });
    const moments sums = std::exchange(d_recent_moments, { });
    d_usual.add(recent, kept);
    const double* const stiffness = sums.stiffness;
    // The longest lags count for most, and on a moving channel they lose coherence first.
    const double angle = std::arg(recent.product),
                 by_lag =
                     stiffness[0] * recent.count / (sums.squared_lags * std::cos(angle)),
                 seen = std::min(std::abs(recent.product), by_lag) / recent.energy;
    // Under three deviations above chance, the stiffness is mostly noise.
    if (!(std::abs(angle) < most_turn && seen * seen * recent.count > 9 &&
          stiffness[0] > 0))
        return { };
    // A pilot's noise enters two turns with opposite signs, and cancels along a chain of
    // them. Fading does not.
    constexpr double longest_chain = 8;
    const double chain = std::clamp(span / d_lag, 1.0, longest_chain),
                 incoherence = std::max(1 - seen * seen, least_incoherence),
                 by_fading = std::max(1 - seen * seen - 2 * noise, 0.0);
    // A line through the turns, in radians a symbol, over the carriers.
    const double scatter = (by_fading + (incoherence - by_fading) / chain) *
                           recent.energy / (2 * recent.count * seen);
    const double untangent = angle == 0 ? 1 : angle / std::tan(angle);
    const double centre = stiffness[1] / stiffness[0],
                 spread = stiffness[2] - centre * stiffness[1];
    const double per_turn = 1 / (2 * M_PI * d_signal->symbol_len),
                 carriers = per_turn * d_signal->fft_len;
    radio_errors found;
    measurement turn{ untangent * sums.turns[0] / stiffness[0], scatter / stiffness[0] };
    if (spread > 1e-6 * stiffness[0]) {
        const double slope = (sums.turns[1] - centre * sums.turns[0]) / spread;
        // Moving paths can make the band's edges cancel, and leave their noise.
        const double* const whole = sums.unsigned_stiffness;
        const double whole_spread =
                         whole[2] - centre * (2 * whole[1] - centre * whole[0]),
                     cancelled = whole_spread / whole[0] * stiffness[0] / spread,
                     variance = scatter / spread * std::pow(std::max(cancelled, 1.0), 2);
        turn = { turn.value - centre * slope,
                 turn.variance + centre * centre * variance };
        found.stretch = { -slope * per_turn, variance * per_turn * per_turn };
    }
    found.cfo = { turn.value * carriers, turn.variance * carriers * carriers };
    return found;
}

void pilot_rotation::delay(double samples) { d_delay += samples; }

void pilot_rotation::forget_pilots()
{
    std::fill(d_positions.begin(), d_positions.end(), never);
}

double pilot_rotation::coherence() const
{
    if (!(d_usual.energy > 0))
        return 0;
    const double seen = std::abs(d_usual.product) / d_usual.energy;
    return std::sqrt(std::max(seen * seen - 3 * (1 - seen * seen) / d_usual.count, 0.0));
}

double pilot_rotation::significance() const
{
    const double usual = coherence();
    return -std::max(d_usual.count - 1, 0.0) *
           std::log(std::max(1 - usual * usual, least_incoherence));
}

measurement pilot_rotation::turn() const
{
    const double usual = coherence();
    if (!(usual > 0))
        return { };
    return { std::arg(d_usual.product),
             (1 - usual * usual) / (2 * d_usual.count * usual * usual) };
}

} // namespace gr::pace
