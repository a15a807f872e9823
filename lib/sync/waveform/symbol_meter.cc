// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/symbol_meter.h"

#include "sync/vector_math.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::pace {
namespace {

//! Times the mean power of its like. Fading seldom gives more, and a spur must not.
constexpr float strongest_cell = 6;
//! Of the filter that finds a repeat between two samples.
constexpr int half_taps = 4;
//! In samples. A repeat that is this far off leaves an error 35 dB down.
constexpr double negligible_lag = 0.012;

//! By the derivative of that filter.
gr_complex slope_at(const gr_complex* sample)
{
    gr_complex slope = 0;
    for (int tap = 1; tap <= half_taps; tap++) {
        const float share = float(tap) / (half_taps + 1);
        slope +=
            (tap % 2 ? 1 : -1) * (1 - share * share) / tap * (sample[tap] - sample[-tap]);
    }
    return slope;
}

} // namespace

symbol_meter::symbol_meter(const waveform& signal)
    : d_signal(signal),
      d_fft(signal.fft_len),
      d_later(2 * (signal.guard + signal.margin))
{
    for (const comb_kind& kind : signal.kinds) {
        const size_t order = std::ilogb(kind.size);
        d_inverses.resize(std::max(d_inverses.size(), order + 1));
        if (!d_inverses[order])
            d_inverses[order] = std::make_unique<gr::fft::fft_complex_rev>(kind.size);
    }
    d_reading.profiles.resize(signal.kinds.size());
    if (!signal.has_aliases())
        return;
    d_taper.resize(signal.fft_len);
    const int first = std::find(signal.is_used.begin(), signal.is_used.end(), true) -
                      signal.is_used.begin();
    for (int n = 0; n < signal.width; n++) {
        const float place = (n + 0.5f) / signal.width;
        d_taper[first + n] = 6 * place * (1 - place) / signal.width;
    }
}

int symbol_meter::reach() const
{
    return d_signal.guard + d_signal.margin + half_taps + 2 +
           symbol_clock::most_stretch * d_signal.fft_len;
}

bool symbol_meter::can_read(const antenna_samples& samples,
                            const symbol_clock& clock) const
{
    return clock.start - reach() >= samples[0].begin() &&
           clock.start + d_signal.fft_len + reach() <= samples[0].end();
}

const symbol_reading& symbol_meter::read(const antenna_samples& samples,
                                         const symbol_clock& clock,
                                         double window)
{
    correlate_prefix(samples, clock);
    read_pilots(samples, clock, window);
    d_reading.data_powers.clear();
    if (!d_taper.empty() && !d_reading.pilots.empty())
        weigh_data(clock.position);
    return d_reading;
}

//! On the first antenna alone, as each has its ripple at another phase.
PACE_WIDE_VECTORS void symbol_meter::weigh_data(int64_t position)
{
    const std::vector<float>& is_data = d_signal.data_at(position);
    std::vector<float>& powers = d_reading.data_powers;
    powers.resize(is_data.size());
    float sum = 0, count = 0;
    PACE_EACH_CARRIER (i, powers.size()) {
        sum += powers[i] = is_data[i] * squared(d_spectra[i]);
        count += is_data[i];
    }
    const float gain = count / sum;
    if (!std::isnormal(gain))
        return powers.clear();
    PACE_EACH_CARRIER (i, powers.size())
        powers[i] = std::min(gain * powers[i], strongest_cell) - is_data[i];
}

std::vector<float> symbol_meter::ripple_by_lag(const std::vector<float>& data_powers)
{
    const int size = d_signal.fft_len;
    std::vector<gr_complex> tapered(size), by_lag(size);
    for (int bin = 0; bin < size; bin++)
        tapered[bin] = d_taper[bin] * data_powers[bin];
    d_fft.transform(tapered.data(), { 0, 0, 0, 0 }, by_lag.data());
    std::vector<float> powers(size - size / 2);
    for (size_t lag = 0; lag < powers.size(); lag++)
        powers[lag] = squared(by_lag[size / 2 + lag]);
    return powers;
}

const symbol_reading& symbol_meter::read_pilots(const antenna_samples& samples,
                                                const symbol_clock& clock,
                                                double window)
{
    d_reading.pilots.clear();
    for (std::vector<float>& profile : d_reading.profiles)
        profile.clear();
    const std::vector<pilot_set>& sets = d_signal.pilots_at(clock.position);
    if (!sets.empty())
        gather(samples, clock, window);
    if (!d_reading.pilots.empty())
        find_profiles(sets, samples.size());
    return d_reading;
}

