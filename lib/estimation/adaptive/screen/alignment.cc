// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/screen/alignment.h"

#include "estimation/adaptive/model/chance.h"
#include "kernel/carrier_values.h"

#include <array>

namespace gr::pace {
namespace {

//! Noise alone exceeds its mean power by this factor once in 100,000 pilots.
constexpr double outlier_power = 11.5;
//! A burst of interference is looked for on this many neighbours together.
constexpr Index burst_pilots = 5;
//! If more than this share stand out, it is the whole symbol that is off.
constexpr double most_outliers = 0.3;
//! Neighbouring pilots of a channel correlate by more than this, and interference less.
constexpr double smooth_coherence = 0.6;
//! Each lag is this many times the last, which keeps its turn unambiguous at 0 dB.
constexpr int lag_ratio = 4;
//! Steps between pilots that are tried for coherence. A cluster of paths shows at the
//! first few, and a few lone paths, which can cancel at any one, need more.
constexpr int near_steps = 3, far_steps = 12;

//! Single precision is enough about the comb's middle, and lets this vectorise.
PACE_WIDE_VECTORS std::pair<std::array<float, 3>, std::array<float, 4>>
alignment_sums(const pilot_pair& pair, const ArrayXcf& values, int middle)
{
    const float *const given = floats_of(values),
                       *const predicted = floats_of(pair.predicted),
                       *const weights = pair.weights.data();
    const int* const carriers = pair.comb.carriers.data();
    float moments[3] = { }, matches[4] = { };
    PACE_EACH_CARRIER (i, values.size()) {
        const float offset = carriers[i] - middle, weight = weights[i];
        const float real = predicted[2 * i], imag = predicted[2 * i + 1];
        const float power = weight * (real * real + imag * imag),
                    along = weight * (given[2 * i] * real + given[2 * i + 1] * imag),
                    across = weight * (given[2 * i + 1] * real - given[2 * i] * imag);
        moments[0] += power;
        moments[1] += power * offset;
        moments[2] += power * offset * offset;
        matches[0] += along;
        matches[1] += across;
        matches[2] += along * offset;
        matches[3] += across * offset;
    }
    return { { moments[0], moments[1], moments[2] },
             { matches[0], matches[1], matches[2], matches[3] } };
}

} // namespace

PACE_WIDE_VECTORS ArrayXf pilot_pair::errors(const ArrayXcf& values,
                                             const ArrayXcf& expected) const
{
    ArrayXf made(values.size());
    const float *const a = floats_of(values), *const b = floats_of(expected),
                       *const by = weights.data();
    float* const out = made.data();
    PACE_EACH_CARRIER (i, values.size()) {
        const float real = a[2 * i] - b[2 * i], imag = a[2 * i + 1] - b[2 * i + 1];
        out[i] = by[i] * (real * real + imag * imag);
    }
    return made;
}

alignment::alignment(const pilot_pair& pair, const ArrayXcf& values)
{
    const int middle = pair.comb.carriers[values.size() / 2];
    const auto [moments, matches] = alignment_sums(pair, values, middle);
    energy = moments[0];
    const double first_moment = moments[1], second_moment = moments[2];
    const wide_complex match(matches[0], matches[1]),
        sloped_match(matches[2], matches[3]);
    if (!(energy > 0) ||
        !std::isfinite(second_moment + std::norm(sloped_match) + std::norm(match)))
        return;
    const double centre = first_moment / energy, per_carrier = two_pi / pair.fft_len;
    radians_per_sample = per_carrier * (centre + middle);
    gain = match / energy;
    if (values.size() < 2 || gain == 0.0)
        return;
    slope_energy =
        square(per_carrier) * std::max(second_moment - first_moment * centre, 0.0);
    if (slope_energy > 0)
        delay =
            -per_carrier * ((sloped_match - centre * match) / gain).imag() / slope_energy;
}

double coarse_delay(const pilot_pair& pair, const ArrayXcf& values)
{
    const ArrayXcd products =
        (values * pair.predicted.conjugate() * pair.weights).cast<wide_complex>();
    const ArrayXi& carriers = pair.comb.carriers;
    double delay = 0;
    for (Index lag = 1; lag <= carriers.size() / 2; lag *= lag_ratio) {
        const int distance = lag * pair.comb.spacing;
        wide_complex sum = 0;
        for (Index low = 0, high = 0; high < carriers.size(); high++) {
            while (carriers[low] < carriers[high] - distance)
                low++;
            if (carriers[low] == carriers[high] - distance)
                sum += product(products[high], std::conj(products[low]));
        }
        const double per_sample = two_pi * distance / pair.fft_len;
        if (sum != 0.0)
            delay -= wrapped(std::arg(sum) + delay * per_sample) / per_sample;
    }
    return delay;
}

int clip_outliers(const pilot_pair& pair,
                  ArrayXcf& values,
                  const ArrayXcf& expected,
                  double level)
{
    const Index size = values.size(), windows = size - burst_pilots + 1;
    const ArrayXf errors = pair.errors(values, expected);
    const double burst_power =
        burst_pilots * chi2_limit(burst_pilots, one_in_100_000 + 0.5);
    ArrayXf bursts;
    if (burst_pilots <= most_outliers * size) {
        bursts = errors.head(windows);
        for (Index n = 1; n < burst_pilots; n++)
            bursts += errors.segment(n, windows);
    }
    if (errors.maxCoeff() < outlier_power * level &&
        !(bursts.size() && bursts.maxCoeff() > burst_power * level))
        return 0;

    // An exponential's median is ln 2 of its mean.
    level = std::max(level, median(errors.cast<double>()) / M_LN2);
    Eigen::Array<bool, Eigen::Dynamic, 1> is_outlier = errors > outlier_power * level;
    for (Index n = 0; n < bursts.size(); n++) {
        const auto own = errors.segment(n, burst_pilots);
        if (bursts[n] > burst_power * level &&
            own.min(outlier_power * level).sum() > burst_power * level)
            is_outlier.segment(n, burst_pilots) =
                is_outlier.segment(n, burst_pilots) || own > level;
    }
    if (is_outlier.count() > std::max(most_outliers * size, size > 2 ? 1.0 : 0.0))
        return 0;
    const ArrayXcf excess = is_outlier.select(values - expected, 0);
    if (std::abs(neighbour_product(excess)) > smooth_coherence * excess.abs2().sum())
        return 0;
    values =
        is_outlier.select(expected + excess * (float(level) / errors).sqrt(), values);
    return is_outlier.count();
}

PACE_WIDE_VECTORS wide_complex neighbour_product(const ArrayXcf& weighted, int step)
{
    const Index count = std::max<Index>(weighted.size() - step, 0);
    const float *const low = floats_of(weighted), *const high =
                                                      low + 2 * (weighted.size() - count);
    float real = 0, imag = 0;
    PACE_EACH_CARRIER (i, count) {
        real += low[2 * i] * high[2 * i] + low[2 * i + 1] * high[2 * i + 1];
        imag += low[2 * i] * high[2 * i + 1] - low[2 * i + 1] * high[2 * i];
    }
    return { real, imag };
}

double path_evidence(const ArrayXcf& weighted, double taken)
{
    // Of unit size, so that a few strong values cannot pass for many.
    const ArrayXcf turns = scaled(
        weighted,
        (powers_of(weighted) + std::numeric_limits<float>::min()).sqrt().inverse());
    double coherence = 0, evidence = 0;
    for (int step = 1; step <= far_steps; step++) {
        coherence +=
            square(std::max(std::abs(neighbour_product(turns, step)) - taken / 2, 0.0)) /
            std::max<Index>(turns.size() - step, 1);
        if (step == near_steps || step == far_steps)
            evidence =
                std::max(evidence, power_evidence(std::max(coherence / step, 1.0), step));
    }
    return evidence;
}

} // namespace gr::pace
