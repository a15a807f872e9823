// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/screen/symbol_screen.h"

#include "estimation/adaptive/model/chance.h"
#include "estimation/adaptive/screen/alignment.h"

namespace gr::pace {
namespace {

//! Real noise is not quite steady, so a limit has this margin beyond chance.
constexpr double margin = 1.15;
//! The prediction's error is uneven across the band.
constexpr double prediction_peak = 3;
//! The filter's error has heavier tails than noise has, and counts this many times.
constexpr double prediction_doubt = 2;
//! A reading of the phase with more variance than this shows no step.
constexpr double vaguest_reading = 0.15;
//! The log-likelihood that each rare event costs, away from a boundary.
constexpr double event_penalty = 7, gap_penalty = 12;
//! The same for a packet whose timing, or whose gain, is not the usual one.
constexpr double own_timing_penalty = 2, own_gain_penalty = 3;
//! The same for a packet whose level is the receiver's doing, and not the sender's.
constexpr double agc_penalty = 2;
//! A gap must be this much likelier than another rare event.
constexpr double gap_over_new_channel = 3;
//! A replay starts with the newest noise, and needs so many symbols to find the oldest.
constexpr int64_t fewest_for_noise = 8;
//! Boundaries are looked at closely if more than this share of them bring a jump.
constexpr double notable_jumps = 0.05;
constexpr int alignment_passes = 3, clipping_passes = 3;
//! If more of the pilots than this share stand out from a fit, it is the noise that is
//! wrong.
constexpr double most_fit_outliers = 0.25;
//! A selective channel's strongest pilots stay under the limit for this many times the
//! median.
constexpr double wild_level = 4;
//! The modes are left this much more power than is seen, when nothing is assumed of them.
constexpr double free_variance = 4;
//! The filter is told of twice the change that it has seen, as the rest is still hidden.
constexpr double change_margin = 2;
//! Past this share of its power, a change is a new channel.
constexpr double largest_change = 0.5;
//! Against fewer pilot symbols, a model is too much of a guess to rule out a signal.
constexpr int64_t fewest_for_gap = 4;
//! The old channel is still there if this share of it is, or may be beneath so much more.
constexpr double kept_share = 0.6, click_power = 4;
//! Keeps a mode that the pilots hardly see from taking all of a change.
constexpr double largest_inflation = 1e4;
//! A mode whose innovation has this many times the expected power has changed by itself.
constexpr double lone_innovation = 8;
//! A change of this many times the expected error is held back once, as it may be a
//! click.
constexpr double held_change = 30;
//! A level this many times another is clearly apart from it.
constexpr double other_level = 10;
//! Beyond this factor from the profile's power, which no fade gives, a new channel gets
//! its own gain.
constexpr double other_scale = 300;
//! Another sender may have this share of the strongest mode's power in any other.
constexpr double other_sender_share = 0.02;
//! The delay's loop averages this many readings, so it adds no noise to speak of.
constexpr double delay_readings = 48;
//! What a step of delay leaves may be this many times the noise.
constexpr double step_slack = 2;
//! Windows move by whole samples. A step within this many standard errors of one is one.
constexpr double whole_sample_errors = 3.5;
//! Leakage between carriers stays under this many times its mean. A channel that seems to
//! fade faster than so many cycles is new in each symbol, and does not leak.
constexpr double peak_leak = 20, fastest_leak = 0.3;

//! From a ratio to the usual that rests on `freedom` values; by default beyond all doubt.
bool shows_other_noise(double ratio, double freedom, double penalty = 2 * gap_penalty)
{
    constexpr double fewest = 8;
    return freedom >= fewest && ratio > 0 && power_evidence(ratio, freedom) > penalty;
}

//! A change of the common factor since the prediction, as one symbol's pilots show it.
struct factor_reading {
    //! `noise` is the pilots' and the prediction's, as a weighted power.
    factor_reading(const alignment& fit, double noise)
        : radians_per_sample(fit.radians_per_sample)
    {
        if (fit.gain == 0.0)
            return;
        change = { std::log(std::abs(fit.gain)), std::arg(fit.gain), fit.delay };
        variance = noise / (2 * fit.energy);
        if (fit.slope_energy > 0)
            delay_variance = noise / (2 * fit.slope_energy);
    }

