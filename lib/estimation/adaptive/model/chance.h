// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/algebra.h"

namespace gr::pace {

// False-alarm rates, as a Gaussian's standard deviations.
constexpr double one_in_a_hundred = 2.3, one_in_a_thousand = 3.1, one_in_100_000 = 4.3;

/*!
 * What the mean power of `count` unit complex Gaussians exceeds by chance, at a rate
 * given in `deviations`. Negative ones give the lower limit. This is Wilson and
 * Hilferty's cube.
 */
inline double chi2_limit(double count, double deviations)
{
    const double variance = 1 / (9 * std::max(count, 1.0));
    const double root = std::max(1 - variance + deviations * std::sqrt(variance), 0.0);
    return root * root * root;
}

//! The log-likelihood gained by letting `count` values have `ratio` times the power
//! assumed.
inline double power_evidence(double ratio, double count)
{
    return count * (ratio - 1 - std::log(ratio));
}

/*!
 * The share of a noise that is the same in all `looks`, from its mean power at some
 * delays that span `cells` independent ones. That part does not average out, so the
 * powers scatter more than they should. Only the quietest share of the delays is read, as
 * paths scatter too.
 */
double
lasting_share(const ArrayXd& powers, double looks, double cells, double quiet_share);

//! A plain mean at first, which forgets once it has a weight of `memory`.
class running_mean
{
public:
    explicit running_mean(double memory, double value = 0, double weight = 0)
        : d_memory(memory),
          d_value(value),
          d_weight(weight)
    {
    }

    void add(double value, double weight = 1)
    {
        d_weight = std::max(std::min(d_weight + weight, d_memory), weight);
        if (weight > 0)
            d_value += (value - d_value) * weight / d_weight;
    }
    void scale(double factor) { d_value *= factor; }
    double value() const { return d_value; }
    double weight() const { return d_weight; }

private:
    double d_memory, d_value, d_weight;
};

/*!
 * The powers behind a sequence of measured ones, each a mean of `counts` values: constant
 * in stretches, but for single ones that stand out. It serves along time and across
 * carriers.
 */
ArrayXd piecewise_powers(const ArrayXd& measured, const ArrayXd& counts);

} // namespace gr::pace
