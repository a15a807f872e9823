// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/snapshots.h"

#include <algorithm>
#include <map>

namespace gr::pace {
namespace {

// A fit's cost grows with its values and its groups, and its accuracy ever more slowly.
constexpr Index most_values = 1 << 14, fewest_snapshots = 32, most_snapshots = 256;
constexpr size_t most_windows = 32, most_groups = 16;
//! A window that a gap has emptied further than this is too noisy to count as a look.
constexpr double least_fill = 0.6;

ArrayXd noise_of(const pilot_comb& comb, const ArrayXd& shape)
{
    return shape(comb.places) / comb.powers.cast<double>();
}

} // namespace

snapshot_groups symbol_snapshots(const pilot_grid& grid,
                                 const symbol_list& history,
                                 const ArrayXd& noise_shape)
{
    const size_t count = std::clamp(
        most_values / grid.combs[grid.densest].size(), fewest_snapshots, most_snapshots);
    // The newest show any change, and the rest spread out to see a slow channel at its
    // fullest.
    const size_t newest = std::min(count / 2, history.size()),
                 older = history.size() - newest, spread = std::min(count / 2, older);
    std::map<int, symbol_list> by_comb;
    for (size_t n = newest + spread; n-- > 0;) {
        const pilot_symbol* screened =
            history[n < spread ? n * older / spread : older + n - spread];
        if (by_comb.size() < most_groups || by_comb.count(screened->comb))
            by_comb[screened->comb].push_back(screened);
    }
    snapshot_groups groups;
    for (const auto& [number, own] : by_comb) {
        const pilot_comb& comb = grid.combs[number];
        snapshots group{ comb.carriers,
                         MatrixXcd(comb.size(), own.size()),
                         noise_of(comb, noise_shape),
                         ArrayXd(own.size()),
                         comb.spacing };
        for (size_t n = 0; n < own.size(); n++) {
            group.values.col(n) = own[n]->values.cast<wide_complex>();
            group.times[n] = own[n]->time - history.back()->time;
        }
        groups.push_back(std::move(group));
    }
    return groups;
}

snapshot_groups
split_into_bundles(const pilot_grid& grid, const snapshot_groups& groups, int blocks)
{
    // One that is much noisier than the rest would have to be a group of its own.
    constexpr double noisiest = 2;
    const std::vector<carrier_span> bundles = grid.bundles(blocks);
    snapshot_groups split;
    for (const snapshots& group : groups) {
        Index size = 0;
        for (const carrier_span& bundle : bundles)
            size = std::max(size, bundle.within(group.carriers).second);
        std::vector<std::pair<double, Index>> whole;
        for (const carrier_span& bundle : bundles) {
            if (const auto [first, count] = bundle.within(group.carriers); count == size)
                whole.emplace_back(group.noise.segment(first, size).mean(), first);
        }
        std::sort(whole.begin(), whole.end());
        while (whole.back().first > noisiest * whole[whole.size() / 2].first)
            whole.pop_back();
        const Index looks = group.values.cols(), first = whole[whole.size() / 2].second;
        snapshots part{ group.carriers.segment(first, size),
                        MatrixXcd(size, looks * whole.size()),
                        group.noise.segment(first, size),
                        group.times.replicate(whole.size(), 1),
                        group.spacing };
        for (size_t n = 0; n < whole.size(); n++)
            part.values.middleCols(n * looks, looks) =
                group.values.middleRows(whole[n].second, size);
        split.push_back(std::move(part));
    }
    return split;
}

void merge(snapshot_groups& pooled, const snapshot_groups& more)
{
    // Windows that differ by a symbol or two have about the same noise.
    constexpr double same_noise = 0.1;
    const size_t earlier = pooled.size();
    for (const snapshots& group : more) {
        const auto alike = std::find_if(
            pooled.begin(), pooled.begin() + earlier, [&](const snapshots& each) {
                return each.carriers.size() == group.carriers.size() &&
                       (each.carriers == group.carriers).all() &&
                       ((each.noise - group.noise).abs() < same_noise * each.noise).all();
            });
        if (alike == pooled.begin() + earlier) {
            pooled.push_back(group);
            continue;
        }
        const Index added = group.times.size(), looks = alike->times.size() + added;
        alike->values.conservativeResize(Eigen::NoChange, looks);
        alike->times.conservativeResize(looks);
        alike->values.rightCols(added) = group.values;
        alike->times.tail(added) = group.times;
    }
}

averaged_snapshots::averaged_snapshots(const pilot_grid& grid,
                                       const symbol_list& history,
                                       const ArrayXd& noise_shape,
                                       int length,
                                       double phase_rate)
    : length(length),
      d_grid(grid)
{
    struct sum {
        ArrayXcf values;
        double weight = 0, squared_weight = 0, time = 0, squared_time = 0;
    };
    const int64_t now = history.back()->time;
    std::vector<std::pair<double, std::map<int, sum>>> windows;
    std::map<int, int> times_in_cycle;
    std::map<int, double> fullest;
    for (size_t end = history.size(); end > 0 && windows.size() < most_windows;) {
        const int64_t last = history[end - 1]->time;
        const double middle = last - (length - 1) / 2.0;
        std::map<int, sum> sums;
        size_t n = end, next = end - 1;
        bool is_broken = false;
        for (; n > 0 && history[n - 1]->time > last - length && !is_broken; n--) {
            const pilot_symbol& screened = *history[n - 1];
            is_broken =
                screened.is_break && screened.time > last - length + grid.spec.cycle;
            if (screened.time > middle || is_broken)
                next = n - 1;
            if (screened.is_sync_word)
                continue;
            const double offset = screened.time - middle,
                         weight = square(std::cos(M_PI * offset / (length + 1)));
            sum& to = sums[screened.comb];
            if (to.weight == 0)
                to.values.setZero(screened.values.size());
            to.values +=
                screened.values *
                gr_complex(std::polar(weight, phase_rate * (now - screened.time)));
            to.weight += weight;
            to.squared_weight += square(weight);
            to.time += weight * offset;
            to.squared_time += weight * square(offset);
            times_in_cycle.emplace(screened.comb, screened.time - now);
        }
        if (!is_broken && history.front()->time <= last - length + grid.spec.cycle) {
            for (const auto& [comb, each] : sums)
                fullest[comb] = std::max(fullest[comb], each.weight);
            windows.emplace_back(middle - now, std::move(sums));
        }
        // The newest show any change, and the rest spread out to see a slow channel at
        // its fullest.
        const size_t left = most_windows - windows.size();
        end = left && left <= most_windows / 2 ? std::min(next, end - end / (left + 1))
                                               : next;
    }
    const auto is_sparse = [&](const auto& window) {
        return std::any_of(fullest.begin(), fullest.end(), [&](const auto& most) {
            const auto own = window.second.find(most.first);
            return own == window.second.end() ||
                   own->second.weight < least_fill * most.second;
        });
    };
    windows.erase(std::remove_if(windows.begin(), windows.end(), is_sparse),
                  windows.end());
    if (windows.empty() || fullest.size() > most_groups)
        return;

    for (const auto& [number, most] : fullest) {
        const pilot_comb& comb = grid.combs[number];
        snapshots group{ comb.carriers,
                         MatrixXcd(comb.size(), windows.size()),
                         { },
                         ArrayXd(windows.size()),
                         comb.spacing };
        double noise_gain = 0;
        for (size_t n = 0; n < windows.size(); n++) {
            const sum &own = windows[n].second[number],
                      &first = windows[n].second.begin()->second;
            group.values.col(n) = own.values.cast<wide_complex>() * (1 / own.weight);
            group.times[n] = windows[n].first + own.time / own.weight;
            noise_gain += own.squared_weight / square(own.weight) / windows.size();
            d_centre_spread =
                std::max(d_centre_spread,
                         std::abs(own.time / own.weight - first.time / first.weight));
            d_width_spread = std::max(d_width_spread,
                                      std::abs(own.squared_time / own.weight -
                                               first.squared_time / first.weight));
        }
        group.noise = noise_of(comb, noise_shape) * noise_gain;
        by_comb.push_back(std::move(group));
        d_times_in_cycle.push_back(times_in_cycle[number]);
    }
}

snapshots averaged_snapshots::joined(double phase_rate) const
{
    const carrier_span band = d_grid.band;
    ArrayXd precision = ArrayXd::Zero(band.width());
    ArrayXi is_pilot = ArrayXi::Zero(band.width());
    for (const snapshots& group : by_comb) {
        precision(group.carriers - band.first) += group.noise.inverse();
        is_pilot(group.carriers - band.first) = 1;
    }
    const Index size = is_pilot.sum();
    snapshots all{ ArrayXi(size),
                   MatrixXcd::Zero(size, by_comb[0].values.cols()),
                   ArrayXd(size),
                   by_comb[0].times,
                   d_grid.joint_spacing };
    ArrayXi places(band.width());
    for (int k = 0, n = 0; k < band.width(); k++) {
        if (is_pilot[k]) {
            all.carriers[n] = band.first + k;
            all.noise[n] = 1 / precision[k];
            places[k] = n++;
        }
    }
    for (size_t n = 0; n < by_comb.size(); n++) {
        const snapshots& group = by_comb[n];
        const ArrayXi own = places(group.carriers - band.first);
        const VectorXcd weights = all.noise(own) / group.noise *
                                  std::polar(1.0, -phase_rate * d_times_in_cycle[n]);
        for (Index look = 0; look < all.values.cols(); look++) {
            for (Index i = 0; i < own.size(); i++)
                all.values(own[i], look) += product(weights[i], group.values(i, look));
        }
    }
    return all;
}

double averaged_snapshots::ghost(double doppler) const
{
    // The first two terms of a path's Taylor series, half of whose difference is the
    // ghost.
    const double radians = two_pi * doppler;
    return (square(radians * d_centre_spread) / 2 +
            square(square(radians) * d_width_spread / 2) * 3 / 8) /
           4;
}

} // namespace gr::pace
