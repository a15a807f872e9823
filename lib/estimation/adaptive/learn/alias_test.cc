// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/alias_test.h"

#include "estimation/adaptive/check/data_moments.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! The data overrule the prior by this many standard errors. The estimate's own errors
//! repeat from symbol to symbol, so each cell must also gain this much log-likelihood on
//! average.
constexpr double convincing = 5, least_gain = 0.05;
//! A cell may be empty if it has under this many times the noise, or this share of the
//! channel's power.
constexpr double empty_noise = 9, empty_share = 0.01;
//! Fainter paths may be noise, and do not end a cluster.
constexpr double cluster_share = 3e-3;
//! A place this many times as far from the prefix as another is about as plausible.
constexpr double as_plausible = 1.6;
//! Chance gives this squareness once in 10^4 trials.
constexpr double clear_squareness = 3;
//! Real profiles have a few clusters, so only the widest gaps can be their ends.
constexpr size_t most_cuts = 4;
//! The test's cost grows with the cube of the paths, and more would stall a stream.
constexpr Index most_tested = 128;
//! Enough cells to show a path 20 dB down under 16-QAM.
constexpr size_t enough_cells = 4000;

ArrayXd from(const ArrayXd& delays, double period, double earliest)
{
    return delays.unaryExpr(
        [=](double delay) { return folded(delay, period, earliest); });
}

//! The middles of the gaps between delays on a circle, with their widths, widest first.
std::vector<std::pair<double, double>> gaps_of(ArrayXd delays, double period)
{
    std::sort(delays.begin(), delays.end());
    std::vector<std::pair<double, double>> gaps;
    for (Index n = 0; n < delays.size(); n++) {
        const double width = delays[n] - (n ? delays[n - 1] : delays.maxCoeff() - period);
        gaps.emplace_back(width, delays[n] - width / 2);
    }
    std::sort(gaps.rbegin(), gaps.rend());
    return gaps;
}

//! Cut at a delay, and moved together to where their power is most plausible.
ArrayXd cut_at(const path_set& paths, double period, double cut, const delay_prior& prior)
{
    // A prefix that is longer than the period holds several aliases, and the first is
    // meant.
    const double latest = prior.earliest(period) + period;
    const auto distance = [&](double start) {
        return (from(paths.delays, period, start).unaryExpr([&](double delay) {
                   return std::max(prior.distance(delay), delay - latest);
               }) *
                paths.powers)
            .sum();
    };
    return from(paths.delays,
                period,
                distance(cut - period) < distance(cut) ? cut - period : cut);
}

/*!
 * The column of expected sizes that is clearly nearest to those received, or else the
 * first. The loss is Cauchy's, since neither the data's own sizes nor interference are
 * Gaussian.
 */
Index best_match(const ArrayXd& received, const Eigen::ArrayXXd& expected)
{
    if (received.size() == 0)
        return 0;
    Eigen::ArrayXXd errors = expected;
    double scale = std::numeric_limits<double>::infinity();
    for (Index n = 0; n < expected.cols(); n++) {
        errors.col(n) =
            (received - median(received / expected.col(n)) * expected.col(n)).square();
        scale = std::min(scale, median(errors.col(n)));
    }
    Index best = 0;
    double best_gain = least_gain;
    for (Index n = 1; n < expected.cols() && scale > 0; n++) {
        const ArrayXd gains = ((errors.col(0) + scale) / (errors.col(n) + scale)).log();
        if (gains.mean() > best_gain &&
            gains.sum() > convincing * gains.matrix().norm()) {
            best = n;
            best_gain = gains.mean();
        }
    }
    return best;
}

//! The shifts of all paths, in periods, that leave them about as plausible.
std::vector<int>
rival_shifts(const path_set& paths, double period, const delay_prior& prior)
{
    const double centre = paths.mean_delay();
    std::vector<int> shifts;
    for (const int shift : { 1, -1, 2, 3 }) {
        if (prior.distance(centre + shift * period) <=
                as_plausible * prior.distance(centre) ||
            (shift == 1 && prior.is_suspiciously_early(centre, period)))
            shifts.push_back(shift);
    }
    return shifts;
}

} // namespace