    common_factor change;       //!< with its phase at the pilots' centre of power
    double radians_per_sample;  //!< what a delay adds to that at DC
    double variance = INFINITY; //!< of the log gain, and of the phase
    double delay_variance = INFINITY;
};

//! A symbol's pilots, fitted by the modes with nothing assumed of their values.
struct free_fit {
    ArrayXcf values;
    double delay = 0;                            //!< that was taken out first
    double energy = 0, outside = 0, freedom = 0; //!< of all, and of what the modes leave
    bool shows_paths = false;                    //!< in what they leave

    bool shows_noise() const { return freedom >= 2; }
};

using verdicts = pool::vector<verdict>;

class symbol_screen
{
public:
    symbol_screen(const pilot_grid& grid,
                  const link_model& model,
                  const received_symbol& symbol,
                  const expectation& expected);
    verdict judge() const;

private:
    std::optional<verdict> regular() const;
    factor_steps steps_in(const factor_reading& reading) const;
    verdict following(const factor_reading& reading, factor_steps steps) const;
    free_fit fit_freely(ArrayXcf values, double delay) const;
    double likeliest_delay(const ArrayXcf& values) const;
    double delay_from_profile(const ArrayXcf& values) const;
    void weigh_steps(const free_fit& fit, verdicts& all) const;
    void weigh_new_channel(const free_fit& fit, verdicts& all) const;
    void choose_noise(verdict& made, const free_fit& fit) const;
    void take_out(verdict& made, ArrayXcf values, double delay_out) const;
    ArrayXcf without(const common_factor& factor, ArrayXcf values) const;
    void solve(verdict& made) const;
    verdict weighed(verdict made) const;
    verdict as_gap(const free_fit& fit) const;
    double penalty(double share_of_boundaries) const;
    //! Carriers of a fast channel leak into each other, and by more or less as it fades.
    bool is_leakage(double measured_noise) const
    {
        const doppler_spectrum& spectrum = d_dynamics.spectrum;
        return d_expected.observed >= fewest_for_noise &&
               spectrum.fastest() < fastest_leak &&
               std::abs(measured_noise - d_expected.noise) <
                   peak_leak * square(M_PI * spectrum.spread) / 6 * d_usual_energy /
                       d_count;
    }
    bool is_innovation_large(const verdict& made) const
    {
        return made.update->innovation >
               margin * chi2_limit(made.update->innovation_count, one_in_100_000);
    }

