// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/pilot_patterns.h"

#include "kernel/require.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace gr::pace {
namespace {

// These bound the time and the memory that learning takes.
constexpr int64_t most_symbol_pilots = 8192, most_pilot_patterns = 1024,
                  most_squared_pilots = 2 * most_symbol_pilots * most_symbol_pilots,
                  most_patterns_times_carriers = 1 << 20;
// Pilot symbols to learn from: as many as 2 MB hold, but enough to see a channel fade.
constexpr int history_values = 1 << 18, fewest_history_rows = 128,
              most_history_rows = 512;
//! To a neper. Powers that differ by rounding alone must not make a new pattern.
constexpr double power_levels = 1e3;

void check_amount(int64_t amount, const char* what, int64_t limit)
{
    require(amount <= limit,
            "layout has ",
            amount,
            what,
            ", past the limit of ",
            limit,
            "; mark fewer pilots, or repeat their positions and powers");
}

/*!
 * The widest delay window, in samples, that these pilots sample without aliasing. It
 * follows from their spacing, averaged over four gaps so that pairs and the gap at DC do
 * not mislead, where nine carriers in ten have them at least that dense.
 */
double widest_spread(const bin_order& order,
                     const std::vector<int>& bins,
                     const std::vector<int>& carriers)
{
    const int count = bins.size(), gaps = std::min(4, count - 1);
    if (!gaps)
        return double(order.fft_len) / carriers.size();
    std::vector<int> spans;
    int next = 0;
    for (const int carrier : carriers) {
        while (next < count && order.carrier_of(bins[next]) < carrier)
            next++;
        const int first = std::clamp(next - (gaps + 1) / 2, 0, count - gaps - 1);
        spans.push_back(order.carrier_of(bins[first + gaps]) -
                        order.carrier_of(bins[first]));
    }
    const auto quantile = spans.begin() + int(0.9 * (spans.size() - 1));
    std::nth_element(spans.begin(), quantile, spans.end());
    return order.fft_len / (double(*quantile) / gaps);
}

//! Fills in the rows. Returns the first row of each distinct pattern.
std::vector<int> find_patterns(const layout_grid& grid, std::vector<symbol_pilots>& rows)
{
    std::map<std::vector<int>, int> numbers;
    std::vector<int> first_rows;
    rows.resize(grid.rows());
    for (size_t row = 0; row < rows.size(); row++) {
        symbol_pilots& own = rows[row];
        const gr_complex* const values = grid.pilots_in(row);
        std::vector<int> pattern;
        for (int place = 0; place < grid.fft_len; place++) {
            const int bin = grid.bin_at(place);
            if (values[bin] == 0.0f)
                continue;
            own.bins.push_back(bin);
            own.values.push_back(values[bin]);
            const double power = std::norm(std::complex<double>(values[bin]));
            pattern.push_back(bin);
            pattern.push_back(std::lrint(std::log(power) * power_levels));
        }
        own.filter = pattern.empty()
                         ? -1
                         : numbers.try_emplace(std::move(pattern), first_rows.size())
                               .first->second;
        if (own.filter == int(first_rows.size()))
            first_rows.push_back(row);
    }
    return first_rows;
}

} // namespace

adaptive_spec pilot_spec(const layout_grid& grid)
{
    adaptive_spec spec;
    spec.fft_len = grid.fft_len;
    spec.shifted = grid.shifted;
    spec.n_sync_words = grid.n_sync_words;
    spec.is_data = grid.is_data;
    for (int place = 0; place < grid.fft_len; place++) {
        if (grid.active[grid.bin_at(place)])
            spec.carriers.push_back(place - grid.fft_len / 2);
    }

    const std::vector<int> patterns = find_patterns(grid, spec.rows);
    int64_t most = 0, squares = 0;
    for (const int row : patterns) {
        const int64_t count = spec.rows[row].bins.size();
        most = std::max(most, count);
        squares += count * count;
    }
    check_amount(most, " pilots in one symbol", most_symbol_pilots);
    check_amount(patterns.size(), " distinct pilot patterns", most_pilot_patterns);
    check_amount(squares,
                 " as the sum of its patterns' squared pilot counts",
                 most_squared_pilots);
    check_amount(patterns.size() * spec.carriers.size(),
                 " as its pilot patterns times its carriers",
                 most_patterns_times_carriers);
    for (const int row : patterns)
        spec.resolvable_spread =
            std::max(spec.resolvable_spread,
                     widest_spread(grid, spec.rows[row].bins, spec.carriers));
    spec.history_rows =
        std::clamp<int>(history_values / most, fewest_history_rows, most_history_rows);

    const symbol_pilots* const period = &spec.rows[grid.n_sync_words];
    spec.cycle = shortest_cycle(grid.rows() - grid.n_sync_words, [&](int one, int other) {
        return period[one].bins == period[other].bins;
    });
    if (const auto& slots = grid.slots) {
        spec.precoder = { slots->length, slots->block_origin, slots->bundle_blocks };
        spec.row_cycles = slots->row_cycles;
        spec.partner_delay = slots->partner_delay;
    }
    return spec;
}

} // namespace gr::pace
