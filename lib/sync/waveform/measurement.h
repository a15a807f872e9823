// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::pace {

//! In deviations, as chi2_limit takes them.
constexpr double lower_quartile = -0.67;

//! A value and the variance of its error, which is infinite if nothing was measured.
struct measurement {
    double value = 0, variance = INFINITY;

    //! With another whose error is independent.
    void combine(const measurement& other)
    {
        if (!std::isfinite(other.variance))
            return;
        const double weight = 1 / (1 + other.variance / variance);
        value += weight * (other.value - value);
        variance = weight * other.variance;
    }
};

struct radio_errors {
    measurement cfo;     //!< in carriers
    measurement stretch; //!< as in symbol_clock
};

//! The log of how much likelier it is that `count` pairs of values with the correlation
//! coefficient `seen` have the `usual` one than none.
inline double correlation_evidence(double seen, double usual, double count)
{
    // No link is so steady that a little less correlation means the end of it.
    constexpr double most_trusted = 0.9;
    const double trusted = std::min(usual, most_trusted);
    return count * (std::log(1 - trusted * trusted) -
                    2 * std::log(1 - trusted * std::clamp(seen, -1.0, 1.0)));
}

//! A Kalman filter for the error of something that changes at a steady rate. The caller
//! takes out each error that it finds, so the expected error is always 0.
class ramp_filter
{
public:
    struct step {
        double value = 0, rate = 0;
    };

    //! Standard deviations: at first, and of the random change in one symbol.
    ramp_filter(step at_first, step wander)
        : d_wander(wander),
          d_value(at_first.value * at_first.value),
          d_rate(at_first.rate * at_first.rate)
    {
    }

    void advance(double symbols)
    {
        d_value += symbols * (2 * d_both + symbols * d_rate) +
                   std::abs(symbols) * d_wander.value * d_wander.value;
        d_both += symbols * d_rate;
        d_rate += std::abs(symbols) * d_wander.rate * d_wander.rate;
    }

    double variance() const { return d_value; }

    step update(const measurement& value, const measurement& rate = { })
    {
        step error;
        if (std::isfinite(rate.variance))
            observe(rate.value, d_rate + rate.variance, { d_both, d_rate }, error);
        if (std::isfinite(value.variance)) {
            // Beyond so many deviations, it has jumped.
            constexpr double jump = 5;
            const double innovation = value.value - error.value;
            d_value = std::max(d_value,
                               innovation * innovation / (jump * jump) - value.variance);
            observe(innovation, d_value + value.variance, { d_value, d_both }, error);
        }
        return error;
    }

private:
    void observe(double innovation, double variance, step covariance, step& error)
    {
        error.value += covariance.value / variance * innovation;
        error.rate += covariance.rate / variance * innovation;
        d_value -= covariance.value * covariance.value / variance;
        d_both -= covariance.value * covariance.rate / variance;
        d_rate -= covariance.rate * covariance.rate / variance;
    }

    step d_wander;
    double d_value, d_both = 0, d_rate; //!< the covariance
};

} // namespace gr::pace
