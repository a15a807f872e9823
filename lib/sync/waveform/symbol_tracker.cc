// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/symbol_tracker.h"

#include "sync/vector_math.h"

#include <numeric>

namespace gr::pace {
namespace {

// What a cheap radio does. The carrier's figures are in carriers, and the clock's in
// shares of a symbol; each is an error, and then its change in a symbol.
constexpr ramp_filter::step carrier_at_first{ 0.1, 2e-4 },
    tracked_carrier_wander{ 2e-4, 2e-6 };
constexpr double clock_at_first = 100e-6, tracked_clock_wander = 1e-8;
//! In samples. Paths come and go.
constexpr double delay_wander = 2e-3;

//! The loops are corrected after so many symbols with pilots, or so many of any sort.
constexpr int settling_pilot_symbols = 8, settling_symbols = 32;
//! In corrections: what is remembered, and how often the window is placed.
constexpr double memory = 16;
constexpr int placing_interval = 4;

//! A symbol that is less likely than this is not learned from. A higher limit would teach
//! that a weak signal is better than it is.
constexpr double least_accepted = -5;

//! Whether, on each antenna and port, a few pilots hold nearly all of the power.
bool are_like_tones(const std::vector<gr_complex>& pilots,
                    const std::vector<pilot_set>& sets,
                    size_t antennas)
{
    // Under a tenth of the mean, fading leaves a tenth of them.
    constexpr float faint = 0.1f, most_faint = 0.55f;

    const gr_complex* own = pilots.data();
    for (const pilot_set& set : sets) {
        const size_t size = set.bins.size();
        for (size_t antenna = 0; antenna < antennas; antenna++, own += size) {
            const float least = faint * energy(own, size) / size;
            if (least > 0 && std::count_if(own, own + size, [&](gr_complex each) {
                                 return squared(each) < least;
                             }) <= most_faint * size)
                return false;
        }
    }
    return true;
}

//! Of the stretch that most exceeds half of the values' mean.
int middle_of_best(const std::vector<double>& values)
{
    const double level =
        std::accumulate(values.begin(), values.end(), 0.0) / values.size() / 2;
    double sum = 0, most = 0;
    int middle = values.size() / 2;
    for (int first = 0, last = 0; last < int(values.size()); last++) {
        sum += values[last] - level;
        if (sum < 0) {
            sum = 0;
            first = last + 1;
        } else if (sum > most) {
            most = sum;
            middle = (first + last) / 2;
        }
    }
    return middle;
}

} // namespace

symbol_tracker::symbol_tracker(const waveform& signal,
                               const antenna_samples& samples,
                               symbol_meter& meter,
                               const symbol_clock& clock)
    : d_signal(&signal),
      d_samples(&samples),
      d_meter(&meter),
      d_clock(clock),
      d_carrier(carrier_at_first, tracked_carrier_wander),
      d_timing({ 0, clock_at_first * signal.symbol_len },
               { delay_wander, tracked_clock_wander * signal.symbol_len }),
      d_rotation(signal, samples.size()),
      d_prefix(signal, samples.size())
{
    for (const comb_kind& kind : signal.kinds)
        d_profiles.emplace_back(signal, kind);
}

symbol_tracker::support symbol_tracker::survey(int64_t first, int count)
{
    double pilots = 0;
    std::vector<double> coherences(count);
    for (int64_t position = first; position < first + count; position++) {
        if (!d_signal->sends_at(position) || !can_read(position))
            continue;
        d_clock.move_to(*d_signal, position);
        const symbol_reading& reading = d_meter->read(*d_samples, d_clock, window());
        d_prefix.compare(reading);
        coherences[position - first] = d_prefix.latest_coherence();
        if (has_silent_ports(reading))
            continue;
        if (!reading.pilots.empty()) {
            d_rotation.compare(reading, position);
            d_pilot_power += reading.pilot_power * reading.pilots.size();
            pilots += reading.pilots.size();
            d_tones_lead += are_like_tones(reading.pilots,
                                           d_signal->pilots_at(position),
                                           d_samples->size())
                                ? 1
                                : -1;
        }
        accept(reading);
    }
    d_pilot_power /= std::max(pilots, 1.0);
    d_clock.move_to(*d_signal, first + count / 2);
    d_surveyed = settle(1);
    d_measured = { d_surveyed.cfo, d_surveyed.stretch };
    d_measured.cfo.value += d_clock.cycles_per_sample * d_signal->fft_len;
    d_measured.stretch.value += d_clock.stretch;
    forget_pilots();

    support found{ 0,
                   d_rotation.significance(),
                   d_rotation.turn(),
                   first + middle_of_best(coherences) };
    for (const comb_profile& profile : d_profiles)
        found.by_delay += profile.explain().significance;
    return found;
}

void symbol_tracker::conclude()
{
    correct(d_surveyed);
    place();
}

symbol_tracker symbol_tracker::renewed() const
{
    symbol_clock clock = d_clock;
    clock.delay(window());
    symbol_tracker fresh(*d_signal, *d_samples, *d_meter, clock);
    fresh.d_paths = delayed(d_paths, -window());
    fresh.d_prefix.focus(delayed(fresh.d_paths, -d_cyclic_delay),
                         d_prefix.usual_coherence());
    return fresh;
}

bool symbol_tracker::has_matching_pilots() const
{
    // A tone leaks into its neighbours as a path at the window's start would.
    if (d_tones_lead > 0)
        return false;
    // A radio's filter leaves more of the noise in the band than its share.
    constexpr double noise_in_band = 1.5;
    // A waveform that shares half of the pilots explains up to a half, and is that
    // coherent.
    constexpr double least_share = 0.62, over_half = 0.58;
    const double coherence = d_rotation.coherence(),
                 noise = (1 - d_prefix.usual_coherence()) * d_prefix.usual_power() /
                         d_samples->size();
    // Another cell's signal repeats in the prefix as ours does, but is noise to the
    // pilots.
    const double signal_share =
        coherence > over_half
            ? coherence
            : std::max(coherence, 1 - noise_in_band * noise / d_pilot_power);
    // A comb fits at every symbol of a burst, and only a known symbol tells them apart.
    const comb_profile::fit best = best_profile().explain();
    const comb_profile& densest = densest_profile();
    for (const comb_profile::fit& fit :
         { best, &densest == &best_profile() ? best : densest.explain() }) {
        const double explained = std::isnan(fit.within_guard)
                                     ? std::max(coherence, fit.above_floor)
                                     : fit.within_guard;
        if (!(explained * d_signal->sharing > least_share * signal_share))
            return false;
    }
    // Wrong values leave over a tenth of the power spread evenly, and no channel in one
    // guard.
    constexpr double concentrated = 0.9;
    return d_prefix.shape().agrees_with(delayed(d_paths, -d_cyclic_delay),
                                        best.above_floor > concentrated ||
                                            !std::isnan(best.within_guard));
}

void symbol_tracker::adopt(const radio_errors& known)
{
    const double length = d_signal->symbol_len;
    d_clock.cycles_per_sample = known.cfo.value / d_signal->fft_len;
    d_clock.stretch = std::clamp(
        known.stretch.value, -symbol_clock::most_stretch, symbol_clock::most_stretch);
    d_carrier = { { std::sqrt(known.cfo.variance), carrier_at_first.rate },
                  tracked_carrier_wander };
    d_timing = { { 0, std::sqrt(known.stretch.variance) * length },
                 { delay_wander, tracked_clock_wander * length } };
}

bool symbol_tracker::can_read(int64_t position) const
{
    return d_meter->can_read(*d_samples, clock_at(position));
}

symbol_verdict symbol_tracker::step(int64_t position)
{
    move_to(position);
    // Another transmitter may have its turn there, as in TDD.
    if (!d_signal->sends_at(position))
        return { };
    const symbol_reading& reading = d_meter->read(*d_samples, d_clock, window());
    const double by_prefix = d_prefix.compare(reading);
    symbol_verdict verdict;
    verdict.by_prefix = by_prefix;
    const bool heeds_prefix = d_signal->longest_bridge == 0;
    if (heeds_prefix && d_prefix.fails_to_repeat()) {
        // A fade is quieter, and an impulse is louder.
        constexpr double quietest = 0.4, loudest = 1.8;
        const double own = loudness(position, 0);
        verdict.is_spliced = own > quietest && own < loudest;
    }
    if (has_silent_ports(reading))
        return verdict;
    if (!d_signal->pilots_at(position).empty()) {
        double evidence = -INFINITY;
        if (!reading.pilots.empty()) {
            evidence = d_rotation.compare(reading, position);
            // A burst's profile is learned from itself, so it would vouch for both sides
            // of a break.
            constexpr double steady = 0.7;
            const bool has_jumped = d_signal->frame_len &&
                                    evidence < -symbol_run::decisive &&
                                    d_rotation.coherence() > steady;
            for (size_t kind = 0; kind < d_profiles.size() && !has_jumped; kind++) {
                if (!reading.profiles[kind].empty())
                    evidence += d_profiles[kind].compare(reading.profiles[kind]);
            }
        }
        // A prefix cannot vouch for the place in the pattern, but it can speak against
        // it.
        verdict.by_pilots =
            evidence + (heeds_prefix && by_prefix < least_accepted ? by_prefix : 0);
        d_is_in_step = *verdict.by_pilots > least_accepted;
    }
    if (!d_is_in_step)
        return verdict;
    accept(reading);
    if (d_unsettled_with_pilots >= settling_pilot_symbols ||
        d_unsettled >= settling_symbols) {
        correct(settle(1 - 1 / memory));
        if (++d_unplaced == placing_interval)
            place();
    }
    return verdict;
}

double symbol_tracker::power_evidence(int64_t position, int symbols_later) const
{
    // Echoes and neighbours leave this share of the power in a gap.
    constexpr double least_noise = 0.01;
    const double noise = std::max(1 - d_prefix.usual_coherence(), least_noise);
    return d_signal->width *
           (loudness(position, symbols_later) * (1 / noise - 1) + std::log(noise));
}

//! Over the usual power. It takes in the prefix, which an impulse may have hit.
double symbol_tracker::loudness(int64_t position, int symbols_later) const
{
    const int size = d_signal->fft_len + d_signal->guard;
    const int64_t first = std::llround(clock_at(position).start + d_paths[0].delay +
                                       symbols_later * d_signal->symbol_len) -
                          d_signal->guard;
    if (first < d_samples->front().begin() || first + size > d_samples->front().end())
        return 0;
    double sum = 0;
    for (const sample_buffer& antenna : *d_samples)
        sum += energy(antenna.at(first, size), size);
    const double share = sum / size / d_prefix.usual_power();
    return std::isfinite(share) ? share : 0;
}

symbol_clock symbol_tracker::clock_at(int64_t position) const
{
    symbol_clock clock = d_clock.at(*d_signal, position);
    clock.cycles_per_sample += d_drift * (position - d_clock.position);
    return clock;
}

double symbol_tracker::start_of(int64_t position) const
{
    return clock_at(position).start + first_path() - d_signal->prefix(position);
}

double symbol_tracker::end_of(int64_t position) const
{
    return clock_at(position).start + first_path() +
           d_signal->fft_len * (1 + d_clock.stretch);
}

void symbol_tracker::move_to(int64_t position)
{
    d_carrier.advance(position - d_clock.position);
    d_timing.advance(position - d_clock.position);
    d_clock = clock_at(position);
}

//! Whether the symbol is there, but its pilots are those of ports that are not heard.
bool symbol_tracker::has_silent_ports(const symbol_reading& reading)
{
    constexpr double faint = 0.2, forgetting = 0.95;
    if (d_signal->ports == 1 || reading.pilots.empty())
        return false;
    const double share = reading.pilot_power / d_prefix.latest_power();
    d_loudest_pilots =
        std::max(forgetting * d_loudest_pilots, std::isfinite(share) ? share : 0);
    return share < faint * d_loudest_pilots;
}

void symbol_tracker::accept(const symbol_reading& reading)
{
    d_prefix.accept(reading, d_clock.position);
    d_unsettled++;
    if (reading.pilots.empty())
        return;
    d_unsettled_with_pilots++;
    d_ripple.accept(reading.data_powers);
    d_rotation.accept(reading, d_clock.position);
    for (size_t kind = 0; kind < d_profiles.size(); kind++) {
        if (!reading.profiles[kind].empty())
            d_profiles[kind].accept(reading.profiles[kind]);
    }
}

symbol_tracker::errors symbol_tracker::settle(double kept)
{
    d_unsettled = d_unsettled_with_pilots = 0;
    const radio_errors prefix = d_prefix.settle(kept),
                       rotation = d_rotation.settle(kept, 1 - d_prefix.usual_coherence());
    errors found{ prefix.cfo, { }, rotation.stretch };
    found.stretch.combine(prefix.stretch);
    // A transmitter may turn each symbol's phase, which is no offset of the carrier.
    constexpr double deviations = 4, least_disagreement = 0.01;
    if (std::abs(rotation.cfo.value - found.cfo.value) <
        least_disagreement +
            deviations * std::sqrt(found.cfo.variance + rotation.cfo.variance))
        found.cfo.combine(rotation.cfo);
    // Paths with different shifts tilt the turn across the band, as a clock's error does.
    found.cfo.variance += d_prefix.doppler_variance();
    found.stretch.variance += d_prefix.doppler_variance() / std::pow(d_signal->width, 2);
    // Where each symbol has a new channel, the mean profile is all that holds the timing.
    constexpr double incoherent = 0.3, longer = 16;
    const double profile_kept =
        d_rotation.coherence() < incoherent * d_prefix.usual_coherence()
            ? 1 - (1 - kept) / longer
            : kept;
    if (const std::vector<float> powers = d_ripple.take_recent(); !powers.empty())
        d_ripple.settle(d_meter->ripple_by_lag(powers), kept);
    for (comb_profile& profile : d_profiles)
        found.lateness.combine(profile.settle(profile_kept, d_rotation.coherence()));
    return found;
}

void symbol_tracker::correct(const errors& found)
{
    const ramp_filter::step carrier = d_carrier.update(found.cfo);
    d_clock.cycles_per_sample += carrier.value / d_signal->fft_len;
    d_drift += carrier.rate / d_signal->fft_len;

    const double length = d_signal->symbol_len;
    const ramp_filter::step timing = d_timing.update(
        found.lateness,
        { found.stretch.value * length, found.stretch.variance * length * length });
    // Each step must be small beside a symbol, whatever the input.
    const double late = std::clamp<double>(timing.value, -1, 1);
    d_clock.delay(late);
    d_rotation.delay(late);
    d_clock.stretch = std::clamp(d_clock.stretch + timing.rate / length,
                                 -symbol_clock::most_stretch,
                                 symbol_clock::most_stretch);
}

void symbol_tracker::place()
{
    d_unplaced = 0;
    const comb_profile& profile = best_profile();
    d_paths = profile.paths();
    const prefix_shape shape = d_prefix.shape();
    shape.resolve(d_paths, profile.alias_spacing(), d_ripple);
    d_cyclic_delay = shape.cyclic_delay(d_paths);
    const std::vector<path> on_air = delayed(d_paths, -d_cyclic_delay);
    d_placement = d_prefix.place(on_air);
    const double reach = d_signal->guard + d_signal->margin;
    d_placement.window = std::clamp(d_placement.window, -reach, reach);
    d_placement.first_path = std::clamp(d_placement.first_path, -reach, reach);
    d_prefix.focus(on_air, d_prefix.usual_coherence());
}

const comb_profile& symbol_tracker::densest_profile() const
{
    return *std::max_element(
        d_profiles.begin(), d_profiles.end(), [](const auto& a, const auto& b) {
            return a.pilots_seen() < b.pilots_seen();
        });
}

const comb_profile& symbol_tracker::best_profile() const
{
    return *std::max_element(
        d_profiles.begin(), d_profiles.end(), [](const auto& a, const auto& b) {
            return a.weight() < b.weight();
        });
}

} // namespace gr::pace
