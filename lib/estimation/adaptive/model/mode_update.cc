// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/mode_update.h"

namespace gr::pace {
namespace {

//! Below this share of a mode's information, its neighbours' need no exact inverse.
constexpr double weak_coupling = 0.04;
//! Iteration ends once a step is this share of the error that remains anyway.
constexpr double negligible_step = 0.03;
constexpr int most_iterations = 12;

} // namespace

mode_update::mode_update(const delay_modes& modes,
                         const delay_modes::view& view,
                         const mode_belief& prior,
                         const VectorXcd& projected,
                         double noise)
    : shift(modes.size()),
      variance(modes.size())
{
    const ArrayXd loading = noise / prior.variance,
                  gains = (loading + view.strengths).inverse();
    VectorXcd errors = projected, left;
    pivots = 1 + view.strengths / loading;
    for (size_t n = 0; n < modes.segments().size(); n++) {
        const Index first = modes.segments()[n].first_mode,
                    size = modes.segments()[n].size();
        const MatrixXcd& gram = view.grams[n];
        const auto gain = gains.segment(first, size);
        auto own = shift.segment(first, size), error = errors.segment(first, size);
        error -= inner(gram, &prior.mean[first]);

        const ArrayXd coupling =
            gain * view.couplings[n].transpose().lazyProduct(gain.matrix()).array();
        if (coupling.maxCoeff() < weak_coupling) {
            variance.segment(first, size) = noise * gain * (1 + coupling);
            own.setZero();
            left = error;
            for (int pass = 0; pass < most_iterations; pass++) {
                double moved = 0;
                for (Index m = 0; m < size; m++) {
                    const wide_complex step = left[m] * gain[m];
                    own[m] += step;
                    subtract_scaled(&gram(0, m), step, size, left.data());
                    left[m] -= loading[first + m] * step;
                    moved += (square(step.real()) + square(step.imag())) / gain[m];
                }
                if (moved * coupling.maxCoeff() < negligible_step * noise)
                    break;
            }
        } else {
            MatrixXcd information = gram;
            information.diagonal() += loading.segment(first, size).matrix();
            const MatrixXcd whitening = whitening_of(information);
            pivots.segment(first, size) =
                (whitening.diagonal().array().abs2() * loading.segment(first, size))
                    .inverse();
            left = times(whitening, error);
            own = inner(whitening, left.data());
            variance.segment(first, size) = noise * whitening.colwise().squaredNorm();
        }
    }
    variance = variance.min(prior.variance);
    const ArrayXd learned = 1 - variance / prior.variance;
    constexpr double tiny = 1e-30;
    freedom = (view.shares * learned).sum();
    innovation =
        (view.shares * shift.array().abs2() / prior.variance).sum() / (freedom + tiny);
    innovation_count = square(freedom) / ((view.shares * learned.square()).sum() + tiny);
}

} // namespace gr::pace
