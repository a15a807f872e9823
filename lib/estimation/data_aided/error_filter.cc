// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/data_aided/error_filter.h"

#include "kernel/carrier_values.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! From one symbol to the next: memories of 0, 3, 12, 50, 200 and 800 symbols.
constexpr std::array<float, 6> correlations{ 0, 0.72f, 0.92f, 0.98f, 0.995f, 0.99875f };
constexpr double cost_kept = 1 - 1.0 / 512;

} // namespace

void error_filter::advance(const ArrayXf& variances, bool is_unrelated)
{
    const Index modes = variances.size();
    if (is_unrelated || modes != d_deviations.size()) {
        d_deviations = variances.sqrt();
        for (candidate& each : d_candidates) {
            each.mean.setZero(modes);
            each.variance.setOnes(modes);
        }
        return;
    }
    // Pilots that shrink an error replace that share of it with their own noise. One
    // that leaps is new too.
    constexpr float most_growth = 2;
    d_kept = variances.sqrt() / d_deviations;
    d_kept = d_kept.min(most_growth / d_kept).min(1);
    d_deviations = variances.sqrt();
    for (size_t n = 0; n < d_candidates.size(); n++) {
        candidate& own = d_candidates[n];
        for (Index m = 0; m < modes; m++)
            own.mean[m] *= correlations[n] * d_kept[m];
        own.variance = 1 - (correlations[n] * d_kept).square() * (1 - own.variance);
    }
}

void error_filter::predict(error_belief& into) const
{
    const candidate& best =
        *std::min_element(d_candidates.begin(),
                          d_candidates.end(),
                          [](const auto& a, const auto& b) { return a.cost < b.cost; });
    into.mean = best.mean * d_deviations;
    into.variance = best.variance * d_deviations.square();
}

void error_filter::observe(const error_evidence& evidence)
{
    if (evidence.information.size() == 0)
        return;
    // No one surprise may rule a memory out for long.
    constexpr float most_surprise = 50, least_information = 1e-12f;
    d_gains.resize(d_deviations.size());
    for (candidate& own : d_candidates) {
        float surprise = 0;
        PACE_EACH_CARRIER (m, d_deviations.size()) {
            const float information =
                evidence.information[m] * d_deviations[m] * d_deviations[m];
            const gr_complex news =
                evidence.pull[m] * d_deviations[m] - own.mean[m] * information;
            const float gain = d_gains[m] = 1 + information * own.variance[m];
            surprise += std::min(squared(news) / (information * gain + least_information),
                                 most_surprise);
            own.variance[m] /= gain;
            own.mean[m] += news * own.variance[m];
        }
        own.cost = cost_kept * own.cost + surprise + d_gains.log().sum();
    }
}

void combine(error_belief& forward,
             const error_belief& backward,
             const ArrayXf& variances)
{
    const ArrayXf precision =
        forward.variance.inverse() + backward.variance.inverse() - variances.inverse();
    forward.mean = forward.mean * (forward.variance * precision).inverse() +
                   backward.mean * (backward.variance * precision).inverse();
    forward.variance = precision.inverse();
}

} // namespace gr::pace
