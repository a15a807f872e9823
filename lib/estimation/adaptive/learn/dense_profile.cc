// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/dense_profile.h"

namespace gr::pace {
namespace {

// The cost grows with the cube of the pilots, so a wide band is seen in a few parts.
constexpr Index most_pilots = 64, most_parts = 4, most_looks = 64;
constexpr int rounds = 16;
//! In resolution cells. Points this close are as good as a continuum.
constexpr double grid_step = 0.5;
//! The noise starts at no more than this share of the power, so that paths can grow.
constexpr double first_noise = 0.01;
//! No round multiplies a power by more.
constexpr double largest_rise = 3;
//! A point must have this share of the noise of its matched filter to be kept.
constexpr double faintest = 1e-3;

struct part {
    MatrixXcd steering, values; //!< both whitened; the first is adjoint
};

} // namespace

path_model dense_profile(const snapshot_groups& groups,
                         const delay_prior& prior,
                         const pilot_grid& grid,
                         path_model model,
                         double noise_bound)
{
    const int fft_len = grid.spec.fft_len;
    const snapshots& largest = *std::max_element(
        groups.begin(), groups.end(), [](const snapshots& a, const snapshots& b) {
            return a.carriers.size() < b.carriers.size();
        });
    const Index count = largest.carriers.size(), size = std::min(count, most_pilots);
    const double spacing =
        std::max(common_step(largest.carriers) > 1
                     ? common_step(largest.carriers)
                     : (largest.carriers.maxCoeff() - largest.carriers[0]) /
                           std::max(count - 1.0, 1.0),
                 1.0);
    const double period = fft_len / spacing, step = grid_step * period / size;
    // Irregular pilots have no aliases to unfold later, so known paths must lie inside.
    double earliest = prior.earliest(period);
    if (model.paths.size()) {
        const auto [first, last] = model.paths.notable_span();
        earliest = last - first < period ? (first + last - period) / 2 : earliest;
    }
    const ArrayXd delays =
        earliest +
        step * (ArrayXd::LinSpaced(size / grid_step, 0, size / grid_step - 1) + 0.5);

    std::vector<part> parts;
    for (const snapshots& group : groups) {
        const Index own = std::min(size, group.carriers.size()),
                    pieces =
                        std::clamp<Index>((group.carriers.size() + own - 1) / own,
                                          1,
                                          std::max<Index>(most_parts / groups.size(), 1));
        for (Index n = 0; n < pieces && Index(parts.size()) < most_parts; n++) {
            const Index first =
                            (group.carriers.size() - own) * (2 * n + 1) / (2 * pieces),
                        looks = std::min(group.values.cols(), most_looks);
            const VectorXd scale = group.noise.segment(first, own).rsqrt();
            parts.push_back(
                { (scale.asDiagonal() *
                   delay_ramps(group.carriers.segment(first, own), delays, fft_len))
                      .adjoint(),
                  scale.asDiagonal() *
                      group.values(Eigen::seqN(first, own),
                                   Eigen::seqN(0, looks, group.values.cols() / looks)) });
        }
    }

    const double total = largest.values.cwiseAbs2().mean(),
                 matched = parts[0].steering.row(0).squaredNorm();
    ArrayXd powers = ArrayXd::Constant(delays.size(), total / delays.size());
    model.noise = std::min(model.noise, first_noise * total * matched / size);
    for (int round = 0; round < rounds; round++) {
        ArrayXd seen = ArrayXd::Zero(delays.size()), expected = seen;
        double noise_seen = 0, noise_expected = 0;
        for (const auto& [steering, values] : parts) {
            MatrixXcd covariance =
                inner(steering, powers.matrix().asDiagonal() * steering);
            covariance.diagonal().array() += model.noise;
            const MatrixXcd whitening = whitening_of(covariance),
                            inverse = inner(whitening, whitening);
            const MatrixXcd columns = steering.adjoint(), solved = inner(inverse, values);
            seen += inner(columns, solved).rowwise().squaredNorm().array();
            expected +=
                values.cols() *
                times(whitening, columns).colwise().squaredNorm().transpose().array();
            noise_seen += solved.squaredNorm();
            noise_expected += values.cols() * inverse.trace().real();
        }
        powers *= (seen / expected).min(largest_rise);
        model.noise *=
            std::clamp(noise_seen / noise_expected, 1 / largest_rise, largest_rise);
        // A floor under all delays is white, so it is noise as far as it does not repeat.
        const Index last = powers.size() - 2;
        // A single pilot has too few delays to show one.
        const double lowest =
            last > 0 ? (powers.head(last) + powers.segment(1, last) + powers.tail(last))
                               .minCoeff() /
                           3
                     : 0;
        const double floor = std::clamp(
            std::min(lowest,
                     (noise_bound - model.noise) * size / matched / powers.size()),
            0.0,
            total);
        powers = (powers - floor).max(0.1 * powers);
        model.noise = std::max(
            std::min(model.noise + floor * powers.size() * matched / size, noise_bound),
            least_noise * total);
    }

    // The whole band resolves more than a part, and must not see the points apart.
    const int between = std::ceil(double(count) / size);
    model.paths = { };
    for (Index n = 0; n < delays.size(); n++) {
        if (powers[n] * matched > faintest * model.noise)
            model.paths.append(
                delays[n] +
                    step * ArrayXd::LinSpaced(2 * between - 1, 1 - between, between - 1) /
                        between,
                powers[n] *
                    (between -
                     ArrayXd::LinSpaced(2 * between - 1, 1 - between, between - 1)
                         .abs()) /
                    square(between));
    }
    return model;
}

} // namespace gr::pace
