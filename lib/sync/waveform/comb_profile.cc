// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/comb_profile.h"

#include "estimation/adaptive/model/chance.h"
#include "kernel/carrier_values.h"
#include "sync/significance.h"

#include <numeric>

namespace gr::pace {
namespace {

//! Of the mean. Sidelobes and a slip by a fraction of a sample put this much anywhere.
constexpr float least_floor = 0.03f;
//! A channel with more unknowns than this share of the pilots would fit anything.
constexpr double most_unknowns = 0.6;
//! The sums over cells are too rough to show a better fit.
constexpr double best_share = 0.99;
constexpr size_t most_paths = 16;
//! In resolutions. Fading moves a profile's middle by about this much.
constexpr double least_timing_error = 0.1;

//! The log of the number of ways to choose, by Stirling.
double log_choices(double count, double chosen)
{
    const double share = chosen / count;
    return share < 1 ? -chosen * std::log(share) - (count - chosen) * std::log1p(-share)
                     : 0;
}

} // namespace

comb_profile::comb_profile(const waveform& signal, const comb_kind& kind)
    : d_signal(&signal),
      d_kind(&kind),
      d_sum(kind.size),
      d_recent(kind.size)
{
}

PACE_WIDE_VECTORS double comb_profile::compare(const std::vector<float>& profile) const
{
    if (d_inverse.empty())
        return 0;
    float whitened = 0;
    PACE_EACH_CARRIER (i, profile.size())
        whitened += profile[i] * d_inverse[i];
    return -d_kind->count * (d_mean_log + std::log(whitened / profile.size()));
}

PACE_WIDE_VECTORS void comb_profile::accept(const std::vector<float>& profile)
{
    PACE_EACH_CARRIER (i, profile.size())
        d_recent[i] += profile[i];
    d_recent_looks++;
}

PACE_WIDE_VECTORS measurement comb_profile::settle(double kept, double coherence)
{
    if (d_recent_looks == 0)
        return { };
    const measurement late = lateness();
    const float share = kept;
    PACE_EACH_CARRIER (i, d_sum.size()) {
        d_sum[i] = share * d_sum[i] + d_recent[i];
        d_recent[i] = 0;
    }
    d_looks = kept * d_looks + std::exchange(d_recent_looks, 0);

    // The median is noise's unless paths are everywhere, and then coherence shows it.
    constexpr size_t most_sorted = 64;
    const size_t stride = std::max<size_t>(d_sum.size() / most_sorted, 1);
    std::array<float, most_sorted> some;
    const size_t count = d_sum.size() / stride;
    for (size_t i = 0; i < count; i++)
        some[i] = d_sum[i * stride];
    std::nth_element(some.begin(), some.begin() + count / 2, some.begin() + count);
    const double filled = std::min(double(d_kind->count) / d_kind->places, 1.0);
    d_floor = std::min(some[count / 2] / d_looks / chi2_limit(d_looks, 0),
                       1 - coherence * filled);
    d_least_path = d_floor * chi2_limit(d_looks, one_in_a_thousand);

    d_inverse.resize(d_sum.size());
    const float floor = std::max(d_floor, least_floor), per_look = 1 / d_looks;
    PACE_EACH_CARRIER (i, d_sum.size()) {
        const float mean = d_sum[i] * per_look;
        d_inverse[i] = 1 / (mean > d_least_path ? std::max(mean, floor) : floor);
    }
    // A logarithm costs far more than a product, and eight of these cannot overflow.
    d_mean_log = 0;
    for (auto cell = d_inverse.begin(); cell < d_inverse.end(); cell += 8)
        d_mean_log -= std::log(std::accumulate(cell, cell + 8, 1.0, std::multiplies()));
    d_mean_log /= d_inverse.size();
    return late;
}

//! From a parabola through the recent profile's correlation with the mean.
measurement comb_profile::lateness() const
{
    if (d_inverse.empty())
        return { };
    const int mask = d_kind->size - 1;
    double early = 0, middle = 0, late = 0, peak = 0;
    const float least = d_least_path * d_looks;
    for (int cell = 0; cell <= mask; cell++) {
        if (d_sum[cell] > least) {
            const double excess = d_sum[cell] - least;
            early += excess * d_recent[(cell - 1) & mask];
            middle += excess * d_recent[cell];
            late += excess * d_recent[(cell + 1) & mask];
            peak = std::max(peak, excess / d_looks);
        }
    }
    const double curve = std::max(2 * middle - early - late, std::abs(late - early) / 2);
    if (!(curve > 0))
        return { };
    // Noise's part is near the Cramer-Rao bound of the strongest path, and a flat profile
    // shows nothing.
    const double variance =
        least_timing_error * least_timing_error + 0.3 * d_floor / (peak * d_recent_looks);
    const double flatness = std::max(0.1 * middle / curve, 1.0);
    return { (late - early) / (2 * curve) * cell_len(),
             variance * std::pow(flatness * resolution(), 2) };
}

std::pair<int, int> comb_profile::range() const
{
    const int first = std::floor(-d_signal->margin / cell_len()),
              count =
                  std::ceil((d_signal->guard + 2 * d_signal->margin) / cell_len()) + 1,
              period = std::clamp<int>(
                  std::lround(alias_spacing() / cell_len()), 2, d_kind->size);
    if (count <= period)
        return { first, count };
    const int from = first + (count - period) / 2;
    int strongest = from;
    for (int cell = from; cell < from + period; cell++)
        strongest = mean_at(cell) > mean_at(strongest) ? cell : strongest;
    return { strongest - period / 2, period };
}

comb_profile::fit comb_profile::explain() const
{
    fit result;
    if (d_looks == 0)
        return result;
    const auto [first, count] = range();
    std::vector<float> cells(count);
    for (int n = 0; n < count; n++)
        cells[n] = mean_at(first + n);
    // A cell is this share of an unknown.
    const double density = double(d_kind->places) / d_kind->size;
    const auto try_channel = [&](double sum, int taken, double price) {
        result.significance =
            std::max(result.significance,
                     significance(std::min(sum / d_kind->size, best_share),
                                  d_looks * taken * density,
                                  d_looks * d_kind->places) -
                         price);
    };

    const int length = std::ceil((d_signal->guard + 2 * resolution()) / cell_len());
    if (const double unknowns = length * density;
        unknowns < most_unknowns * d_kind->count) {
        double sum = 0, most = 0;
        for (int n = 0; n < count + length - 1; n++) {
            sum += mean_at(first + n) - (n >= length ? mean_at(first + n - length) : 0);
            most = n >= length - 1 && n < std::max(count, length) + length / 4
                       ? std::max(most, sum)
                       : most;
        }
        try_channel(most, length, std::log(std::max(count * density, 1.0)));
        result.within_guard = (most * density - unknowns) / (d_kind->count - unknowns);
    }

    std::sort(cells.begin(), cells.end(), std::greater());
    result.above_floor = 1 - cells[count * 3 / 4] / chi2_limit(d_looks, lower_quartile);
    double sum = 0;
    for (int taken = 1, next = std::ceil(1 / density);
         taken <= count && taken * density < most_unknowns * d_kind->count + 1;
         taken++) {
        sum += cells[taken - 1];
        if (taken == next) {
            try_channel(sum, taken, log_choices(count * density, taken * density));
            next += 1 + next / 3;
        }
    }
    return result;
}

std::vector<path> comb_profile::paths() const
{
    const auto [first, count] = range();
    std::vector<path> peaks;
    path strongest{ d_signal->guard / 2.0, 0 };
    for (int cell = first; cell < first + count; cell++) {
        const double before = mean_at(cell - 1), own = mean_at(cell),
                     after = mean_at(cell + 1);
        if (!(own > before && own >= after))
            continue;
        const double offset = (after - before) / (2 * (2 * own - before - after));
        const path peak{ (cell + offset) * cell_len(), own - d_floor };
        strongest = peak.power > strongest.power ? peak : strongest;
        if (own > d_least_path)
            peaks.push_back(peak);
    }
    std::sort(peaks.begin(), peaks.end(), [](const path& a, const path& b) {
        return a.power > b.power;
    });
    std::vector<path> found{ { strongest.delay, std::max(strongest.power, 1e-6) } };
    for (size_t n = 1; n < peaks.size() && found.size() < most_paths; n++) {
        // The envelope of the stronger paths' sidelobes, which may add in phase.
        double sidelobes = 0;
        for (const path& other : found) {
            const double angle = M_PI * (peaks[n].delay - other.delay) / alias_spacing();
            sidelobes += std::sqrt(other.power) * resolution() /
                         (alias_spacing() * std::max(std::abs(std::sin(angle)), 1e-3));
        }
        if (std::sqrt(peaks[n].power) > 1.3 * sidelobes)
            found.push_back(peaks[n]);
    }
    return found;
}

} // namespace gr::pace