bool settle_aliases(path_model& model,
                    const pilot_grid& grid,
                    const delay_prior& prior,
                    const symbol_list& history,
                    const ArrayXd& noise_shape,
                    const std::vector<kept_symbol>& symbols)
{
    const int fft_len = grid.spec.fft_len, step = common_step(grid.pilot_carriers);
    path_set& paths = model.paths;
    const double period = double(fft_len) / std::max(step, 1);
    // Irregular pilots have already had their say in the fit.
    if (step < 2)
        return true;
    paths.delays = from(paths.delays, period, prior.earliest(period));
    if (grid.spec.delay_range || grid.spec.partner_delay)
        return true;
    std::vector<ArrayXd> choices{ paths.delays };
    std::vector<Index> notable;
    for (Index n = 0; n < paths.size(); n++) {
        if (paths.powers[n] > cluster_share * paths.powers.maxCoeff())
            notable.push_back(n);
    }
    for (const auto& [width, middle] : gaps_of(paths.delays(notable), period)) {
        if (choices.size() <= most_cuts && middle > paths.delays(notable).minCoeff())
            choices.push_back(cut_at(paths, period, middle, prior));
    }
    const bool has_rivals = !rival_shifts(paths, period, prior).empty();
    if ((choices.size() == 1 && !has_rivals) || paths.size() > most_tested)
        return !has_rivals;

    const VectorXd passband = model.filter.on(grid.carriers);
    std::vector<MatrixXcd> responses;
    for (const ArrayXd& delays : choices)
        responses.push_back(
            (passband.asDiagonal() * delay_ramps(grid.carriers, delays, fft_len))
                .adjoint());
    const ArrayXd shape = between_pilots(grid, noise_shape);
    std::vector<double> received, expected;
    std::vector<std::vector<data_cell>> cells(choices.size());
    for (const kept_symbol& symbol : symbols) {
        const auto screened =
            std::find_if(history.rbegin(), history.rend(), [&](const pilot_symbol* each) {
                return each->time == symbol.time;
            });
        if (screened == history.rend() || received.size() > enough_cells)
            continue;
        const pilot_comb& comb = grid.combs[(*screened)->comb];
        const VectorXd scale =
            (comb.powers.cast<double>() / noise_shape(comb.places)).sqrt();
        MatrixXcd channels(grid.carriers.size(), choices.size());
        for (size_t n = 0; n < choices.size(); n++) {
            const MatrixXcd steering =
                scale.cwiseProduct(model.filter.on(comb.carriers).matrix()).asDiagonal() *
                delay_ramps(comb.carriers, choices[n], fft_len);
            MatrixXcd gram = inner(steering, steering);
            gram.diagonal() += (model.noise / paths.powers).matrix();
            const MatrixXcd whitening = whitening_of(gram),
                            matched = inner(
                                steering,
                                scale.asDiagonal() *
                                    (*screened)->values.matrix().cast<wide_complex>());
            channels.col(n) =
                inner(responses[n], inner(whitening, times(whitening, matched)));
        }
        const double gain = std::exp((*screened)->removed.log_gain);
        // An empty cell is no evidence of a fade.
        const double emptiest = std::max(empty_noise * (*screened)->noise,
                                         empty_share * (*screened)->values.abs2().mean());
        for (Index i = 0; i < channels.rows(); i++) {
            const int bin = grid.bin_of(grid.carriers[i]);
            const double size = std::sqrt(power(symbol.bins[bin])) / gain;
            if (!grid.spec.is_data[symbol.row * fft_len + bin] || !std::isfinite(size) ||
                square(size) < emptiest || shape[grid.carriers[i] - grid.band.first] > 1)
                continue;
            received.push_back(size);
            const wide_complex value =
                wide_complex(symbol.bins[bin]) / (*screened)->removed.gain() *
                std::polar(1.0,
                           two_pi * grid.carriers[i] * (*screened)->removed.delay /
                               fft_len);
            for (size_t n = 0; n < choices.size(); n++)
                cells[n].push_back(
                    { grid.carriers[i],
                      value * std::conj(channels(i, n)) /
                          (std::norm(channels(i, n)) + (*screened)->noise) });
            for (const wide_complex value : channels.row(i))
                expected.push_back(std::sqrt(square(value.real()) + square(value.imag()) +
                                             std::numeric_limits<double>::min()));
        }
    }
    const ArrayXd sizes = ArrayXd::Map(received.data(), received.size());
    const Eigen::ArrayXXd columns =
        Eigen::ArrayXXd::Map(expected.data(), choices.size(), received.size())
            .transpose();
    const Index best = best_match(sizes, columns);
    bool is_settled = true;
    // Early paths are only a guess if they would fit as closely after the others.
    const auto [first, last] = paths.notable_span();
    for (Index n = 1; best == 0 && n < columns.cols() && first < -grid.resolution();
         n++) {
        const auto [start, end] = path_set{ choices[n], paths.powers }.notable_span();
        if (end - start < as_plausible * (last - first) &&
            (!grid.spec.cp_len || end - start < grid.spec.cp_len))
            is_settled &=
                best_match(sizes,
                           columns(Eigen::indexing::all, std::array{ n, Index(0) })) == 1;
    }
    paths.delays = choices[best];

    const double own = squareness(cells[best], 0);
    for (const int shift : rival_shifts(paths, period, prior)) {
        const double other = squareness(cells[best], double(shift) / step);
        if (other > std::max(clear_squareness, 2 * own)) {
            paths.delays += shift * period;
            return true;
        }
        is_settled &= own > std::max(clear_squareness, 2 * other);
    }
    return is_settled;
}

void settle_aliases(path_set& points, const delay_grid& grid, const delay_prior& prior)
{
    points.delays = from(points.delays, grid.period, prior.earliest(grid.period));
    const auto [width, middle] = gaps_of(points.delays, grid.period).front();
    const bool is_split = points.delays.maxCoeff() - points.delays.minCoeff() >
                          grid.period - grid.resolution;
    if (is_split && width > grid.resolution)
        points.delays = cut_at(points, grid.period, middle, prior);
    for (double& delay : points.delays)
        delay = prior.unfolded(delay, grid.period);
}

} // namespace gr::pace
