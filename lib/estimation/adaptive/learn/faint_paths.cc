// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/faint_paths.h"

#include "estimation/adaptive/model/chance.h"

namespace gr::pace {
namespace {

//! Symbols are averaged over this share of a Doppler cycle, which keeps most of a path's
//! power.
constexpr double faint_coherent_cycles = 0.4;
//! With more such looks, the fit has found all that matters.
constexpr Index most_faint_looks = 8;
//! The odds of another path right beside the known ones, and the cells over which they
//! fall by e: slowly after them, and fast before.
constexpr double near_odds = 0.01, later_cells = 6, earlier_cells = 0.5;
//! In log-likelihood, a certainty. A stronger path that the fit has left out is the ghost
//! of fading, so it gets no more power either.
constexpr double certain = 30;
//! How far from its peak, in cells, such a path may be.
constexpr double reach_cells = 0.3;

snapshots plain_means(const pilot_grid& grid,
                      const symbol_list& history,
                      const ArrayXd& noise_shape,
                      Index looks)
{
    MatrixXcd sums = MatrixXcd::Zero(grid.pilot_carriers.size(), looks);
    Eigen::ArrayXXd weights = Eigen::ArrayXXd::Zero(sums.rows(), looks);
    for (size_t n = 0; n < history.size(); n++) {
        const pilot_comb& comb = grid.combs[history[n]->comb];
        const Index look = n * looks / history.size();
        sums(comb.places, look) +=
            (history[n]->values * comb.powers).cast<wide_complex>().matrix();
        weights(comb.places, look) += comb.powers.cast<double>();
    }
    std::vector<Index> seen;
    for (Index i = 0; i < sums.rows(); i++) {
        if ((weights.row(i) > 0).all())
            seen.push_back(i);
    }
    const Eigen::ArrayXXd gains = weights(seen, Eigen::indexing::all).inverse();
    return { grid.pilot_carriers(seen),
             sums(seen, Eigen::indexing::all).array() * gains,
             noise_shape(seen) * gains.rowwise().mean(),
             ArrayXd::Zero(looks) };
}

//! Distortion that repeats with the pilots stays in their means, and lifts every delay.
double lasting_lift(const ArrayXd& ratios, double looks, double cells)
{
    // A median scatters as a mean of half as many values does.
    return std::max(median(ratios) / chi2_limit(looks, 0) /
                        chi2_limit(looks * cells / 2, one_in_a_hundred),
                    1.0);
}

} // namespace

path_set faint_paths(const pilot_grid& grid,
                     const symbol_list& history,
                     const ArrayXd& noise_shape,
                     const path_model& model,
                     const delay_prior& prior,
                     double speed)
{
    const Index looks = 1 + (history.back()->time - history.front()->time) * speed /
                                faint_coherent_cycles;
    if (looks > most_faint_looks)
        return { };
    const snapshots means = plain_means(grid, history, noise_shape, looks);
    if (means.carriers.size() == 0)
        return { };
    const std::vector<whitened_snapshots> whitened{ { means, grid.spec.fft_len } };
    const delay_grid points(grid.spec.fft_len,
                            std::max(common_step(grid.pilot_carriers), 1),
                            grid.band.width());
    path_likelihood::candidates found = path_likelihood(whitened, model).scan(points);
    if (grid.repeats_values())
        found.ratio /= lasting_lift(found.ratio, looks, points.cells);
    const ArrayXd window = prior.window().delays,
                  shares = model.paths.powers / model.paths.powers.sum();
    // With a clear path outside it, the window is not where the channel lies.
    if ((model.paths.delays < window.minCoeff() || model.paths.delays > window.maxCoeff())
            .all())
        return { };
    const double most_power = certain * model.noise / means.noise.inverse().sum();

    std::vector<double> delays, powers;
    for (Index i = 0, last = points.size() - 1; i <= last; i++) {
        const double delay = prior.placed(points.delay(i), points.period),
                     ratio = found.ratio[i];
        if (!(ratio >
              std::max(
                  { 1.0, found.ratio[(i - 1) & last], found.ratio[(i + 1) & last] })) ||
            delay < window[0] || delay > window[window.size() - 1])
            continue;
        const ArrayXd cells = (delay - model.paths.delays) / points.resolution;
        const double nearness =
            (shares *
             (cells > 0).select(-cells / later_cells, cells / earlier_cells).exp())
                .sum();
        const double odds =
            near_odds * nearness *
            std::exp(std::min(power_evidence(ratio, looks) + std::log(ratio), certain));
        delays.push_back(delay);
        powers.push_back(std::min(found.power[i], most_power) * odds / (1 + odds));
    }
    const path_set faint{ ArrayXd::Map(delays.data(), delays.size()),
                          ArrayXd::Map(powers.data(), powers.size()) };
    return faint.spread_by(
        ArrayXd::Constant(faint.size(), reach_cells * points.resolution));
}

} // namespace gr::pace
