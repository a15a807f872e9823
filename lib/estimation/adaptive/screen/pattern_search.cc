// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/screen/pattern_search.h"

#include "estimation/adaptive/screen/alignment.h"

namespace gr::pace {
namespace {

//! So many pilots of a symbol, against so many neighbours each, say enough.
constexpr size_t searched_pilots = 48;
constexpr int neighbours = 3;
//! Bounds the cost for a long pattern.
constexpr int largest_offset = 256;
//! In log-likelihood. A click is coherent too, so one symbol can give only a part.
constexpr double certain_place = 60, most_of_one_symbol = 15;
//! The best place must have this many times the evidence of the present one.
constexpr double advantage = 3;
//! A search gives up after so many pilot symbols. It then rests as long again for each
//! failure, up to a limit, as most streams without a channel have no signal.
constexpr int longest_search = 16, longest_rest = 8;

} // namespace

pattern_search::pattern_search(const pilot_grid& grid)
    : d_grid(grid),
      d_period(grid.spec.rows.size() - grid.spec.n_sync_words)
{
    // Symbols are lost far more often than they come twice. A packet's next tag finds its
    // place.
    for (int n = 0;
         n < (grid.spec.n_sync_words ? 1 : std::min(d_period, 2 * largest_offset));
         n++)
        d_offsets.push_back(n % 2 ? (n + 1) / 2 : (d_period - n / 2) % d_period);
}

//! About -1 for noise.
double pattern_search::evidence(const ArrayXcf& phasors, size_t row) const
{
    const symbol_pilots& pilots = d_grid.spec.rows[row];
    const size_t count = std::min(pilots.bins.size(), searched_pilots),
                 first = (pilots.bins.size() - count) / 2;
    if (count <= neighbours)
        return 0;
    ArrayXcf channel(count);
    for (size_t i = 0; i < count; i++)
        channel[i] =
            product(phasors[pilots.bins[first + i]], std::conj(pilots.values[first + i]));
    const double power = powers_of(channel).mean();
    double sum = -1;
    for (int step = 1; step <= neighbours && power > 0; step++)
        sum += pace::power(gr_complex(neighbour_product(channel, step))) / square(power) /
                   (count - step) -
               1;
    return std::min(sum, most_of_one_symbol);
}

std::optional<int> pattern_search::take(const std::vector<const gr_complex*>& symbols,
                                        const framing& place)
{
    if (d_symbols++ < 0)
        return std::nullopt;
    if (d_symbols == 1)
        d_scores.setZero(d_offsets.size());
    for (const gr_complex* symbol : symbols) {
        const ArrayXcf phasors =
            ArrayXcf::Map(symbol, d_grid.spec.fft_len).unaryExpr([](gr_complex value) {
                const double size = std::sqrt(power(value));
                return size > 1e-30 && size < 1e30 ? value / float(size) : gr_complex();
            });
        for (size_t n = 0; n < d_offsets.size(); n++)
            d_scores[n] += evidence(phasors, place.row(d_offsets[n])) / symbols.size();
    }
    if (Index best;
        d_scores.maxCoeff(&best) > std::max(certain_place, advantage * d_scores[0]) &&
        best) {
        d_symbols = d_failures = 0;
        return d_offsets[best];
    }
    const bool is_in_step = d_scores[0] > certain_place;
    if (is_in_step || d_symbols >= longest_search * d_grid.pilot_interval)
        d_symbols *= -std::min(d_failures++, longest_rest);
    return is_in_step ? std::optional(0) : std::nullopt;
}

} // namespace gr::pace
