// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/path_fit.h"

#include "estimation/adaptive/model/chance.h"

#include <algorithm>
#include <numeric>

namespace gr::pace {
namespace {

// The next fit starts from this one, so neither has to converge.
constexpr int most_rounds = 8, most_steps = 4;
// In log-likelihood: what a path must be worth to stay, or to enter beyond the odds of
// chance, and what a step of the search must gain for each four paths.
constexpr double path_penalty = 3, worthwhile_step = 1;
//! A roll-off must be worth this much more than the paths that would stand in for it.
constexpr double passband_penalty = 4 * path_penalty;
//! Delays whose responses share more of their power cannot be told apart.
constexpr double alike_leakage = 0.8;
// In resolution cells: how far a step stays linear, within what distance one path makes
// up for another, and within what distance two are the same.
constexpr double longest_step = 0.3, twin_distance = 1.5, same_distance = 0.2;
//! No step changes a power by more than this factor.
constexpr double largest_power_step = 10;
// Levenberg and Marquardt's damping, its rise after a failed step, and what holds a log
// power that the snapshots say nothing of.
constexpr double first_damping = 0.01, damping_rise = 30, power_caution = 0.3;
//! A peak must be this much more than the stronger ones leak, which is at least a floor.
constexpr double over_leakage = 2.5, least_leakage = 1e-3;
//! Paths that have not been found yet are taken to leave this share of the delays empty.
constexpr double unfound_quiet_share = 0.5;
//! A far path mimics a plausible one closely, so it must gain this many times as much.
constexpr double far_advantage = 2;

std::vector<whitened_snapshots> whitened(const snapshot_groups& groups, int fft_len)
{
    std::vector<whitened_snapshots> looks;
    for (const snapshots& group : groups)
        looks.emplace_back(group, fft_len);
    return looks;
}

delay_grid grid_for(const pilot_grid& grid, const snapshot_groups& groups)
{
    int step = common_step(grid.pilot_carriers), width = 0;
    for (const snapshots& group : groups)
        width = std::max(width, group.carriers.maxCoeff() - group.carriers[0]);
    return { grid.spec.fft_len, std::max(step, 1), width };
}

/*!
 * The log-likelihood that a path would gain. Among few pilots it is a good part of what
 * has passed for noise, so the noise is fitted anew with it. `noise_ratio` is the
 * residual's power over the model's noise.
 */
double path_gain(double ratio, double looks, double freedom, double noise_ratio)
{
    // It takes a few values to know the noise by, and a noise that is not held at its
    // floor.
    constexpr double least_left = 1e-3, fewest_left = 3, at_floor = 0.5;
    const double plain = power_evidence(ratio, looks), own = ratio / noise_ratio,
                 others = freedom - looks;
    if (own <= 1 || others < fewest_left * looks || noise_ratio < at_floor)
        return plain;
    return std::max(
        plain,
        -looks * std::log(own) -
            others * std::log(std::max((freedom - looks * own) / others, least_left)));
}

std::vector<Index> falling(const ArrayXd& values, std::vector<Index> chosen)
{
    std::stable_sort(chosen.begin(), chosen.end(), [&](Index a, Index b) {
        return values[a] > values[b];
    });
    return chosen;
}

} // namespace

path_fit::path_fit(const pilot_grid& grid,
                   const snapshot_groups& groups,
                   const delay_prior& prior,
                   path_model start,
                   double noise_bound)
    : d_snapshots(whitened(groups, grid.spec.fft_len)),
      d_grid(grid_for(grid, groups)),
      d_delays(d_grid.size()),
      d_penalties(d_grid.size()),
      d_leakage(ArrayXd::Zero(d_grid.size())),
      d_noise_bound(noise_bound),
      d_now({ }, start)
{
    double energy = 0, values = 0;
    for (const whitened_snapshots& each : d_snapshots) {
        d_leakage +=
            each.values.cols() *
            d_grid.power(each.carriers, each.scale.square().cast<wide_complex>());
        energy += each.energy;
        values += each.values.size();
    }
    d_leakage /= d_leakage[0];
    d_least_noise = least_noise * energy / values;
    int spacing = groups[0].spacing;
    for (const snapshots& group : groups)
        spacing = std::min(spacing, group.spacing);
    // Joined pilots are dense, but the aliases of one symbol's are where ghosts appear.
    spacing = std::max(spacing, grid.combs[grid.densest].spacing);
    d_comb_period = double(grid.spec.fft_len) / spacing;
    const Index near = d_grid.point(d_comb_period / 2),
                apart = d_grid.size() - 2 * near - 1;
    const bool is_distinct =
        apart > 0 && d_leakage.segment(near + 1, apart).maxCoeff() < alike_leakage;
    for (Index i = 0; i < d_grid.size(); i++) {
        d_delays[i] = prior.placed(d_grid.delay(i), d_grid.period);
        d_penalties[i] = prior.penalty(d_delays[i], d_comb_period, is_distinct);
    }

    start.noise = std::max(start.noise, d_least_noise);
    d_now = { d_snapshots, std::move(start) };
    for (int round = 0; round <= most_rounds; round++) {
        refine();
        if (round == most_rounds)
            break;
        const path_likelihood::candidates scanned = d_now.scan(d_grid);
        // Distortion lasts only if most of the signal does.
        if (grid.repeats_values() && d_noise_bound < energy / values / 2 &&
            model().paths.size()) {
            const double before = d_lasting;
            d_lasting =
                std::min(lasting_share(scanned.ratio,
                                       median(scanned.looks),
                                       d_grid.cells,
                                       unfound_quiet_share),
                         most_distortion * model().paths.powers.sum() / model().noise);
            if (d_lasting > before && drop_needless())
                continue;
        }
        const path_set found = new_paths(scanned);
        d_is_complete = found.size() == 0;
        if (d_is_complete || found.size() + model().paths.size() > most_paths)
            break;
        path_model more = model();
        more.paths.append(found.delays, found.powers);
        d_now = { d_snapshots, std::move(more) };
    }
}

double path_fit::penalised_likelihood() const
{
    return d_now.value() - path_penalty * model().paths.size() -
           passband_penalty * !model().filter.is_flat();
}

ArrayXd path_fit::delay_errors() const
{
    const Index size = model().paths.size();
    const ArrayXd information =
        d_now.over_paths().information.bottomRightCorner(size, size).diagonal();
    return (information.max(0) + 1 / square(longest_step * resolution())).rsqrt();
}

std::pair<double, double> path_fit::further_drift() const
{
    const auto [slope, information] = d_now.over_drift();
    double looks = 0;
    for (const whitened_snapshots& each : d_snapshots)
        looks += each.values.cols();
    if (!(information(0) > 0))
        return { 0, std::numeric_limits<double>::infinity() };
    return { slope[0] / information(0), std::sqrt(looks / information(0)) };
}

double path_fit::lasting() const
{
    return std::max(1 - d_noise_bound / d_now.better_noise(), d_lasting);
}

//! How many times the snapshots count the same noise, and so overstate a path's evidence.
double path_fit::repeats() const
{
    return 1 + lasting() * (d_snapshots[0].values.cols() - 1);
}

//! Fisher scoring, damped until the likelihood rises.
void path_fit::refine()
{
    double damping = first_damping;
    for (int step = 0; step < most_steps && model().paths.size(); step++) {
        const double before = d_now.value();
        if (!model().filter.is_flat())
            step_passband();
        path_likelihood trial(d_snapshots, stepped(damping));
        const double gain = trial.value() - before;
        if (trial.value() > d_now.value())
            d_now = std::move(trial);
        else
            damping *= damping_rise;
        if (!drop_needless() &&
            std::abs(gain) < worthwhile_step * (1 + model().paths.size() / 4.0))
            return;
    }
}

void path_fit::step_passband()
{
    auto [slope, information] = d_now.over_passband();
    information.diagonal().array() += power_caution;
    const VectorXd step = solve_positive(information, slope);
    const double largest =
        (model().filter.basis(d_snapshots[0].carriers) * step).cwiseAbs().maxCoeff();
    path_model next = model();
    // A log gain is far from linear beyond 1.
    next.filter.log_gains += step / std::max(largest, 1.0);
    if (path_likelihood trial(d_snapshots, std::move(next));
        trial.value() > d_now.value())
        d_now = std::move(trial);
}

path_model path_fit::stepped(double damping) const
{
    path_model next = model();
    const Index size = next.paths.size();
    const double reach = longest_step * resolution();
    auto [slope, information] = d_now.over_paths();
    information.diagonal() *= 1 + damping;
    information.topLeftCorner(size, size).diagonal().array() += power_caution;
    information.bottomRightCorner(size, size).diagonal().array() += 1 / square(reach);
    const ArrayXd step = solve_positive(information, slope);
    if (!step.allFinite())
        return next;
    next.paths.delays += step.tail(size).max(-reach).min(reach);
    next.paths.powers *=
        (1 + step.head(size)).max(1 / largest_power_step).min(largest_power_step);
    next.noise = std::max(d_now.better_noise(), d_least_noise);
    return next;
}

//! Drops paths that others make up for. A near neighbour inherits the power.
bool path_fit::drop_needless()
{
    path_model next = model();
    auto& [delays, powers] = next.paths;
    const ArrayXd loss = d_now.worth() / repeats() - delays.unaryExpr([&](double delay) {
        return d_penalties[d_grid.point(delay)];
    });
    std::vector<Index> all(delays.size()), kept;
    std::iota(all.begin(), all.end(), 0);
    ArrayXd gone = ArrayXd::Zero(delays.size());
    Eigen::Array<bool, Eigen::Dynamic, 1> settled = loss >= path_penalty;
    for (const Index path : falling(-loss, all)) {
        if (settled[path]) {
            kept.push_back(path);
            continue;
        }
        gone[path] = std::numeric_limits<double>::infinity();
        const ArrayXd distance = (delays - delays[path]).abs() + gone;
        // Each of two twins looks needless, but only one of them is.
        settled = settled || distance < twin_distance * resolution();
        if (Index heir; distance.minCoeff(&heir) < same_distance * resolution()) {
            powers[heir] += powers[path];
            delays[heir] += (delays[path] - delays[heir]) * powers[path] / powers[heir];
        }
    }
    if (kept.size() == all.size())
        return false;
    next.paths = path_set{ delays(kept), powers(kept) };
    d_now = { d_snapshots, std::move(next) };
    return true;
}

//! A gain that differs between staggered pilots' symbols puts a ghost at each path's
//! alias.
bool path_fit::is_ghost(double delay, double power) const
{
    const ArrayXd periods = (delay - model().paths.delays) / d_comb_period;
    return ((periods - periods.round()).abs() * d_comb_period < resolution() &&
            periods.round() != 0 && ghost_share * model().paths.powers > power)
        .any();
}

//! The peaks of what is left, but not those that stronger peaks would explain.
path_set path_fit::new_paths(const path_likelihood::candidates& scanned) const
{
    const auto& [ratio, powers, looks] = scanned;
    const Index last = d_grid.size() - 1;
    const double entry = std::log(d_grid.cells) + path_penalty;
    const double noise_ratio = d_now.better_noise() / model().noise,
                 overstated = repeats();
    ArrayXd profit = ArrayXd::Zero(d_grid.size());
    for (Index i = 0; i <= last; i++) {
        if (ratio[i] > 1 && !(d_penalties[i] > 0 && is_ghost(d_delays[i], powers[i])) &&
            ratio[i] >= ratio[(i - 1) & last] &&
            (ratio[i] > ratio[(i + 1) & last] || last == 1))
            profit[i] = std::max(
                path_gain(ratio[i], looks[i], d_now.freedom(), noise_ratio) / overstated -
                    entry - d_penalties[i],
                0.0);
    }
    const ArrayXd near = (d_penalties == 0).select(profit, 0);
    if ((profit - near).maxCoeff() < far_advantage * near.maxCoeff())
        profit = near;
    std::vector<Index> peaks, chosen;
    for (Index i = 0; i <= last; i++) {
        if (profit[i] > 0)
            peaks.push_back(i);
    }
    for (const Index peak : falling(profit, peaks)) {
        double leaked = 0;
        for (const Index stronger : chosen)
            leaked += (ratio[stronger] - 1) *
                      std::max(d_leakage[(peak - stronger) & last], least_leakage);
        if (ratio[peak] - 1 > over_leakage * leaked && Index(chosen.size()) < most_paths)
            chosen.push_back(peak);
    }
    return { d_delays(chosen), powers(chosen) };
}

} // namespace gr::pace
