// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/mode_series.h"

#include "estimation/adaptive/model/chance.h"
#include "estimation/adaptive/model/delay_grid.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace gr::pace {
namespace {

//! Weaker modes hold too little of the error to be worth a spectrum of their own.
constexpr Index most_series = 32;
//! Symbols show their own noise if the modes leave them this share of their pilots.
constexpr double least_freedom = 0.2;
//! So many residuals show a path 4 dB under the noise of one symbol's matched filter.
constexpr int most_residuals = 96;
//! A symbol that shows no noise keeps its own if screening gave it this many times more.
constexpr double impulse_ratio = 4;
//! Modes are aliased if telling them apart multiplies their noise by more than this, and
//! leaves it above a share of their power.
constexpr double aliased_noise_gain = 3, aliased_noise = 0.02;

//! What the pilots seem to show of a mode is rounding, if it is less than this share.
constexpr double least_learned = 1e-6;

//! The Wiener filter for one comb, with nothing known beforehand.
struct comb_solver {
    comb_solver(const delay_modes& modes, const delay_modes::view& seen, double noise)
        : view(&seen),
          variance(modes.size())
    {
        for (size_t n = 0; n < seen.grams.size(); n++) {
            const MatrixXcd& gram = seen.grams[n];
            const MatrixXcd whitening = whitening_of(
                gram + noise * MatrixXcd::Identity(gram.rows(), gram.rows()));
            const Index first = modes.segments()[n].first_mode;
            variance.segment(first, gram.rows()) =
                noise *
                inverses.emplace_back(inner(whitening, whitening)).diagonal().real();
        }
    }

    VectorXcd solve(const VectorXcd& projected) const
    {
        VectorXcd modes(projected.size());
        Index first = 0;
        for (const MatrixXcd& inverse : inverses) {
            modes.segment(first, inverse.rows()) = inner(inverse, &projected[first]);
            first += inverse.rows();
        }
        return modes;
    }

    const delay_modes::view* view;
    std::vector<MatrixXcd> inverses;
    ArrayXd variance; //!< of each mode, afterwards

    int rows = 0;
};

} // namespace

