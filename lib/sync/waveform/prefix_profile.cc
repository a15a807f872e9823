// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/prefix_profile.h"

#include "estimation/adaptive/model/chance.h"
#include "kernel/carrier_values.h"

namespace gr::pace {
namespace {

//! Of the strongest path's power. The alias of a weaker one is too unsure.
constexpr double faintest_first_path = 0.05;
//! Likewise. One spoiled pilot makes weaker ones, and they must not move the window
//! about.
constexpr double least_placed = 0.005;

//! The interference, times the FFT's length, of a path at `delay` in the window.
double interference(double delay, int guard)
{
    // A path between two samples has tails, which reach out of the guard.
    constexpr double tail = 0.2;
    const auto beyond = [](double inside) {
        return inside < 0 ? tail - inside : tail / (1 + inside);
    };
    return beyond(delay) + beyond(guard - delay);
}

} // namespace

prefix_profile::prefix_profile(const waveform& signal, size_t antennas)
    : d_signal(&signal),
      d_antennas(antennas),
      d_products(2 * (signal.guard + signal.margin)),
      d_energies(d_products.size()),
      d_weights(d_products.size())
{
    focus({ { signal.guard / 2.0, 1 } }, 0);
}

PACE_WIDE_VECTORS double prefix_profile::compare(const symbol_reading& reading)
{
    float real = 0, imag = 0, energy = 0;
    PACE_EACH_CARRIER (i, d_weights.size()) {
        real += d_weights[i] * reading.products[i].real();
        imag += d_weights[i] * reading.products[i].imag();
        energy += d_weights[i] * reading.energies[i];
    }
    d_latest = { { real, imag }, energy, 1 };
    return correlation_evidence(latest_coherence(), usual_coherence(), d_count);
}

bool prefix_profile::fails_to_repeat() const
{
    // Of the usual coherence. A new echo leaves more.
    constexpr double most_left = 0.55;
    const size_t count = std::min(d_accepted, d_residues.size());
    if (!(latest_coherence() < most_left * usual_coherence()) || count == 0)
        return false;
    // The lower quartile is noise's even if most of those symbols were misplaced.
    auto residues = d_residues;
    std::nth_element(
        residues.begin(), residues.begin() + count / 4, residues.begin() + count);
    // In deviations. The margin is for the quartile's own error.
    constexpr double certain = 5, margin = 1.25;
    const double noise = residues[count / 4] / chi2_limit(d_count, lower_quartile);
    return d_latest.energy - d_latest.product.real() >
           margin * noise * chi2_limit(d_count, certain);
}

PACE_WIDE_VECTORS void prefix_profile::accept(const symbol_reading& reading,
                                              int64_t position)
{
    if (!(d_latest.energy > 0))
        return;
    d_residues[d_accepted++ % d_residues.size()] =
        d_latest.energy - d_latest.product.real();
    // An impulse then counts for no more than a symbol.
    constexpr double loudest = 3;
    const float gain =
        d_usual.energy > 0
            ? std::min(loudest * d_usual.energy / (d_usual.looks * d_latest.energy), 1.0)
            : 1;
    d_recent = { d_recent.product + double(gain) * d_latest.product,
                 d_recent.energy + gain * d_latest.energy,
                 d_recent.looks + 1 };
    d_recent_size += gain * std::abs(d_latest.product);
    for (size_t i = 0; i < reading.slopes.size(); i++) {
        const float weight = gain * d_weights[i];
        d_recent_slopes.with_change += weight * reading.slopes[i].with_change;
        d_recent_slopes.with_slope += weight * reading.slopes[i].with_slope;
        d_recent_slopes.with_turn += weight * reading.slopes[i].with_turn;
    }
    // A much longer prefix has another shape.
    if (4 * d_signal->repeat(position) > 5 * d_signal->guard + 4)
        return;
    PACE_EACH_CARRIER (i, d_weights.size()) {
        d_products[i] += gain * reading.products[i];
        d_energies[i] += gain * reading.energies[i];
    }
    d_looks++;
}

radio_errors prefix_profile::settle(double kept)
{
    const auto slopes = std::exchange(d_recent_slopes, { });
    const weighed recent = std::exchange(d_recent, { });
    const double sizes = std::exchange(d_recent_size, 0);
    d_usual = { kept * d_usual.product + recent.product,
                kept * d_usual.energy + recent.energy,
                kept * d_usual.looks + recent.looks };
    for (int i = 0; i < size() && kept < 1; i++) {
        d_products[i] *= kept;
        d_energies[i] *= kept;
    }
    d_looks *= kept;
    const double seen =
        std::min(std::abs(recent.product) / recent.energy, usual_coherence());
    if (!(seen > 0))
        return { };
    // Tones and steady pilots pull the angle by about this many carriers.
    constexpr double bias = 1e-3;
    // Of the turn, in radians. Each antenna has its own noise.
    const double variance =
        (1 - seen * seen) / (2 * seen * seen * d_count * d_antennas * recent.looks);
    radio_errors found{ { std::arg(recent.product) / (2 * M_PI),
                          bias * bias + variance / (4 * M_PI * M_PI) },
                        { } };
    // Of the symbols' turns, twice the scatter that noise gives is seldom chance. So few
    // measure it roughly, so the last few corrections count too.
    constexpr double by_chance = 2, doppler_memory = 0.75;
    const double scatter = 2 * (1 - std::abs(recent.product) / sizes),
                 excess = std::max(scatter - by_chance * variance * recent.looks, 0.0);
    const double memory = kept < 1 && d_usual.looks > recent.looks ? doppler_memory : 0;
    d_doppler_variance = memory * d_doppler_variance +
                         (1 - memory) * excess / (4 * M_PI * M_PI * recent.looks);
    // Least squares for the repeat's lateness, with its turn as a second unknown.
    const double centre = slopes.with_turn / recent.energy,
                 spread = (slopes.with_slope - centre * slopes.with_turn) / recent.energy;
    if (spread > 0) {
        const double late = (centre * recent.product.imag() - slopes.with_change) /
                            (seen * spread * recent.energy);
        const double size = d_signal->fft_len;
        found.stretch = { late / size, variance / (spread * size * size) };
    }
    return found;
}

double prefix_profile::usual_coherence() const
{
    return d_usual.energy > 0 ? std::min(std::abs(d_usual.product) / d_usual.energy, 1.0)
                              : 0;
}

prefix_shape prefix_profile::shape() const
{
    std::vector<double> values(size());
    if (!(std::abs(d_usual.product) > 0))
        return { *d_signal, values, 0 };
    const gr_complex undo(std::conj(d_usual.product) / std::abs(d_usual.product));
    for (int i = 0; i < size(); i++)
        values[i] = d_energies[i] > 0
                        ? std::clamp(product(d_products[i], undo).real() / d_energies[i],
                                     -1.0f,
                                     1.0f)
                        : 0;
    return { *d_signal, std::move(values), d_looks };
}

prefix_profile::placement prefix_profile::place(const std::vector<path>& paths) const
{
    const int guard = d_signal->guard;
    placement found{ 0, paths[0].delay };
    // Counted from the strongest path, so that every burst on a channel is cut alike.
    constexpr int most_trials = 48;
    const double stride = std::max(double(guard) / most_trials, 0.25);
    double least = INFINITY, best_lead = 0;
    const auto try_lead = [&](double lead) {
        const double window = paths[0].delay - lead;
        double sum = 0;
        for (const path& each : paths)
            sum += each.power > least_placed * paths[0].power
                       ? each.power * interference(each.delay - window, guard)
                       : 0;
        if (sum < least) {
            least = sum;
            best_lead = lead;
        }
    };
    for (double lead = 0; lead <= guard; lead += stride)
        try_lead(lead);
    // Echoes may leave less room than a stride.
    for (double step = stride / 2; step > 0.5; step /= 2) {
        for (const double lead : { best_lead - step, best_lead + step })
            try_lead(std::clamp<double>(lead, 0, guard));
    }
    found.window = paths[0].delay - best_lead;

    for (const path& each : paths) {
        if (each.power > faintest_first_path * paths[0].power &&
            each.delay > found.window - 1)
            found.first_path = std::min(found.first_path, each.delay);
    }

    // What does not repeat is noise, and the paths that a window from there would miss.
    const std::complex<double> undo =
        std::conj(d_usual.product) / std::abs(d_usual.product);
    if (!(d_looks > 0 && std::isfinite(undo.real())))
        return found;
    std::vector<double> sums{ 0 };
    for (int i = 0; i < size(); i++)
        sums.push_back(sums.back() + d_energies[i] -
                       (std::complex<double>(d_products[i]) * undo).real());
    // An echo near the guard's end leaves only a few samples that repeat on every path.
    for (int radius = std::max(guard / 16, 1); radius > 0; radius /= 4)
        avoid_missed_paths(sums, radius, found);
    return found;
}

void prefix_profile::avoid_missed_paths(const std::vector<double>& sums,
                                        int radius,
                                        placement& found) const
{
    const auto unrepeated = [&](int i) {
        return sums[i + radius + 1] - sums[i - radius];
    };
    const int middle = size() / 2, last = size() - radius - 1;
    const int own = std::clamp<int>(std::lround(found.window) + middle, radius, last);
    int best = own;
    for (int i = radius; i <= last; i++)
        best = unrepeated(i) < unrepeated(best) ? i : best;
    const double count = d_looks * (2 * radius + 1) * d_signal->width / d_signal->fft_len;
    // An echo this far under the signal does no harm.
    constexpr double negligible = 1e-3;
    // Steady pilots, and symbols that are read twice, scatter it more than noise would.
    constexpr double margin = 1.3;
    const double limit = margin * unrepeated(best) *
                             chi2_limit(count, one_in_a_thousand) /
                             std::max(chi2_limit(count, -one_in_a_thousand), 1e-3) +
                         negligible * d_energies[best] * (2 * radius + 1);
    // The window may stand at the very end of the samples that repeat.
    for (int i = std::max(own - radius, radius); i <= std::min(own + radius, last); i++) {
        if (unrepeated(i) <= limit)
            return;
    }
    int nearest = best;
    for (const int step = own > best ? 1 : -1; unrepeated(nearest + step) <= limit;)
        nearest += step;
    found.window = nearest + std::clamp((best - nearest) / 2, -radius, radius) - middle;
    if (own > best)
        found.first_path =
            std::min<double>(found.first_path, nearest + radius + 1 - middle);
}

void prefix_profile::focus(const std::vector<path>& paths, double coherence)
{
    // The likelihood's own weights, as if noise were never weaker than this leaves it.
    constexpr double most_coherence = 0.95;
    coherence = std::min(coherence, most_coherence);
    const std::vector<double> shape = repeating_share(*d_signal, paths);
    double sum = 0, squares = 0;
    for (int i = 0; i < size(); i++) {
        const double share = std::max(shape[i], 0.0);
        sum += d_weights[i] = share * share / (1 - std::pow(coherence * share, 2));
        squares += d_weights[i] * d_weights[i];
    }
    for (float& weight : d_weights)
        weight /= std::max(sum, 1e-9);
    d_count = sum * sum / std::max(squares, 1e-18) * d_signal->width / d_signal->fft_len;
}

} // namespace gr::pace
