// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/delay_spectrum.h"

#include "estimation/adaptive/model/chance.h"
#include "estimation/adaptive/model/delay_modes.h"

#include <algorithm>
#include <numeric>

namespace gr::pace {
namespace {

//! A Kaiser taper whose side lobes are 58 dB down, and whose main lobe reaches 2 cells.
constexpr double kaiser_beta = 8, skirt_cells = 2;
//! Paths are taken to leave this share of all delays empty, which shows the noise.
constexpr double quiet_share = 0.15, quiet_deviations = -1.04;
//! Where pilots repeat, this share in one piece shows how much of the noise does.
constexpr double empty_delay_share = 0.25;
//! A point under this share of a neighbour's power is on that one's skirt.
constexpr double skirt_level = 0.2;

//! Noise alone stands out somewhere in this share of spectra.
constexpr double false_alarms = 0.03;

double kaiser(double place)
{
    const double step = square(kaiser_beta) * std::max(1 - square(place), 0.0) / 4;
    double sum = 1, term = 1;
    for (int n = 1; n < 2 * kaiser_beta; n++)
        sum += term *= step * (1.0 / (n * n));
    return sum;
}

int spacing_of(const snapshot_groups& groups, bool all_pilots)
{
    const auto largest =
        std::max_element(groups.begin(), groups.end(), [](const auto& a, const auto& b) {
            return a.values.size() < b.values.size();
        });
    return all_pilots ? std::max(common_step(largest->carriers), 1) : largest->spacing;
}

int width_of(const snapshot_groups& groups)
{
    int width = 0;
    for (const snapshots& group : groups)
        width = std::max(width, group.carriers.maxCoeff() - group.carriers[0]);
    return width;
}

//! The pilots on the fullest comb with a spacing.
std::vector<Index> on_comb(const ArrayXi& carriers, int spacing)
{
    const ArrayXi residues =
        (carriers - carriers[0]).unaryExpr([=](int offset) { return offset % spacing; });
    std::vector<int> counts(spacing);
    for (const int residue : residues)
        counts[residue]++;
    const int fullest = std::max_element(counts.begin(), counts.end()) - counts.begin();
    std::vector<Index> on;
    for (Index i = 0; i < carriers.size(); i++) {
        if (residues[i] == fullest)
            on.push_back(i);
    }
    return on;
}

} // namespace

delay_spectrum::delay_spectrum(int fft_len,
                               const snapshot_groups& groups,
                               bool all_pilots,
                               double noise_bound,
                               bool may_last)
    : grid(fft_len, spacing_of(groups, all_pilots), width_of(groups))
{
    ArrayXd power = ArrayXd::Zero(grid.size());
    double noise_gain = 0, signal_gain = 0;
    for (const snapshots& group : groups) {
        if (!all_pilots && group.spacing != grid.spacing)
            continue;
        const std::vector<Index> on = on_comb(group.carriers, grid.spacing);
        const ArrayXi carriers = group.carriers(on);
        // The empty carrier at DC leaks too little to matter.
        is_regular &=
            (carriers.maxCoeff() - carriers[0]) / grid.spacing <= carriers.size();
        const double middle = (carriers[0] + carriers.maxCoeff()) / 2.0,
                     reach = middle - carriers[0] + group.spacing;
        const ArrayXd taper =
            ((carriers.cast<double>() - middle) / reach).unaryExpr(&kaiser);
        power += grid.power(carriers,
                            taper.matrix().asDiagonal() *
                                group.values(on, Eigen::indexing::all));
        noise_gain += group.values.cols() *
                      (taper.square() * group.noise(on).min(delay_modes::tamed_noise *
                                                            median(group.noise)))
                          .sum();
        signal_gain += group.values.cols() * taper.square().sum() * grid.size();
        looks += group.values.cols();
    }
    power /= signal_gain;
    const double quiet = quantile(power, quiet_share), all_looks = looks;
    const double scattered =
        may_last
            ? lasting_share(power, looks, grid.cells / skirt_cells, empty_delay_share)
            : 0;
    for (int pass = 0; pass < 3; pass++) {
        floor = quiet / chi2_limit(looks, quiet_deviations);
        noise = floor * signal_gain / noise_gain;
        if (floor < most_distortion * power.mean()) {
            lasting = std::max(1 - noise_bound / noise, scattered);
            looks = std::ceil(all_looks / (1 + lasting * (all_looks - 1)) - 0.5);
        }
    }
    excess = power - floor;
    const double deviations = std::sqrt(2 * std::log(grid.cells / false_alarms / 2));
    clear = (power > floor * chi2_limit(looks, deviations)).select(excess, 0);
    strongest = clear.maxCoeff();

    const Index skirt = std::ceil(skirt_cells * grid.size() / grid.cells);
    double points = 0;
    for (Index i = 0; i < grid.size(); i++) {
        bool is_peak = clear[i] > 0;
        for (Index near = i - skirt; near <= i + skirt && is_peak; near++)
            is_peak = power[i] > skirt_level * power[near & (grid.size() - 1)];
        points += is_peak;
    }
    extent = points * grid.cells / grid.size();
}

path_set delay_spectrum::paths() const
{
    const Index skirt = std::ceil(skirt_cells * grid.size() / grid.cells);
    std::vector<double> delays, powers;
    for (Index i = 0; i < grid.size(); i++) {
        double nearby = 0;
        for (Index near = i - skirt; near <= i + skirt; near++)
            nearby = std::max(nearby, clear[near & (grid.size() - 1)]);
        if (nearby > 0) {
            // On a skirt, most of the power is the taper's doing.
            const double own_share =
                std::clamp(excess[i] / (skirt_level * nearby), 0.0, 1.0);
            delays.push_back(grid.delay(i));
            powers.push_back(std::max(excess[i] * own_share, floor / std::sqrt(looks)));
        }
    }
    return { ArrayXd::Map(delays.data(), delays.size()),
             ArrayXd::Map(powers.data(), powers.size()) };
}

} // namespace gr::pace
