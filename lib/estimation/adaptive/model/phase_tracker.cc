// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/phase_tracker.h"

#include <utility>

namespace gr::pace {
namespace {

//! The chance of a step in the offset from one reading to the next.
constexpr double step_chance = 1.0 / 32;
//! Such a step has on average had this share of the time between them to show, and its
//! size is so uncertain by this share of its square.
constexpr double step_age = 0.8, age_doubt = 0.1;

} // namespace

double phase_tracker::advance(int64_t symbols)
{
    d_phase_variance +=
        symbols * (2 * d_covariance + symbols * d_cfo_variance + d_model.phase_noise);
    d_covariance += symbols * d_cfo_variance;

    d_elapsed += symbols;
    return symbols * d_cfo;
}

double phase_tracker::step_variance() const
{
    return d_model.cfo_step * square(step_age * d_elapsed);
}

double phase_tracker::uncertainty() const
{
    return std::max(d_phase_variance - (d_model.phase_noise ? 0 : d_variance_at_reading),
                    0.0) +
           step_chance * step_variance();
}

phase_tracker::correction phase_tracker::follow(double error, double variance)
{
    correction made;
    const double age = step_age * std::exchange(d_elapsed, 0);
    if (!std::isfinite(variance) || (d_phase_variance == 0 && d_model.cfo_step == 0))
        return made;
    const auto cost = [&](double prior) {
        return (square(error) / (prior + variance) + std::log1p(prior / variance)) / 2;
    };
    made.penalty = cost(d_phase_variance);
    if (const double step = d_model.cfo_step; step) {
        const double stepped =
            cost(d_phase_variance + step * square(age)) - std::log(step_chance);
        if ((made.is_cfo_step = stepped < made.penalty)) {
            made.penalty = stepped;
            d_phase_variance += step * square(age);
            d_covariance += step * age;
            d_cfo_variance += step;
            // It may have come at any time since the last reading.
            d_cfo_variance += age_doubt * square(error / age);
        }
    }
    const double total = d_phase_variance + variance, gain = d_phase_variance / total;
    made.phase = gain * error;

    made.penalty -= square(error - made.phase) / 2 / variance;
    d_cfo += d_covariance / total * error;
    d_cfo_variance -= square(d_covariance) / total;
    d_covariance *= 1 - gain;
    d_variance_at_reading = d_phase_variance *= 1 - gain;
    return made;
}

void phase_tracker::doubt_cfo(double error)
{
    if (!d_model.cfo_step && !d_model.phase_noise)
        d_cfo_variance += square(error / std::max(d_elapsed, 1.0));
}

void phase_tracker::restart(bool is_packet)
{
    d_phase_variance = d_covariance = d_variance_at_reading = d_elapsed = 0;
    if (is_packet) {
        d_cfo = d_model.cfo;
        d_cfo_variance = d_model.packet_cfo;
    }
}

} // namespace gr::pace
