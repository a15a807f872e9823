// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/path_likelihood.h"

#include "estimation/adaptive/model/chance.h"

namespace gr::pace {

whitened_snapshots::whitened_snapshots(const snapshots& group, int fft_len)
    : fft_len(fft_len),
      carriers(group.carriers),
      times(group.times),
      scale(group.noise.rsqrt()),
      slope((carriers.cast<double>() - carriers.cast<double>().mean()) *
            wide_complex(0, -two_pi / fft_len)),
      values(scale.matrix().asDiagonal() * group.values),
      energy(values.squaredNorm())
{
}

path_likelihood::terms::terms(const whitened_snapshots& given, const path_model& model)
    : looks(&given),
      scale(given.scale * model.filter.on(given.carriers))
{
    const Index size = model.paths.size(), pilots = given.carriers.size();
    steering = scale.matrix().asDiagonal() *
               delay_ramps(given.carriers, model.paths.delays, given.fft_len);
    MatrixXcd both(pilots, 2 * size), gram(2 * size, 2 * size);
    both << steering, given.slope.asDiagonal() * steering;
    const MatrixXcd slopes = both.rightCols(size), matched = inner(both, given.values);
    gram.leftCols(size) = inner(both, steering);
    gram.topRightCorner(size, size) = gram.bottomLeftCorner(size, size).adjoint();
    gram.bottomRightCorner(size, size) = inner(slopes, slopes);

    const VectorXd roots = (model.paths.powers / model.noise).sqrt();
    const MatrixXcd factor = whitening_of(
        roots.asDiagonal() * gram.topLeftCorner(size, size) * roots.asDiagonal() +
        MatrixXcd::Identity(size, size));
    whitening = factor * roots.asDiagonal();
    const MatrixXcd explained = times(whitening, matched.topRows(size)),
                    coupling = times(whitening, gram.topRows(size));
    amplitudes = inner(whitening, explained);
    expected = (gram - inner(coupling, coupling)) * (1 / model.noise);
    observed = (matched - inner(coupling, explained)) * (1 / model.noise);

    explained_energy = explained.squaredNorm();
    const double unexplained = given.energy - explained_energy;
    const double log_determinant =
        pilots * std::log(model.noise) - 2 * factor.diagonal().real().array().log().sum();
    log_likelihood = -unexplained / model.noise - count() * log_determinant;
    residual =
        unexplained -
        (amplitudes.rowwise().squaredNorm().array() / roots.array().square()).sum();
    freedom = count() * (pilots - (model.paths.powers * expected_on_paths()).sum());
}

path_likelihood::path_likelihood(const std::vector<whitened_snapshots>& looks,
                                 path_model model)
    : d_model(std::move(model))
{
    for (const whitened_snapshots& each : looks)
        d_value += d_groups.emplace_back(each, d_model).log_likelihood;
}

double path_likelihood::freedom() const
{
    double sum = 0;
    for (const terms& group : d_groups)
        sum += group.freedom;
    return sum;
}

double path_likelihood::better_noise() const
{
    double residual = 0;
    for (const terms& group : d_groups)
        residual += group.residual;
    return freedom() > 1 ? residual / freedom() : d_model.noise;
}

path_likelihood::score path_likelihood::over_paths() const
{
    const Index size = d_model.paths.size();
    VectorXd slope = VectorXd::Zero(2 * size);
    MatrixXd information = MatrixXd::Zero(2 * size, 2 * size);
    for (const terms& group : d_groups) {
        const double count = group.count();
        const Eigen::ArrayXXcd plain = group.expected.topLeftCorner(size, size),
                               mixed = group.expected.bottomLeftCorner(size, size),
                               curved = group.expected.bottomRightCorner(size, size);
        const auto seen = group.observed.topRows(size),
                   turned = group.observed.bottomRows(size);
        slope.head(size) +=
            seen.rowwise().squaredNorm() - count * plain.matrix().diagonal().real();
        slope.tail(size) += 2 * (turned.cwiseProduct(seen.conjugate()).rowwise().sum() -
                                 count * mixed.matrix().diagonal())
                                    .real();
        const MatrixXd cross = 2 * count * (mixed * plain.transpose()).real();
        information.topLeftCorner(size, size) += count * plain.abs2().matrix();
        information.bottomLeftCorner(size, size) += cross;
        information.topRightCorner(size, size) += cross.transpose();
        information.bottomRightCorner(size, size) +=
            2 * count *
            (mixed * mixed.transpose() + curved * plain.transpose()).real().matrix();
    }
    const VectorXd twice = d_model.paths.powers.replicate(2, 1);
    return { twice.asDiagonal() * slope,
             twice.asDiagonal() * information * twice.asDiagonal() };
}

path_likelihood::score path_likelihood::over_passband() const
{
    score total{ VectorXd::Zero(passband::terms),
                 MatrixXd::Zero(passband::terms, passband::terms) };
    for (const terms& group : d_groups) {
        const MatrixXd basis = d_model.filter.basis(group.looks->carriers);
        const MatrixXcd fitted = group.fitted(),
                        axes = times(group.steering, group.whitening.adjoint());
        const VectorXd pull = (group.looks->values - fitted)
                                      .conjugate()
                                      .cwiseProduct(fitted)
                                      .real()
                                      .rowwise()
                                      .sum() /
                                  d_model.noise -
                              group.count() * axes.rowwise().squaredNorm();
        const VectorXd power = fitted.rowwise().squaredNorm();
        // What the paths' amplitudes would make up for says nothing of the filter.
        std::vector<MatrixXcd> absorbed;
        for (int i = 0; i < passband::terms; i++) {
            absorbed.push_back(inner(basis.col(i).asDiagonal() * axes, fitted));
            total.slope[i] += 2 * basis.col(i).dot(pull);
            for (int j = 0; j <= i; j++) {
                const double shared =
                    basis.col(i).cwiseProduct(basis.col(j)).dot(power) -
                    absorbed[i].reshaped().dot(absorbed[j].reshaped()).real();
                total.information(j, i) = total.information(i, j) +=
                    2 * shared / d_model.noise;
            }
        }
    }
    return total;
}

path_likelihood::score path_likelihood::over_drift() const
{
    const Index size = d_model.paths.size();
    double looks = 0, times = 0, squared_times = 0, pulls = 0, timed_pulls = 0;
    for (const terms& group : d_groups) {
        const ArrayXd pull = 2 * group.observed.bottomRows(size)
                                     .cwiseProduct(group.amplitudes.conjugate())
                                     .real()
                                     .colwise()
                                     .sum();
        looks += group.count();
        times += group.looks->times.sum();
        squared_times += group.looks->times.square().sum();
        pulls += pull.sum();
        timed_pulls += (pull * group.looks->times).sum();
    }
    const double time_variance = squared_times / looks - square(times / looks);
    return { VectorXd::Constant(1, timed_pulls - pulls * times / looks),
             MatrixXd::Constant(
                 1,
                 1,
                 over_paths().information.bottomRightCorner(size, size).sum() *
                     time_variance) };
}

ArrayXd path_likelihood::worth() const
{
    constexpr double rounding = 1e-15;
    const ArrayXd& powers = d_model.paths.powers;
    ArrayXd worth = ArrayXd::Zero(powers.size());
    for (const terms& group : d_groups) {
        const ArrayXd left = (1 - powers * group.expected_on_paths()).max(rounding);
        worth +=
            powers *
                group.observed.topRows(powers.size()).rowwise().squaredNorm().array() /
                left +
            group.count() * left.log();
    }
    return worth;
}

ArrayXd path_likelihood::seen_powers() const
{
    const ArrayXd& powers = d_model.paths.powers;
    ArrayXd sums = ArrayXd::Zero(powers.size());
    double looks = 0;
    for (const terms& group : d_groups) {
        const ArrayXd unseen = 1 - powers * group.expected_on_paths();
        sums += group.amplitudes.rowwise().squaredNorm().array() +
                group.count() * powers * unseen.max(0);
        looks += group.count();
    }
    return sums / looks;
}

std::pair<double, double> path_likelihood::seen_share() const
{
    double explained = 0, taken = 0, expected = 0;
    for (const terms& group : d_groups) {
        explained += group.explained_energy;
        taken += group.looks->values.size() - group.freedom;
        expected +=
            group.count() * group.scale.square().sum() * d_model.paths.powers.sum();
    }
    const double of_noise = taken * better_noise();
    return { (explained - of_noise) / expected,
             of_noise * (chi2_limit(taken, one_in_100_000) - 1) / expected };
}

path_likelihood::candidates path_likelihood::scan(const delay_grid& grid) const
{
    // The transform is in single precision.
    constexpr double rounding = 3e-6;
    ArrayXd seen = ArrayXd::Zero(grid.size()), expected = seen, information = seen;
    for (const terms& group : d_groups) {
        const auto scaled = group.scale.matrix().asDiagonal();
        const ArrayXi& carriers = group.looks->carriers;
        const double whole = group.scale.square().sum();
        const ArrayXd taken = grid.power(
            carriers, scaled * times(group.steering, group.whitening.adjoint()));
        const ArrayXd free = (whole - taken).max(rounding * whole) / d_model.noise;
        seen += grid.power(carriers, scaled * (group.looks->values - group.fitted())) /
                square(d_model.noise);
        expected += group.count() * free;
        information += group.count() * free.square();
    }
    return { seen / expected,
             (seen - expected) / information,
             expected.square() / information };
}

} // namespace gr::pace