    const expectation& d_expected;
    const channel_dynamics& d_dynamics;
    const path_set& d_paths;
    const delay_modes& d_modes;
    const delay_modes::view& d_view;
    const ArrayXcf d_predicted;
    const pilot_pair d_pair;
    const bool d_is_dense, d_is_assumed;
    const double d_resolution;
    const double d_count;
    const double d_share_of_paths; //!< of the modes' power; the rest is room for others
    ArrayXcf d_received;           //!< with the expected factor out
    double d_usual_energy;         //!< weighted, of a channel with the profile's power
    double d_prediction_energy;    //!< the same of the prediction's expected error
    double d_prediction_variance;  //!< the part of it that looks like a common factor
};

symbol_screen::symbol_screen(const pilot_grid& grid,
                             const link_model& model,
                             const received_symbol& symbol,
                             const expectation& expected)
    : d_expected(expected),
      d_dynamics(model.dynamics),
      d_paths(model.statistics.paths),
      d_modes(*model.modes),
      d_view(model.modes->seen_by(symbol.comb)),
      d_predicted(d_view.on_pilots(expected.modes.mean)),
      d_pair{ grid.combs[symbol.comb], grid.spec.fft_len, d_view.weights, d_predicted },
      d_is_dense(grid.is_dense(symbol.comb)),
      d_is_assumed(model.statistics.is_assumed),
      d_resolution(grid.resolution()),
      d_count(d_predicted.size()),
      d_share_of_paths(model.statistics.paths.powers.sum() /
                       model.statistics.prior.powers.sum()),
      d_received(*symbol.pilots)
{
    d_pair.take_out(d_received, expected.factor);
    if (const ArrayXf powers = powers_of(d_received);
        !(powers.sum() < largest_screened_power))
        d_received = (powers < largest_screened_power).select(d_received, d_predicted);
    const mode_belief& prior = expected.modes;
    const ArrayXd seen = d_view.shares * d_view.strengths,
                  powers = seen * prior.mean.array().abs2();
    d_usual_energy = seen.sum();
    d_prediction_energy = (seen * prior.variance).sum();
    d_prediction_variance = (powers * d_view.strengths * prior.variance).sum() /
                            (powers.sum() + std::numeric_limits<double>::min());
}

double symbol_screen::penalty(double share_of_boundaries) const
{
    return d_expected.follows == boundary::none
               ? event_penalty
               : std::min(-std::log(share_of_boundaries), event_penalty);
}

factor_steps symbol_screen::steps_in(const factor_reading& reading) const
{
    if (!(reading.variance < vaguest_reading))
        return { };
    const double limit = square(one_in_100_000) *
                         (d_expected.noise + prediction_doubt * d_prediction_variance) /
                         (d_expected.noise + d_prediction_variance);
    return { square(std::expm1(reading.change.log_gain)) > limit * reading.variance,
             square(reading.change.phase) >
                 limit * (reading.variance + d_expected.phase.variance()),
             square(reading.change.delay) > limit * reading.delay_variance };
}

//! Takes the parts of a reading that are steps whole, and the rest as the loops allow.
verdict symbol_screen::following(const factor_reading& reading, factor_steps steps) const
{
    verdict made;
    made.steps = steps;
    made.noise = made.usual_noise = d_expected.noise;
    phase_tracker& phase = made.phase.emplace(d_expected.phase);
    // A step also pays for the choice of its size, among those up to 1.
    const auto pay = [&](double event, double variance) {
        made.log_likelihood -= event + std::log1p(1 / variance) / 2;
    };
    const double event = penalty(d_dynamics.step_share),
                 further = d_expected.follows == boundary::packet &&
                                   d_dynamics.boundaries_jump()
                               ? 1
                               : event_penalty;
    if (steps.phase) {
        made.change.phase = reading.change.phase;
        pay(event, reading.variance);
        if (d_expected.follows == boundary::none && steps.count() == 1)
            phase.doubt_cfo(reading.change.phase);
        phase.restart(d_expected.follows == boundary::packet);
    } else {
        const phase_tracker::correction followed =
            phase.follow(reading.change.phase, reading.variance);
        made.change.phase = followed.phase;
        made.is_cfo_step = followed.is_cfo_step;
        made.log_likelihood -= followed.penalty;
    }
    if (steps.gain) {
        made.change.log_gain = reading.change.log_gain;
        pay(further, reading.variance);
    }
    double uncertain = steps.gain + steps.phase;
    const double delay = reading.change.delay, whole = std::round(delay);
    if (steps.delay) {
        const bool is_whole =
            whole &&
            square(delay - whole) < square(whole_sample_errors) * reading.delay_variance;
        made.change.delay = is_whole ? whole : delay;
        made.change.phase += made.change.delay * reading.radians_per_sample;
        pay(further, is_whole ? 1 : reading.delay_variance);
        uncertain += !is_whole;
    } else if (reading.variance < vaguest_reading) {
        made.soft_delay = delay * d_expected.noise /
                          (d_expected.noise + d_prediction_variance) / delay_readings;
    }
    if (uncertain)
        made.inflation.setConstant(d_modes.size(),
                                   uncertain * std::min(reading.variance, 1.0));
    return made;
}

//! Gives a verdict its values, from some that have a part of its delay out already.
void symbol_screen::take_out(verdict& made, ArrayXcf values, double delay_out) const
{
    made.values =
        without(made.change - common_factor{ 0, 0, delay_out }, std::move(values));
}

ArrayXcf symbol_screen::without(const common_factor& factor, ArrayXcf values) const
{
    if (factor.log_gain || factor.phase || factor.delay)
        d_pair.take_out(values, factor);
    return values;
}

//! Updates the modes, and clips the pilots that then stand out.
void symbol_screen::solve(verdict& made) const
{
    mode_belief changed;
    const bool is_new = made.kind == finding::new_channel;
    if (is_new || made.inflation.size()) {
        changed = is_new ? mode_belief{ VectorXcd::Zero(d_modes.size()),
                                        ArrayXd::Ones(d_modes.size()) }
                         : d_expected.modes;
        if (made.inflation.size())
            changed.variance += made.inflation;
    }
    const mode_belief& prior = changed.mean.size() ? changed : d_expected.modes;
    for (int pass = 1;; pass++) {
        made.update.emplace(
            d_modes, d_view, prior, d_view.project(made.values), made.noise);
        made.estimate = d_view.on_pilots(prior.mean + made.update->shift);
        if (pass == clipping_passes)
            break;
        ArrayXcf clipped = made.values;
        const int more = clip_outliers(d_pair, clipped, made.estimate, made.noise);
        if (more == 0 || more > std::max(most_fit_outliers * d_count, 1.0))
            break;
        made.values = std::move(clipped);
        made.outliers = std::max(made.outliers, more);
    }
    made.freedom = std::max(d_count - made.update->freedom, 0.0);
    made.measured_noise =
        made.freedom > 0 ? d_pair.errors(made.values, made.estimate).sum() / made.freedom
                         : made.noise;
}

//! Solves it, and adds the pilots' log-likelihood to what its events have cost.
verdict symbol_screen::weighed(verdict made) const
{
    const ArrayXcf unclipped = made.values;
    solve(made);
    const mode_update& update = *made.update;
    // Past the limit for an outlier, a pilot's cost grows only with its power's
    // logarithm.
    const ArrayXf errors = d_pair.errors(unclipped, made.estimate) / float(made.noise);
    constexpr float knee = 10;
    made.log_likelihood -= (errors.min(knee) + (errors / knee).max(1).log()).sum() +
                           update.innovation * update.freedom +
                           (d_view.shares * update.pivots.log()).sum() +
                           d_count * (std::log(made.noise) + 2 * made.change.log_gain);
    return made;
}

//! Empty unless the pilots are as expected.
std::optional<verdict> symbol_screen::regular() const
{
    const double noise = d_expected.noise;
    if (d_expected.last == finding::gap || d_expected.is_reset ||
        (d_expected.follows != boundary::none && d_dynamics.jump_share() > notable_jumps))
        return std::nullopt;
    ArrayXcf values = d_received;
    const int outliers = clip_outliers(
        d_pair,
        values,
        d_predicted,
        noise + prediction_peak *
                    (d_prediction_energy + d_usual_energy * d_expected.phase.variance()) /
                    d_count);
    const factor_reading reading(alignment(d_pair, values),
                                 noise + d_prediction_variance);
    if (steps_in(reading).count())
        return std::nullopt;
    verdict made = following(reading, { });
    made.outliers = outliers;
    take_out(made, std::move(values), 0);
    solve(made);
    if (is_innovation_large(made) ||
        !(made.measured_noise <
          margin * noise * chi2_limit(made.freedom, one_in_100_000)) ||
        (made.measured_noise < noise &&
         shows_other_noise(made.measured_noise / noise, made.freedom)))
        return std::nullopt;
    return made;
}

free_fit symbol_screen::fit_freely(ArrayXcf values, double delay) const
{
    d_pair.take_out(values, { 0, 0, delay });
    verdict free;
    free.kind = finding::new_channel;
    free.noise =
        d_expected.noise * std::min(d_pair.energy(values) / d_usual_energy + 1e-12, 1.0);
    free.inflation.setConstant(d_modes.size(),
                               free_variance * d_pair.energy(values) / d_usual_energy);
    free.values = std::move(values);
    solve(free);
    free_fit made{ free.values,
                   delay,
                   d_pair.energy(free.values),
                   free.measured_noise * free.freedom,
                   free.freedom };
    made.shows_paths =
        path_evidence(scaled(free.values - free.estimate, d_view.weights.sqrt()),
                      free.update->freedom) > gap_penalty;
    return made;
}

//! The delay, of any size, after which the pilots are most like the prediction.
double symbol_screen::likeliest_delay(const ArrayXcf& values) const
{
    double best = 0, best_match = 0;
    for (double delay : { 0.0, d_is_dense ? coarse_delay(d_pair, values) : 0 }) {
        double match = 0;
        for (int pass = 0; pass < alignment_passes && std::abs(delay) < d_pair.fft_len;
             pass++) {
            ArrayXcf moved = values;
            d_pair.take_out(moved, { 0, 0, delay });
            const alignment fit(d_pair, moved);
            match = std::abs(fit.gain);
            delay += std::clamp(fit.delay, -d_resolution / 2, d_resolution / 2);
        }
        // Aliases of a delay match just as well, and the smaller is meant.
        if (match > margin * best_match && std::abs(delay) < d_pair.fft_len) {
            best = delay;
            best_match = match;
        }
    }
    // A receiver times each packet afresh, so steps must not add up to an alias.
    const double period = double(d_pair.fft_len) / d_pair.comb.spacing;
    return best - (d_expected.follows == boundary::packet && d_dynamics.boundaries_jump()
                       ? period * std::round((d_expected.factor.delay + best) / period)
                       : 0);
}

//! How much later the pilots' mean delay is than the profile's.
double symbol_screen::delay_from_profile(const ArrayXcf& values) const
{
    const double radians = two_pi * d_pair.comb.spacing / d_pair.fft_len;
    const wide_complex usual =
        (d_paths.powers * (d_paths.delays * wide_complex(0, -radians)).exp()).sum();
    return -std::arg(neighbour_product(values) * std::conj(usual)) / radians;
}

//! Noise may have come through a step in gain or after it, or this symbol has its own.
void symbol_screen::choose_noise(verdict& made, const free_fit& fit) const
{
    const double usual = d_expected.noise, stayed = std::exp(-2 * made.change.log_gain);
    made.usual_noise = usual;
    const double measured =
        fit.shows_noise() ? stayed * fit.outside / fit.freedom
                          : usual * (d_expected.follows == boundary::packet ? stayed : 1);
    const double count = std::max(fit.freedom, 1.0);
    if (power_evidence(measured / (usual * stayed), count) <
        power_evidence(measured / usual, count) +
            (d_expected.follows == boundary::packet) * agc_penalty)
        made.usual_noise *= stayed;
    if (is_leakage(measured) && !fit.shows_paths &&
        shows_other_noise(measured / made.usual_noise, fit.freedom, event_penalty))
        made.usual_noise = measured;
    made.noise = made.usual_noise;
    if (measured > margin * made.noise * chi2_limit(fit.freedom, one_in_100_000)) {
        made.noise = measured;
        made.shows_new_paths = fit.shows_paths;
        made.log_likelihood -= event_penalty;
    }
}

//! Accounts in which the channel goes on, with or without steps of the common factor.
void symbol_screen::weigh_steps(const free_fit& fit, verdicts& all) const
{
    alignment aligned(d_pair, fit.values);
    aligned.gain *= std::polar(1.0, -aligned.phase_of(fit.delay));
    aligned.delay += fit.delay;
    const double power = std::norm(aligned.gain);
    const double noise = fit.shows_noise() ? fit.outside / fit.freedom : d_expected.noise;
    const factor_reading reading(
        aligned,
        std::max(noise / power, d_expected.noise / std::max(power, 1.0)) +
            d_prediction_variance);
    factor_steps steps = steps_in(reading);
    steps.phase |= d_expected.follows != boundary::none && d_dynamics.boundaries_jump() &&
                   reading.variance < vaguest_reading;
    steps.delay = fit.delay != 0;
    pool::vector<factor_steps> choices{ steps };
    if (steps.gain && steps.count() > 1)
        choices.push_back({ false, steps.phase, steps.delay });
    if (steps.count() && !steps.delay)
        choices.push_back({ });
    // In a fade, only the noise may show that the gain has stepped.
    if (const double ratio = noise / d_expected.noise;
        d_expected.observed >= fewest_for_noise && !is_leakage(noise) && !steps.count() &&
        !fit.shows_paths && shows_other_noise(ratio, fit.freedom)) {
        verdict made = following(factor_reading(aligned, INFINITY), { });
        made.steps.gain = true;
        made.change.log_gain = std::log(ratio) / 2;
        made.log_likelihood -= gap_penalty;
        take_out(made, fit.values, 0);
        all.push_back(weighed(std::move(made)));
    }
    for (const factor_steps& each : choices) {
        verdict made =
            following(each.gain ? reading
                                : factor_reading(aligned,
                                                 std::max(noise, d_expected.noise) +
                                                     d_prediction_variance),
                      each);
        choose_noise(made, fit);
        take_out(made, fit.values, fit.delay);
        const verdict& plain = all.emplace_back(weighed(made));
        if (!is_innovation_large(plain))
            continue;

        // Every mode gets a share of the change, and one that stands out gets its own.
        const mode_update& update = *plain.update;
        const ArrayXd& variance = d_expected.modes.variance;
        const ArrayXd learned = (1 - update.variance / variance).max(1e-6),
                      own = update.shift.array().abs2() / learned.square();
        const double change = d_pair.energy(made.values - d_predicted) -
                              std::exp(-2 * made.change.log_gain) * fit.outside;
        const double excess =
            std::max(change - d_prediction_energy - (d_count - fit.freedom) * made.noise,
                     d_prediction_energy);
        if (change_margin * excess > largest_change * d_usual_energy)
            continue;
        made.inflation = change_margin * (own > lone_innovation * variance / learned)
                                             .select(own.min(largest_inflation), 0) +
                         change_margin * excess / d_usual_energy;
        made.kind = finding::change;
        made.log_likelihood -= penalty(d_dynamics.jump_share());
        all.push_back(weighed(std::move(made)));
    }
}

void symbol_screen::weigh_new_channel(const free_fit& fit, verdicts& all) const
{
    verdict made;
    made.kind = finding::new_channel;
    made.change.delay = fit.delay;
    const bool is_packet = d_expected.follows == boundary::packet;
    made.phase.emplace(d_expected.phase).restart(is_retimed(d_expected.follows));
    made.log_likelihood = d_expected.is_reset ? 0 : -penalty(d_dynamics.break_share);
    if (fit.delay && fit.delay != -d_expected.factor.delay)
        made.log_likelihood -= own_timing_penalty;
    const double noise =
        fit.shows_noise() && !fit.shows_paths ? fit.outside / fit.freedom : 0;
    const double level =
        (fit.energy - d_count * noise) / d_usual_energy / d_share_of_paths;
    if (d_expected.observed &&
        level * d_usual_energy > other_level * noise * std::sqrt(d_count) &&
        (is_packet || level > other_scale || level < 1 / other_scale)) {
        // A packet that begins in a brief fade has no gain of its own.
        if (is_packet && d_dynamics.is_fast()) {
            verdict same_gain = made;
            choose_noise(same_gain, fit);
            take_out(same_gain, fit.values, fit.delay);
            all.push_back(weighed(std::move(same_gain)));
        }
        made.change.log_gain = std::log(level) / 2;
        made.log_likelihood -= own_gain_penalty;
    }

    choose_noise(made, fit);
    take_out(made, fit.values, fit.delay);
    if (is_innovation_large(all.emplace_back(weighed(made))) && is_packet) {
        made.inflation = other_sender_share * d_modes.powers().maxCoeff() /
                         d_modes.powers().max(1e-12);
        made.shows_new_paths = true;
        made.log_likelihood -= event_penalty;
        all.push_back(weighed(std::move(made)));
    }
}

verdict symbol_screen::as_gap(const free_fit& fit) const
{
    verdict made;
    made.kind = finding::gap;
    made.usual_noise = d_expected.noise;
    made.noise = std::max(fit.energy / d_count, d_expected.noise);
    const bool is_louder =
        made.noise > margin * d_expected.noise * chi2_limit(d_count, one_in_100_000);
    if (!is_louder)
        made.noise = d_expected.noise;
    made.log_likelihood = -fit.energy / made.noise - d_count * std::log(made.noise) -
                          (is_louder && d_expected.last != finding::gap) * event_penalty;
    return made;
}

verdict symbol_screen::judge() const
{
    std::optional<verdict> found = regular();
    if (!found) {
        ArrayXcf values = d_received;
        clip_outliers(d_pair,
                      values,
                      ArrayXcf::Zero(values.size()),
                      wild_level *
                          median((d_view.weights * powers_of(values)).cast<double>()));
        verdicts all;
        all.reserve(16);
        const free_fit fit = fit_freely(values, 0);
        if (!d_expected.is_reset)
            weigh_steps(fit, all);
        weigh_new_channel(fit, all);
        const auto best = [&] {
            return std::max_element(
                all.begin(), all.end(), [](const verdict& a, const verdict& b) {
                    return a.log_likelihood < b.log_likelihood;
                });
        };
        const bool is_packet = d_expected.follows == boundary::packet;
        // With no prediction, a step of delay would only move the profile off its paths.
        const bool is_unforeseen =
            d_expected.is_reset || d_prediction_energy > largest_change * d_usual_energy;
        if (const double delay = is_unforeseen ? 0 : likeliest_delay(values); delay) {
            alignment aligned(d_pair, values);
            const double noise = d_expected.noise + d_prediction_variance;
            if (2 * square(delay) * aligned.slope_energy >
                    square(one_in_100_000) * noise &&
                d_count > 2) {
                const free_fit moved = fit_freely(values, delay);
                // Moving a profile onto the strongest of some new paths is no step.
                if (moved.shows_noise() && d_is_dense
                        ? !moved.shows_paths ||
                              moved.outside <
                                  step_slack * moved.freedom * d_expected.noise *
                                      std::max(moved.energy / d_pair.energy(d_predicted),
                                               1.0)
                        : std::abs(delay) < 1)
                    weigh_steps(moved, all);
            }
        }
        if (is_packet && d_expected.observed && d_expected.factor.delay)
            weigh_new_channel(fit_freely(values, -d_expected.factor.delay), all);
        if (is_packet && d_expected.observed && d_is_dense)
            weigh_new_channel(fit_freely(values, delay_from_profile(values)), all);
        found = std::move(*best());

        // A weak packet with its own channel is no nearer to the prediction than silence
        // is.
        if (!fit.shows_paths &&
            ((d_expected.observed >= fewest_for_gap && !d_is_assumed) ||
             fit.energy < d_usual_energy / other_level) &&
            !(is_packet && d_dynamics.boundaries_jump()) &&
            path_evidence(scaled(values, d_view.weights.sqrt()), 0) < gap_penalty) {
            verdict gap = as_gap(fit);
            const double evidence = found->log_likelihood - gap.log_likelihood;
            gap.return_evidence = std::max(d_expected.return_evidence + evidence, 0.0);
            if (d_expected.last == finding::gap
                    ? gap.return_evidence < gap_penalty
                    : evidence < (found->kind == finding::regular && !found->steps.count()
                                      ? -gap_penalty
                                      : -gap_over_new_channel))
                return gap;
        }
        // A click leaks to all delays, and only adds to the channel.
        const double change = d_pair.energy(fit.values - d_predicted) - fit.outside;
        const bool has_changed = found->kind != finding::regular ||
                                 (found->steps.count() && found->is_disturbed());
        const alignment old(d_pair, values);
        if ((old.gain.real() > kept_share || fit.energy > click_power * old.energy) &&
            has_changed && d_expected.follows == boundary::none &&
            d_expected.last == finding::regular &&
            (found->is_disturbed() || !fit.shows_noise()) &&
            (!d_is_dense ||
             change > held_change * (d_prediction_energy +
                                     (d_count - fit.freedom) * d_expected.noise))) {
            verdict click = following(factor_reading(old, INFINITY), { });
            click.kind = finding::click;
            click.noise = change;
            click.shows_new_paths = found->shows_new_paths;
            take_out(click, fit.values, 0);
            solve(*(found = std::move(click)));
        }
    }
    found->residual = without(found->change, d_received) - found->estimate;
    return std::move(*found);
}

} // namespace

verdict screen(const pilot_grid& grid,
               const link_model& model,
               const received_symbol& symbol,
               const expectation& expected)
{
    return symbol_screen(grid, model, symbol, expected).judge();
}

} // namespace gr::pace
