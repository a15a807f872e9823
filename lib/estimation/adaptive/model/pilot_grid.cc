// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/pilot_grid.h"

#include "kernel/require.h"

#include <algorithm>
#include <map>

namespace gr::pace {
namespace {

//! The distance at which the pilots repeat most often, alone or in groups as NR's pairs
//! do.
int spacing_of(const ArrayXi& carriers)
{
    constexpr Index largest_group = 3;
    // A larger group must be clearly more regular.
    constexpr double advantage = 1.2;
    int best = 1;
    double best_share = 0;
    for (Index group = 1; group <= largest_group && 2 * group <= carriers.size();
         group++) {
        std::map<int, int> counts;
        for (Index i = group; i < carriers.size(); i++)
            counts[carriers[i] - carriers[i - group]]++;
        const auto most =
            std::max_element(counts.begin(), counts.end(), [](auto a, auto b) {
                return a.second < b.second;
            });
        if (const double share = double(most->second) / (carriers.size() - group);
            share > advantage * best_share) {
            best = most->first;
            best_share = share;
        }
    }
    return best;
}

Index place_of(const ArrayXi& carriers, int carrier)
{
    return std::lower_bound(carriers.begin(), carriers.end(), carrier) - carriers.begin();
}

pilot_comb comb_of_row(const symbol_pilots& pilots, const adaptive_spec& spec)
{
    const Index size = pilots.bins.size();
    pilot_comb comb{ ArrayXi(size), ArrayXi(size), ArrayXf(size) };
    for (Index i = 0; i < size; i++) {
        const int bin = pilots.bins[i], half = spec.fft_len / 2;
        comb.carriers[i] = spec.shifted ? bin - half : (bin + half) % spec.fft_len - half;
        comb.powers[i] = squared(pilots.values[i]);
    }
    comb.spacing = spacing_of(comb.carriers);
    return comb;
}

} // namespace

std::pair<Index, Index> carrier_span::within(const ArrayXi& carriers) const
{
    const Index from = place_of(carriers, first);
    return { from, place_of(carriers, end) - from };
}

pilot_grid::pilot_grid(adaptive_spec given) : spec(std::move(given))
{
    check_fft_len(spec.fft_len);
    require(size_t(spec.n_sync_words) < spec.rows.size() && !spec.carriers.empty() &&
                spec.is_data.size() == spec.rows.size() * spec.fft_len,
            "the layout's parts do not fit together");
    std::vector<int> used;
    int pilot_symbols = 0;
    for (size_t n = 0; n < spec.rows.size(); n++) {
        check_pilots(spec.rows[n], spec.fft_len);
        if (comb_of(n) == int(combs.size())) {
            combs.push_back(comb_of_row(spec.rows[n], spec));
            used.insert(
                used.end(), combs.back().carriers.begin(), combs.back().carriers.end());
            if (combs.back().size() > combs[densest].size())
                densest = comb_of(n);
        }
        require(comb_of(n) < int(combs.size()), "the layout's patterns are out of order");
        pilot_symbols += comb_of(n) >= 0;
    }
    require(!used.empty(), "the layout has no pilots");
    std::sort(used.begin(), used.end());
    used.erase(std::unique(used.begin(), used.end()), used.end());
    pilot_carriers = ArrayXi::Map(used.data(), used.size());
    for (pilot_comb& comb : combs)
        comb.places = comb.carriers.unaryExpr(
            [&](int carrier) { return int(place_of(pilot_carriers, carrier)); });
    carriers = ArrayXi::Map(spec.carriers.data(), spec.carriers.size());
    band = { std::min(used.front(), spec.carriers.front()),
             std::max(used.back(), spec.carriers.back()) + 1 };
    joint_spacing = spacing_of(pilot_carriers);
    pilot_interval = double(spec.rows.size()) / pilot_symbols;
}

std::vector<carrier_span> pilot_grid::bundles(int blocks) const
{
    if (blocks == 0)
        return { band };
    const int width = blocks * block_carriers;
    std::vector<carrier_span> spans;
    for (int first = band.first; first < band.end; first = spans.back().end)
        spans.push_back(
            { first,
              std::min(first + width - (first - spec.precoder.block_origin) % width,
                       band.end) });
    return spans;
}

ArrayXd between_pilots(const pilot_grid& grid, const ArrayXd& shape)
{
    const ArrayXi& pilots = grid.pilot_carriers;
    ArrayXd all(grid.band.width());
    Index next = 0;
    for (int carrier = grid.band.first; carrier < grid.band.end; carrier++) {
        next += next < pilots.size() && pilots[next] < carrier;
        const double low = shape[std::max<Index>(next - 1, 0)],
                     high = shape[std::min(next, pilots.size() - 1)];
        // A spur on one pilot does not spread to the data beside it.
        all[carrier - grid.band.first] = next < pilots.size() && pilots[next] == carrier
                                             ? high
                                         : std::min(low, high) > 1 ? std::sqrt(low * high)
                                                                   : std::min(low, high);
    }
    return all;
}

} // namespace gr::pace
