// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/prefix_shape.h"

#include <numeric>

namespace gr::pace {
namespace {

//! The paths' powers and delays are known no better than this leaves them.
constexpr double most_coherence = 0.98;

//! The path whose prefix covers the most of these values, with their mean there for its
//! power.
path best_single(const std::vector<double>& values, int guard)
{
    const int size = values.size();
    double sum = 0;
    path best{ 0, -INFINITY };
    for (int i = 0; i < size; i++) {
        sum += values[i] - (i >= guard ? values[i - guard] : 0);
        if (i >= guard - 1 && sum / guard > best.power)
            best = { double(i + 1 - size / 2), sum / guard };
    }
    return best;
}

std::vector<double> aliases(double delay, double spacing, double earliest, double latest)
{
    std::vector<double> found;
    for (delay -= std::floor((delay - earliest) / spacing) * spacing; delay <= latest;
         delay += spacing)
        found.push_back(delay);
    return found;
}

} // namespace

std::vector<double> repeating_share(const waveform& signal,
                                    const std::vector<path>& paths)
{
    const int size = 2 * (signal.guard + signal.margin);
    std::vector<double> shape(size + 1);
    double total = 0;
    const auto step = [&](double place, double height) {
        const double at = std::clamp<double>(place + size / 2, 0, size - 1e-6);
        shape[int(at)] += height * (1 - (at - int(at)));
        shape[int(at) + 1] += height * (at - int(at));
    };
    for (const path& each : paths) {
        step(each.delay - signal.guard, each.power);
        step(each.delay, -each.power);
        total += each.power;
    }
    shape.pop_back();
    double sum = 0;
    for (double& share : shape)
        share = (sum += share) / total;
    return shape;
}

prefix_shape::prefix_shape(const waveform& signal,
                           std::vector<double> coherences,
                           double looks)
    : d_signal(signal),
      d_coherences(std::move(coherences)),
      d_count(looks * signal.width / signal.fft_len)
{
    // The paths may lie towards one side, so it is the lower end that shows the floor.
    const int outer = signal.margin;
    const double least =
        std::min(std::accumulate(d_coherences.begin(), d_coherences.begin() + outer, 0.0),
                 std::accumulate(d_coherences.end() - outer, d_coherences.end(), 0.0)) /
        outer;
    const double by_chance = 1 / std::sqrt(2 * outer * d_count);
    d_floor = least > 2 * by_chance ? std::min(least, most_coherence) : 0;
}

double prefix_shape::log_likelihood(const std::vector<path>& paths) const
{
    const std::vector<double> shape = repeating_share(d_signal, paths);
    double match = 0, norm = 1e-9;
    for (size_t i = 0; i < shape.size(); i++) {
        match += shape[i] * (d_coherences[i] - d_floor);
        norm += shape[i] * shape[i];
    }
    const double height = std::clamp(match / norm, 0.0, most_coherence - d_floor);
    // As correlation_evidence, but a logarithm costs far more than a product.
    constexpr size_t at_once = 64;
    double sum = 0;
    for (size_t first = 0; first < shape.size(); first += at_once) {
        double ratio = 1;
        for (size_t i = first; i < std::min(first + at_once, shape.size()); i++) {
            const double expected = d_floor + height * shape[i],
                         miss = (1 - expected * d_coherences[i]) /
                                (1 - d_floor * d_coherences[i]);
            ratio *= (1 - expected * expected) / ((1 - d_floor * d_floor) * miss * miss);
        }
        sum += std::log(ratio);
    }
    return sum * d_count;
}

void prefix_shape::resolve(std::vector<path>& paths,
                           double alias_spacing,
                           const band_ripple& ripple) const
{
    const double earliest = -d_signal.margin, latest = d_signal.guard + d_signal.margin;
    if (alias_spacing > latest - earliest)
        return;
    double total = 0;
    for (const path& each : paths)
        total += each.power;
    // The ripple also reaches echoes that lie beyond the prefixes' reading.
    const auto candidates = [&](const path& own) {
        const path& main = paths[0];
        std::vector<double> shown;
        if (&own != &main) {
            for (const double delay : aliases(own.delay,
                                              alias_spacing,
                                              main.delay - latest,
                                              main.delay + latest)) {
                if (ripple.shows(delay - main.delay,
                                 own.power * main.power / (total * total)))
                    shown.push_back(delay);
            }
        }
        return shown.empty() ? aliases(own.delay, alias_spacing, earliest, latest)
                             : shown;
    };
    // The strongest path chooses alone at first, and then each given the others.
    for (int round = 0; round < 2; round++) {
        for (size_t n = 0; n < paths.size(); n++) {
            std::vector<path> known(paths.begin(),
                                    round ? paths.end() : paths.begin() + n + 1);
            double best = -INFINITY;
            for (const double delay : candidates(paths[n])) {
                known[n].delay = delay;
                // Without evidence, an echo is taken to lie near the strongest path.
                constexpr double price_of_a_guard = 6;
                const double distance =
                    n ? std::abs(delay - paths[0].delay) / d_signal.guard : 0;
                const double score = log_likelihood(known) - price_of_a_guard * distance;
                if (score > best) {
                    best = score;
                    paths[n].delay = delay;
                }
            }
        }
    }
    add_hidden_echo(paths, alias_spacing, ripple);
}

//! An echo on an alias of the strongest path is one with it to the pilots.
void prefix_shape::add_hidden_echo(std::vector<path>& paths,
                                   double alias_spacing,
                                   const band_ripple& ripple) const
{
    // In resolutions, within which two paths merge.
    constexpr double merging = 2.5;
    // Of the strongest path's power. The gaps that pilots leave make fainter ripples.
    constexpr double faintest = 0.01;
    // The log of the likelihood that it must gain.
    constexpr double by_chance = 8;
    const double reach = merging * d_signal.fft_len / d_signal.width;
    path echo{ 0, 0 };
    for (double lag = alias_spacing; lag < d_signal.guard + d_signal.margin;
         lag += alias_spacing) {
        if (const path own = ripple.echo_near(lag, reach); own.power > echo.power)
            echo = own;
    }
    if (echo.power < faintest)
        return;
    const std::vector<path> known = paths;
    double best = log_likelihood(known) + by_chance;
    for (const double delay :
         { known[0].delay + echo.delay, known[0].delay - echo.delay }) {
        std::vector<path> more = known;
        more.push_back({ delay, echo.power * known[0].power });
        if (const double score = log_likelihood(more); score > best) {
            best = score;
            paths = more;
        }
    }
}

double prefix_shape::cyclic_delay(const std::vector<path>& paths) const
{
    const int guard = d_signal.guard;
    const double delay = best_single(repeating_share(d_signal, paths), guard).delay -
                         best_single(d_coherences, guard).delay;
    if (delay == 0 || 2 * std::abs(delay) > guard)
        return 0;
    constexpr double clearly_more = 1.25, by_chance = 8;
    return log_likelihood(delayed(paths, -delay)) >
                   clearly_more * log_likelihood(paths) + by_chance
               ? delay
               : 0;
}

bool prefix_shape::agrees_with(const std::vector<path>& paths, bool are_sure) const
{
    const int guard = d_signal.guard;
    const path best = best_single(d_coherences, guard);
    const double single = log_likelihood({ { best.delay, 1 } }),
                 own = log_likelihood(paths);
    // Tones repeat everywhere, a little more in some places. Over them, or where they
    // could be too faint to show, the prefixes must stand out beyond doubt.
    constexpr double significant = 30, faint = 0.25;
    if (best.power < std::max(3 * d_floor, faint) && std::max(single, own) < significant)
        return false;
    // Wrong pilots seem to have paths everywhere, and fit 0.6 to 0.8 as well. The margins
    // are for chance, and for edges that are a sample off.
    constexpr double by_chance = 4;
    const double least_share = std::min(are_sure ? 0.35 : 1, 0.95 - 2.0 / guard);
    return own > least_share * single - by_chance - std::sqrt(std::abs(single));
}

} // namespace gr::pace