PACE_WIDE_VECTORS void symbol_meter::gather(const antenna_samples& samples,
                                            const symbol_clock& clock,
                                            double window)
{
    const int size = d_signal.fft_len;
    d_spectra.resize(samples.size() * size);
    for (size_t antenna = 0; antenna < samples.size(); antenna++)
        clock.transform(
            d_fft, size, samples[antenna], window, &d_spectra[antenna * size]);
    std::vector<gr_complex>& pilots = d_reading.pilots;
    pilots.resize(d_signal.pilot_count(clock.position) * samples.size());
    gr_complex* next = pilots.data();
    for (const pilot_set& set : d_signal.pilots_at(clock.position)) {
        for (size_t antenna = 0; antenna < samples.size(); antenna++) {
            const gr_complex* const spectrum = &d_spectra[antenna * size];
            gr_complex* const own = next;
            for (size_t i = 0; i < set.bins.size(); i++)
                *next++ = product(spectrum[set.bins[i]], set.undo[i]);
            const float limit = strongest_cell * energy(own, next - own) / (next - own);
            for (gr_complex* each = own; each < next; each++) {
                if (squared(*each) > limit)
                    *each *= std::sqrt(limit / squared(*each));
            }
        }
    }
    const float mean = energy(pilots.data(), pilots.size()) / pilots.size();
    d_reading.pilot_power = mean / size;
    if (!std::isnormal(mean))
        return pilots.clear();
    const float gain = 1 / std::sqrt(mean);
    PACE_EACH_CARRIER (i, pilots.size())
        pilots[i] *= gain;
}

PACE_WIDE_VECTORS void symbol_meter::find_profiles(const std::vector<pilot_set>& sets,
                                                   size_t antennas)
{
    const gr_complex* pilots = d_reading.pilots.data();
    for (const pilot_set& set : sets) {
        for (size_t antenna = 0; antenna < antennas;
             antenna++, pilots += set.bins.size()) {
            if (set.kind < 0)
                continue;
            const comb_kind& kind = d_signal.kinds[set.kind];
            gr::fft::fft_complex_rev& inverse = *d_inverses[std::ilogb(kind.size)];
            gr_complex* const comb = inverse.get_inbuf();
            std::fill_n(comb, kind.size, 0.0f);
            const float per_bin = 1.0f / kind.step;
            const int first = set.bins[set.teeth[0]];
            for (const int i : set.teeth)
                comb[int((set.bins[i] - first) * per_bin + 0.5f)] = pilots[i];
            inverse.execute();
            std::vector<float>& profile = d_reading.profiles[set.kind];
            profile.resize(kind.size);
            const gr_complex* const response = inverse.get_outbuf();
            PACE_EACH_CARRIER (i, kind.size)
                profile[i] += squared(response[i]);
        }
    }
    for (std::vector<float>& profile : d_reading.profiles) {
        const float sum = std::accumulate(profile.begin(), profile.end(), 0.0f);
        if (!std::isnormal(sum))
            profile.clear();
        const float gain = profile.size() / std::max(sum, 1e-30f);
        PACE_EACH_CARRIER (i, profile.size())
            profile[i] *= gain;
    }
}

PACE_WIDE_VECTORS void symbol_meter::correlate_prefix(const antenna_samples& samples,
                                                      const symbol_clock& clock)
{
    const size_t count = d_later.size();
    const int64_t first = std::llround(clock.start) - count / 2;
    const double lag = d_signal.fft_len * (1 + clock.stretch),
                 fraction = lag - std::round(lag);
    const gr_complex undo = std::polar(
        1.0f, float(-2 * M_PI * std::remainder(clock.cycles_per_sample * lag, 1.0)));
    // A sinc under Welch's window. The sine is the same at every tap, but for its sign.
    const int reach =
        std::abs(fraction) > (d_signal.pilots_show_clock ? negligible_lag : 1e-6)
            ? half_taps
            : 0;
    std::array<float, 2 * half_taps + 1> taps{ 1 };
    const float sine = reach ? std::sin(M_PI * fraction) / M_PI : 0;
    for (int tap = -reach; reach && tap <= reach; tap++) {
        const float distance = fraction - tap, share = distance / (half_taps + 1);
        taps[tap + reach] = (tap % 2 ? -sine : sine) / distance * (1 - share * share);
    }
    d_reading.products.assign(count, 0.0f);
    d_reading.energies.assign(count, 0.0f);
    d_reading.slopes.assign(d_signal.pilots_show_clock ? 0 : count, { });
    for (const sample_buffer& antenna : samples) {
        const gr_complex* const earlier = antenna.at(first, count);
        const float* const repeat = reinterpret_cast<const float*>(
            antenna.at(first + std::llround(lag) - reach, count + 2 * reach));
        float* const later = reinterpret_cast<float*>(d_later.data());
        std::fill_n(later, 2 * count, 0.0f);
        for (int tap = 0; tap <= 2 * reach; tap++) {
            PACE_EACH_CARRIER (i, 2 * count)
                later[i] += taps[tap] * repeat[i + 2 * tap];
        }
        PACE_EACH_CARRIER (i, count) {
            d_reading.products[i] +=
                product(product(d_later[i], std::conj(earlier[i])), undo);
            d_reading.energies[i] += 0.5f * (squared(d_later[i]) + squared(earlier[i]));
        }
        for (size_t i = half_taps; i + half_taps < d_reading.slopes.size(); i++) {
            // Either slope alone would be biased where the repeat begins and ends.
            const gr_complex slope =
                0.5f * (slope_at(earlier + i) + product(slope_at(&d_later[i]), undo));
            symbol_reading::slope_products& own = d_reading.slopes[i];
            own.with_change +=
                product(product(d_later[i], undo) - earlier[i], std::conj(slope)).real();
            own.with_slope += squared(slope);
            own.with_turn += product(slope, std::conj(earlier[i])).imag();
        }
    }
}

} // namespace gr::pace