mode_series::mode_series(const pilot_grid& grid,
                         delay_modes& all,
                         const symbol_list& symbols,
                         double rough_noise)
{
    std::map<int, comb_solver> solvers;
    for (const pilot_symbol* symbol : symbols)
        solvers.try_emplace(symbol->comb, all, all.seen_by(symbol->comb), rough_noise)
            .first->second.rows++;
    const auto& [usual_comb, usual] = *std::max_element(
        solvers.begin(), solvers.end(), [](const auto& a, const auto& b) {
            return a.second.rows < b.second.rows;
        });
    const pilot_comb& comb = grid.combs[usual_comb];
    const ArrayXd& strengths = usual.view->strengths;
    std::vector<Index> strongest = ascending(-strengths);
    strongest.resize(std::min({ most_series, all.size(), comb.size() }));

    // Aliases would show as a turn from comb to comb, so one comb must then do alone. Its
    // own axes are mixtures of modes that it sees apart.
    const std::vector<Index> leading(
        strongest.begin(), strongest.begin() + std::min<size_t>(strongest.size(), 8));
    const Eigen::Array<bool, Eigen::Dynamic, 1> is_mixed =
        usual.variance > aliased_noise &&
        usual.variance * (rough_noise + strengths) > aliased_noise_gain * rough_noise;
    const bool is_aliased = !grid.is_dense(usual_comb) ||
                            2 * is_mixed(leading).count() >= Index(leading.size());
    constexpr double tiny = 1e-30;
    MatrixXcd axes;
    ArrayXd axis_strengths;
    if (is_aliased) {
        axes = MatrixXcd::Zero(all.size(), all.size());
        for (size_t n = 0; n < usual.view->grams.size(); n++) {
            const Index first = all.segments()[n].first_mode,
                        size = all.segments()[n].size();
            axes.block(first, first, size, size) = principal_axes(usual.view->grams[n]);
            axis_strengths.conservativeResize(first + size);
            axis_strengths.tail(size) =
                inner(axes.block(first, first, size, size),
                      inner(usual.view->grams[n], axes.block(first, first, size, size)))
                    .diagonal()
                    .real();
        }
        std::vector<Index> seen = ascending(-axis_strengths);
        seen.resize(leading.size());
        axes = axes(Eigen::indexing::all, seen).eval();
        axis_strengths =
            axis_strengths(seen).max(1e-9 * axis_strengths.maxCoeff() + tiny).eval();
    } else {
        modes = strongest;
    }

    values.resize(is_aliased ? axes.cols() : modes.size(), symbols.size());
    variances.resize(values.rows(), symbols.size());
    ArrayXd residuals(symbols.size()), freedom(symbols.size());
    MatrixXcd leftovers(comb.size(), std::min(usual.rows, most_residuals));
    std::vector<size_t> places;
    boundary pending = boundary::none;
    Index usual_seen = 0;
    double usual_freedom = 0;
    for (size_t n = 0; n < symbols.size(); n++) {
        const pilot_symbol& symbol = *symbols[n];
        const comb_solver& solver = solvers.at(symbol.comb);
        const delay_modes::view& view = *solver.view;
        const VectorXcd projected = view.project(symbol.values),
                        solved = solver.solve(projected);
        const ArrayXcf leftover =
            scaled(symbol.values - view.on_pilots(solved), view.weights.sqrt());
        freedom[n] = std::max(view.weights.size() - double(view.interfered.size()) -
                                  (view.shares * (1 - solver.variance)).sum(),
                              tiny);
        residuals[n] = powers_of(leftover).sum() / freedom[n];
        pending = std::max(pending, symbol.follows);
        if (symbol.comb == usual_comb) {
            leftovers.col(usual_seen++ % leftovers.cols()) =
                leftover.matrix().normalized().cast<wide_complex>();
            usual_freedom = freedom[n];
        }
        if (is_aliased && symbol.comb != usual_comb)
            continue;
        if (is_aliased) {
            values.col(places.size()) =
                inner(axes, projected.data()).array() / axis_strengths;
            variances.col(places.size()) = axis_strengths.inverse();
        } else {
            const ArrayXd learned = (1 - solver.variance(modes)).max(least_learned);
            values.col(places.size()) = solved(modes).array() / learned;
            variances.col(places.size()) = solver.variance(modes) / learned / rough_noise;
        }
        places.push_back(n);
        measured.push_back(&symbol);
        follows.push_back(std::exchange(pending, boundary::none));
    }

    const bool shows_noise =
        freedom.maxCoeff() >
        std::max(least_freedom * grid.combs[grid.densest].size(), 1.0);
    noise = shows_noise ? piecewise_powers(residuals, freedom)
                        : ArrayXd::Constant(symbols.size(), rough_noise);
    mean_residual = (residuals * freedom).sum() / freedom.sum();
    values.conservativeResize(Eigen::NoChange, places.size());
    variances.conservativeResize(Eigen::NoChange, places.size());
    for (size_t n = 0; n < places.size(); n++) {
        const double shown = noise[places[n]];
        const bool was_hit = !grid.is_dense(measured[n]->comb)
                                 ? measured[n]->noise > shown
                                 : shows_noise && freedom[places[n]] < 2 &&
                                       measured[n]->noise > impulse_ratio * shown;
        variances.col(n) *= std::max(was_hit ? measured[n]->noise : shown,
                                     least_noise * all.powers().sum());
    }
    // A spur's leakage would pass for a path's own line.
    if (!usual.view->interfered.empty())
        modes.clear();
    if (shows_noise && usual_freedom >= 2) {
        const delay_grid delays(grid.spec.fft_len,
                                std::max(common_step(comb.carriers), 1),
                                grid.band.width());
        leaves_paths = delays.power(comb.carriers, leftovers).maxCoeff() * usual_freedom /
                           comb.size() >
                       leftovers.cols() * chi2_limit(leftovers.cols(), one_in_100_000);
    }
}

} // namespace gr::pace
