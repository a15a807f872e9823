// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/series_likelihood.h"

#include "estimation/adaptive/model/fading_filter.h"
#include "estimation/adaptive/model/phase_tracker.h"

#include <algorithm>
#include <map>
#include <utility>

namespace gr::pace {
namespace {

//! A mode that seems to be all noise is still allowed this share of the noise's power.
constexpr double least_mode_snr = 0.1;
//! The log-likelihood of a step, and of a new channel, away from a boundary.
constexpr double step_penalty = 7, break_penalty = 10;
//! Boundaries of each kind that are assumed to have been seen already.
constexpr double assumed_boundaries = 0.2;
//! A longer lag sharpens a Doppler shift while this share of the correlation is left.
constexpr double least_coherence = 0.5;
constexpr int lag_ratio = 4;

//! One symbol's modes beside their prediction, before any common phase is taken out.
struct match {
    double energy = 0, log_determinant = 0;
    wide_complex product = 0;

    double log_likelihood(double aligned) const
    {
        return 2 * aligned - energy - log_determinant;
    }
};

} // namespace

series_likelihood::series_likelihood(const mode_series& series, double known_cfo)
    : d_values(series.values),
      d_variances(series.variances),
      d_follows(series.follows),
      d_known_cfo(known_cfo)
{
    const pilot_symbol* last = series.measured.front();
    for (const pilot_symbol* symbol : series.measured) {
        d_values.col(d_times.size()) *= std::polar(1.0, wrapped(symbol->removed.phase));
        d_times.push_back(symbol->time);
        d_gain_steps.push_back(symbol->removed.log_gain -
                               std::exchange(last, symbol)->removed.log_gain);
    }
    // Few looks give a mode any power but the profile's, and that must not bend the fit.
    for (Index mode = 0; mode < modes(); mode++) {
        const ArrayXd noise = d_variances.row(mode),
                      weights = (1 + noise).square().inverse();
        const double mean_noise = (weights * noise).sum() / weights.sum();
        const double seen =
            (weights * d_values.row(mode).transpose().array().abs2()).sum() /
            weights.sum();
        const double power = std::max(seen - mean_noise, least_mode_snr * mean_noise);
        d_values.row(mode) *= 1 / std::sqrt(power);
        d_variances.row(mode) /= power;
    }
    d_shares = d_variances.topRows(std::min(modes(), leading_modes))
                   .cwiseInverse()
                   .rowwise()
                   .sum();
    d_shares /= d_shares.sum();
}

double series_likelihood::phase_variance() const
{
    return 0.5 / median(d_variances.topRows(std::min(modes(), leading_modes))
                            .cwiseInverse()
                            .colwise()
                            .sum());
}

int64_t series_likelihood::shortest_gap() const
{
    int64_t shortest = std::max<int64_t>(span(), 1);
    for (size_t n = 1; n < d_times.size(); n++)
        shortest = std::min(shortest, d_times[n] - d_times[n - 1]);
    return shortest;
}

bool series_likelihood::has_pairs(boundary between) const
{
    return std::any_of(d_follows.begin() + 1, d_follows.end(), [=](boundary each) {
        return each < between;
    });
}

double series_likelihood::operator()(const doppler_spectrum& spectrum,
                                     const oscillator& model,
                                     account* made) const
{
    const Index count = std::min(modes(), leading_modes);
    fading_filter filter(std::vector<doppler_spectrum>(count, spectrum));
    const mode_belief unknown{ VectorXcd::Zero(count), ArrayXd::Ones(count) };
    phase_tracker tracker(model);
    tracker.restart(true);
    VectorXcd shift(count), last_modes;
    ArrayXd variance(count);
    // `put_back` is the log gain that screening has taken out, and this account has not.
    double total = 0, phase = 0, put_back = 0;
    double calm = assumed_boundaries, steps = calm, breaks = calm;
    for (size_t n = 0; n < d_times.size(); n++) {
        const int64_t gap = n ? d_times[n] - d_times[n - 1] : 0;
        filter.advance(gap);
        phase += tracker.advance(gap);
        const auto match_of = [&](const mode_belief& prior, double log_gain) {
            match found;
            const double gain = log_gain ? std::exp(log_gain) : 1;
            double determinant = 1;
            for (Index m = 0; m < count; m++) {
                const wide_complex value = d_values(m, n) * gain, mean = prior.mean[m];
                const double spread =
                                 prior.variance[m] + d_variances(m, n) * square(gain),
                             inverse = 1 / spread;
                found.energy += (square(value.real()) + square(value.imag()) +
                                 square(mean.real()) + square(mean.imag())) *
                                inverse;
                found.product += product(value, std::conj(mean)) * inverse;
                determinant *= spread;
            }
            found.log_determinant = std::log(determinant) - 2 * count * log_gain;
            return found;
        };

        const boundary follows = d_follows[n];
        const bool is_boundary = follows != boundary::none,
                   is_free = n == 0 || follows >= boundary::precoder;
        const double seen = calm + steps + breaks;
        const match onward = match_of(filter.now(), put_back + d_gain_steps[n]);
        const double size = std::sqrt(std::norm(onward.product)),
                     error = wrapped(std::arg(onward.product) - phase);
        phase_tracker followed = tracker;
        const phase_tracker::correction correction = followed.follow(error, 0.5 / size);
        const double aligned = size * std::cos(error - correction.phase);
        double best = onward.log_likelihood(aligned) - correction.penalty +
                      (is_boundary ? std::log(calm / seen) : 0);
        enum { goes_on, steps_phase, steps_gain, breaks_off } choice = goes_on;
        const auto consider = [&](auto other, double log_likelihood) {
            if (log_likelihood > best || is_free) {
                best = log_likelihood;
                choice = other;
            }
        };
        if (is_free || is_boundary ||
            onward.energy - 2 * aligned + correction.penalty > count + step_penalty) {
            const double step = is_boundary ? std::log(steps / seen) : -step_penalty,
                         sizing = std::log1p(2 * size) / 2;
            consider(steps_phase, onward.log_likelihood(size) + step - sizing);
            if (d_gain_steps[n]) {
                const match stepped = match_of(filter.now(), put_back);
                consider(steps_gain,
                         stepped.log_likelihood(std::abs(stepped.product)) + step -
                             2 * sizing);
            }
            consider(breaks_off,
                     match_of(unknown, 0).log_likelihood(0) +
                         (is_free       ? 0
                          : is_boundary ? std::log(breaks / seen)
                                        : -break_penalty));
        }
        total += best;
        if (is_boundary && !is_free)
            (choice == goes_on ? calm : choice == breaks_off ? breaks : steps)++;

        if (choice == goes_on) {
            tracker = followed;
            phase += correction.phase;
        } else {
            if (choice == steps_phase && !is_boundary)
                tracker.doubt_cfo(error);
            tracker.restart(is_retimed(follows));
            phase += error;
        }
        put_back = choice == breaks_off
                       ? 0
                       : put_back + (choice == steps_gain ? 0 : d_gain_steps[n]);
        if (choice == breaks_off)
            filter.reset_covariance();
        else if (choice != goes_on)
            filter.inflate(ArrayXd::Constant(count, std::min(0.5 / size, 1.0)));

        const double gain = put_back ? std::exp(put_back) : 1;
        const wide_complex factor = std::polar(gain, -phase);
        const mode_belief& prior = filter.now();
        for (Index m = 0; m < count; m++) {
            const double noise = d_variances(m, n) * square(gain),
                         share = prior.variance[m] / (prior.variance[m] + noise);
            shift[m] = (product(d_values(m, n), factor) - prior.mean[m]) * share;
            variance[m] = noise * share;
        }
        if (model.cfo_step) {
            const VectorXcd modes = prior.mean + shift;
            if (n && choice != breaks_off)
                tracker.centre(
                    (d_shares * (modes.array() * last_modes.array().conjugate()).imag())
                        .sum(),
                    spectrum.spread);
            last_modes = modes;
        }
        filter.observe(shift, variance);
        if (made) {
            made->factors.push_back(factor);
            made->is_break.push_back(choice == breaks_off);
            made->step_share = steps / (calm + steps + breaks);
            made->break_share = breaks / (calm + steps + breaks);
        }
    }
    return total;
}

ArrayXd series_likelihood::operator()(const std::vector<doppler_spectrum>& spectra,
                                      const account& given) const
{
    fading_filter filter(spectra);
    ArrayXd total = ArrayXd::Zero(modes()), determinant = total + 1, variance(modes());
    VectorXcd shift(modes());
    for (size_t n = 0; n < d_times.size(); n++) {
        filter.advance(n ? d_times[n] - d_times[n - 1] : 0);
        if (given.is_break[n])
            filter.reset_covariance();
        const mode_belief& prior = filter.now();
        const wide_complex factor = given.factors[n];
        const double gain = square(factor.real()) + square(factor.imag());
        for (Index m = 0; m < modes(); m++) {
            const double noise = d_variances(m, n) * gain,
                         spread = prior.variance[m] + noise, inverse = 1 / spread,
                         share = prior.variance[m] * inverse;
            const wide_complex error = product(d_values(m, n), factor) - prior.mean[m];
            total[m] -= (square(error.real()) + square(error.imag())) * inverse;
            determinant[m] *= spread;
            shift[m] = error * share;
            variance[m] = noise * share;
        }
        // Logarithms are slow, and a product of so many still fits.
        if (n % 8 == 7 || n + 1 == d_times.size()) {
            total -= determinant.log();
            determinant = 1;
        }
        filter.observe(shift, variance);
    }
    return total;
}

oscillator series_likelihood::rough_oscillator() const
{
    std::vector<std::pair<int64_t, wide_complex>> pairs;
    std::map<int64_t, wide_complex> turns;
    const bool is_lone = !has_pairs(boundary::slot);
    for (size_t n = 1; n < d_times.size(); n++) {
        if (d_follows[n] != boundary::none && !is_lone)
            continue;
        const int64_t gap = d_times[n] - d_times[n - 1];
        const ArrayXd weights =
            (1 + d_variances.col(n).array() + d_variances.col(n - 1).array()).inverse();
        const wide_complex turn =
            (d_values.col(n).array() * d_values.col(n - 1).array().conjugate() * weights)
                .head(std::min(modes(), leading_modes))
                .sum();
        turns[gap] +=
            pairs.emplace_back(gap, turn * std::polar(1.0, -d_known_cfo * gap)).second;
    }
    // The shortest gap is the least ambiguous, unless it is rare.
    double commonest = 0;
    for (const auto& [gap, turn] : turns)
        commonest = std::max(commonest, std::abs(turn));
    const auto shortest = std::find_if(turns.begin(), turns.end(), [=](const auto& each) {
        return 4 * std::abs(each.second) >= commonest;
    });
    if (shortest == turns.end())
        return { d_known_cfo };
    const double first = std::arg(shortest->second) / shortest->first;
    double moment = 0, weight = 1e-300, walk = 0, total = 1e-300;
    for (const auto& [gap, turn] : turns) {
        moment += std::abs(turn) * gap * wrapped(std::arg(turn) - first * gap);
        weight += std::abs(turn) * square(gap);
    }
    const double cfo = first + moment / weight;
    for (const auto& [gap, turn] : pairs) {
        walk += std::abs(turn) * square(wrapped(std::arg(turn) - cfo * gap));
        total += std::abs(turn) * gap;
    }
    return { d_known_cfo + cfo, walk / total };
}

ArrayXd series_likelihood::doppler_shifts(const account& given) const
{
    ArrayXd shifts = ArrayXd::Zero(modes());
    for (Index mode = 0; mode < modes(); mode++) {
        double radians = 0, first_coherence = 0;
        for (size_t lag = 1; 2 * lag <= d_times.size(); lag *= lag_ratio) {
            wide_complex sum = 0, turn = 1;
            double gaps = 0, count = 0;
            for (size_t n = lag, start = 0, last_gap = 0; n < d_times.size(); n++) {
                start = given.is_break[n] ? n : start;
                if (n - lag < start)
                    continue;
                const size_t gap = d_times[n] - d_times[n - lag];
                if (gap != last_gap)
                    turn = std::polar(1.0, -radians * (last_gap = gap));
                sum += product(product(product(d_values(mode, n), given.factors[n]),
                                       std::conj(product(d_values(mode, n - lag),
                                                         given.factors[n - lag]))),
                               turn);
                gaps += gap;
                count++;
            }
            if (count == 0 || std::abs(sum) / count < least_coherence * first_coherence)
                break;
            first_coherence = lag == 1 ? std::abs(sum) / count : first_coherence;
            radians += std::arg(sum) * count / gaps;
        }
        shifts[mode] = radians / two_pi;
    }
    return shifts;
}

} // namespace gr::pace
