// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/link_filter.h"

#include "estimation/adaptive/learn/dynamics_fit.h"
#include "estimation/adaptive/model/fading_smoother.h"
#include "estimation/adaptive/screen/alignment.h"

namespace gr::pace {
namespace {

//! Symbols' worth of weight that learning's noise has against later residuals.
constexpr double learned_noise_symbols = 8;
//! Rayleigh fading gives a mode this many times its power once in 10^6 looks.
constexpr double outgrown_mode_power = 14;
//! Of the error if a change had come at once, what one along a straight line is allowed.
constexpr double change_timing_doubt = 0.3;
//! Tracking pilots are taken to have at least this share of the sync words' noise.
constexpr double least_tracking_noise = 0.7;
//! What is left, at each regular symbol, of the fear that a change goes on.
constexpr double change_decay = 0.25;
//! The same of a lag, which shows afresh within some tens of symbols if it lasts.
constexpr double lag_decay = 0.95;
//! If this share of boundaries bring a new channel, the old one predicts nothing.
constexpr double usual_breaks = 0.8;
//! The same for a fast channel, whose past helps only briefly.
constexpr double frequent_breaks = 0.3;
//! Of the squared turn at the Doppler shift, what fading gives the phase. Jakes's
//! spectrum gives a quarter, but a fitted shift errs on the fast side.
constexpr double hidden_phase_share = 1.0 / 6;
//! Of the fading that tracking pilots cannot follow, what the filter's variances leave
//! out.
constexpr double untracked_doubt = 0.3;

//! Of the modes' power. Few pilots seldom tell more than half as many modes apart.
double untracked_share(ArrayXd powers, Index pilots)
{
    std::sort(powers.begin(), powers.end());
    return powers.head(std::max<Index>(powers.size() - pilots / 2, 0)).sum() /
           powers.sum();
}

} // namespace

link_filter::link_filter(const pilot_grid& grid,
                         std::shared_ptr<const link_model> model,
                         int64_t time,
                         common_factor origin,
                         reach sides,
                         double noise)
    : d_grid(grid),
      d_model(std::move(model)),
      d_sides(sides),
      d_fading(sides == reach::two_sided
                   ? std::make_unique<fading_smoother>(d_model->dynamics.of_modes)
                   : std::make_unique<fading_filter>(d_model->dynamics.of_modes,
                                                     grid.spec.lookahead + 1)),
      d_phase(d_model->dynamics.phase),
      d_noise{ { noise, learned_noise_symbols * grid.combs[grid.densest].size() },
               { noise, learned_noise_symbols } },
      d_has_lone_pilots(!grid.spec.precoder.slot_len &&
                        d_model->dynamics.jump_share() > usual_breaks),
      d_advanced(time),
      d_factor(origin),
      d_sfo(d_model->dynamics.sfo),
      d_time(time),
      d_dense_time(time),
      d_pilots_time(time - 1)
{
    d_phase.restart(true);
}

std::optional<filtered_symbol> link_filter::step(const received_symbol& symbol,
                                                 bool is_wanted)
{
    d_time = symbol.time;
    if (symbol.pilots || !d_has_lone_pilots) {
        const int64_t elapsed = d_time - std::exchange(d_advanced, d_time);
        d_factor += { 0, d_phase.advance(elapsed), elapsed * d_sfo };
        d_drifted += elapsed * d_sfo;
        d_fading_behind += elapsed;
    }
    if (symbol.pilots || is_wanted || symbol.starts != boundary::none)
        d_fading->advance(std::exchange(d_fading_behind, 0));
    if (symbol.starts != boundary::none || symbol.follows > d_follows)
        begin(std::max(symbol.starts, symbol.follows), symbol.pilots != nullptr);

    std::optional<filtered_symbol> result;
    if (symbol.pilots) {
        d_is_tracking = !d_grid.is_dense(symbol.comb);
        if (!d_is_tracking)
            d_dense_time = d_time;
        else if (!d_untracked)
            d_untracked =
                untracked_share(d_model->modes->powers(), symbol.pilots->size());
        d_has_lone_pilots &= d_follows == boundary::packet || !d_observed;
        result = apply(symbol,
                       screen(d_grid,
                              *d_model,
                              symbol,
                              { d_fading->now(),
                                d_phase,
                                d_factor,
                                noise(),
                                d_follows,
                                d_observed,
                                d_is_reset,
                                d_last,
                                d_return_evidence }));
    }
    if (!is_wanted)
        return result;

    symbol_estimate& own = d_waiting.emplace_back();
    static_cast<received_symbol&>(own) = symbol;
    own.factor = d_factor;
    own.is_gap =
        d_last == finding::gap || symbol.is_silent || (symbol.comb >= 0 && !result);
    own.is_disturbed = result && !own.is_gap && result->found.is_disturbed();
    own.noise =
        own.is_disturbed ? std::max(result->found.measured_noise, noise()) : noise();
    own.awaits_pilots = d_follows != boundary::none;
    own.uncertainty = d_lag + d_phase.uncertainty() +
                      hidden_error(d_time - d_pilots_time) +
                      d_change * square(d_time - d_pilots_time);
    if (own.awaits_pilots && d_model->dynamics.boundaries_jump())
        own.uncertainty = unrelated;
    if (result && !own.is_gap) {
        const verdict& found = result->found;
        own.ends_change = found.kind == finding::change && !found.steps.count() &&
                          symbol.follows != boundary::packet;
        const double excess =
            std::max(std::abs(result->coherence) - result->coherence_bias, 0.0);
        // On a few tracking pilots, a lasting disturbance may as well be a changed
        // channel.
        if (std::exchange(d_was_disturbed, own.is_disturbed) && own.is_disturbed &&
            d_is_tracking)
            own.uncertainty += (own.noise - noise()) / result->screened.channel_power;
        own.is_suspect = d_sides == reach::two_sided || found.is_disturbed() ||
                         found.outliers > 1 ||
                         square(excess) * found.values.size() > square(one_in_a_thousand);
    }
    d_fading->mark();
    return result;
}

void link_filter::begin(boundary kind, bool has_pilots)
{
    const channel_dynamics& dynamics = d_model->dynamics;
    d_follows = std::max(d_follows, kind);
    d_boundary_time = d_time;
    // A receiver times each packet afresh.
    if (kind == boundary::packet && dynamics.boundaries_jump())
        d_factor.delay -= d_drifted;
    if (kind == boundary::grid)
        d_factor.delay = 0;
    d_drifted = 0;
    // An old channel that seldom returns would more often mislead than help.
    const bool is_fast = has_pilots && dynamics.is_fast();
    const bool is_likely_new =
        (!has_pilots || (kind == boundary::packet && !d_has_lone_pilots)) &&
        dynamics.break_share > (is_fast ? frequent_breaks : usual_breaks);
    if (kind >= boundary::precoder || is_likely_new) {
        d_fading->reset_covariance();
        d_is_reset = true;
    }
}

filtered_symbol link_filter::apply(const received_symbol& symbol, verdict found)
{
    filtered_symbol made;
    d_last = found.kind;
    d_return_evidence = found.return_evidence;
    if (found.kind == finding::gap) {
        made.found = std::move(found);
        return made;
    }
    if (!d_is_tracking)
        d_before_change.resize(0);
    else if (found.kind == finding::change && !d_before_change.size())
        d_before_change = d_fading->now().mean;
    if (found.kind == finding::new_channel && !d_is_reset)
        d_fading->reset_covariance();
    d_fading->inflate(found.inflation);
    if (found.kind != finding::regular || d_is_reset)
        d_lags.forget();
    const ArrayXd lags = found.kind == finding::regular
                             ? d_lags.add(d_fading->now().variance, *found.update)
                             : ArrayXd();
    d_fading->observe(found.update->shift, found.update->variance);
    // A stream only owns up to a lag. If it caught up, learning would not find the cause.
    const ArrayXd& powers = d_model->modes->powers();
    d_lag *= lag_decay;
    if (d_sides == reach::two_sided)
        d_fading->inflate(lags);
    else if (lags.size())
        d_lag = std::max(d_lag, (powers * lags).sum() / powers.sum());
    d_factor += found.change;
    d_phase = *found.phase;
    if (d_sides == reach::causal) {
        d_factor.delay += found.soft_delay;
        d_drifted += found.soft_delay;
    }
    d_soft_delay +=
        std::abs(found.change.delay) < smallest_slip && d_follows != boundary::packet
            ? found.change.delay + found.soft_delay
            : 0;
    d_change *= change_decay;
    if (found.kind == finding::change && d_follows != boundary::packet)
        d_change = std::max(d_change,
                            (powers * found.update->shift.array().abs2()).sum() /
                                powers.sum() / square(d_time - d_pilots_time));
    revise_waiting(found);

    // A few pilots are fitted too closely to show how little noise there is.
    const double floor =
        d_is_tracking
            ? least_tracking_noise * d_noise[false].level() * found.usual_noise / noise()
            : least_noise * d_model->statistics.paths.powers.sum();
    const double scale = found.usual_noise / noise();
    for (noise_tracker& each : d_noise)
        each.scale(scale);
    made.has_new_noise = d_noise[d_is_tracking].add(std::max(found.measured_noise, floor),
                                                    found.freedom,
                                                    found.is_disturbed()) &&
                         !d_is_tracking;

    const delay_modes::view& view = d_model->modes->seen_by(symbol.comb);
    const double count = found.values.size();
    made.coherence =
        neighbour_product((found.values - found.estimate) * view.weights.sqrt()) /
        (found.noise * count);
    made.coherence_bias = found.update->freedom / count;

    pilot_symbol& screened = made.screened;
    static_cast<received_symbol&>(screened) = symbol;
    screened.follows = std::exchange(d_follows, boundary::none);
    screened.values = found.values;
    view.tame(screened.values, found.estimate, found.noise);
    screened.removed = d_factor;

    screened.soft_delay = d_soft_delay;
    screened.noise = found.noise;
    screened.usual_noise = noise();
    screened.innovation = (powers * found.update->shift.array().abs2()).sum();
    const mode_belief& belief = d_fading->now();
    screened.channel_power =
        (d_model->modes->powers() * (belief.mean.array().abs2() + belief.variance)).sum();
    if (d_model->dynamics.phase.cfo_step) {
        if (d_observed && found.kind != finding::new_channel)
            d_phase.centre(
                (powers * (belief.mean.array() * d_last_modes.array().conjugate()).imag())
                        .sum() /
                    powers.sum(),
                d_model->dynamics.spectrum.spread);
        d_last_modes = belief.mean;
    }
    made.has_outgrown_mode = belief.mean.array().abs2().maxCoeff() > outgrown_mode_power;
    screened.is_sync_word = symbol.row < size_t(d_grid.spec.n_sync_words);
    screened.is_break = found.kind == finding::new_channel;
    screened.has_jumped = screened.is_break || found.steps.count();
    screened.shows_new_paths = found.shows_new_paths;
    d_is_reset = false;
    d_observed++;
    d_pilots_time = d_time;
    made.found = std::move(found);
    return made;
}

//! Symbols since the last pilots get their share of a phase that has wandered, and those
//! after a boundary get the step that it brought.
void link_filter::revise_waiting(const verdict& found)
{
    const bool has_jumped = found.steps.count() || found.kind == finding::new_channel;
    for (auto own = d_waiting.rbegin();
         own != d_waiting.rend() && own->time > d_pilots_time;
         own++) {
        const double share = double(own->time - d_pilots_time) / (d_time - d_pilots_time),
                     ahead = d_time - own->time;
        const bool is_past_boundary = d_follows != boundary::none &&
                                      own->time >= d_boundary_time &&
                                      !(found.steps.delay && d_follows == boundary::slot);
        if (is_past_boundary &&
            ((found.kind == finding::new_channel && !d_is_reset) || d_has_lone_pilots)) {
            // Its modes are the last packet's, and it still awaits these.
            own->uncertainty = unrelated;
        } else if (is_past_boundary && (has_jumped || own->uncertainty == unrelated)) {
            own->factor = d_factor - drift_over(ahead * !d_has_lone_pilots);
            own->uncertainty =
                d_model->dynamics.phase.phase_noise * ahead + hidden_error(ahead);
            own->awaits_pilots = false;
        } else if (!has_jumped) {
            own->factor.phase += found.change.phase * share;
            own->uncertainty *= 1 - share;
            // When and how fast the change came is not known.
            if (found.kind == finding::change)
                own->uncertainty = hidden_error(0) + d_change * share * (1 - share) *
                                                         square(d_time - d_pilots_time) *
                                                         change_timing_doubt;
            own->awaits_pilots = false;
        } else if (d_follows < boundary::packet &&
                   (d_follows == boundary::none || found.steps.delay ||
                    !d_model->dynamics.boundaries_jump())) {
            // It may have come before these pilots.
            own->uncertainty += change_timing_doubt * share * size_of(found);
            own->awaits_pilots = false;
        }
    }
}

//! The power of what a verdict has changed, over the channel's.
double link_filter::size_of(const verdict& found) const
{
    const double slope = two_pi * found.change.delay / d_grid.resolution();
    return found.kind == finding::new_channel
               ? unrelated
               : std::min(std::norm(found.change.gain() - 1.0) + square(slope) / 12,
                          unrelated);
}

//! What the filter cannot see of its error, so many symbols from any pilots.
double link_filter::hidden_error(double symbols) const
{
    const channel_dynamics& dynamics = d_model->dynamics;
    const channel_statistics& statistics = d_model->statistics;
    const double radians = two_pi * dynamics.spectrum.spread;
    double error =
        statistics.distortion +
        d_has_lone_pilots * square(two_pi * cautious_spectrum.spread * symbols) / 2;
    // Tracking pilots see a few mixtures of the modes, and the rest fade unseen.
    if (d_is_tracking) {
        error += untracked_doubt * *d_untracked *
                 square(radians * (d_time - d_dense_time)) / 2;
    }
    // They cannot tell which modes a change has moved, so the move is no better than a
    // guess.
    if (d_before_change.size()) {
        const ArrayXd& powers = d_model->modes->powers();
        const VectorXcd& now = d_fading->now().mean;
        error += std::min((powers * (now - d_before_change).array().abs2()).sum() /
                              ((powers * now.array().abs2()).sum() +
                               std::numeric_limits<double>::min()),
                          1.0);
    }
    // One pilot symbol in each slot, and a new phase for each, leave no way to see it
    // turn.
    if (const int slot = d_grid.spec.precoder.slot_len;
        slot && d_grid.pilot_interval >= slot)
        error += dynamics.step_share * hidden_phase_share * square(radians * symbols);
    if (!d_grid.spec.despreading.empty()) {
        // Its own channel changes across the cells, and the other ports' leak in by as
        // much.
        const auto [in_time, in_frequency] = d_grid.spec.despreading_offset;
        const path_set& paths = statistics.paths;
        const double delay =
            (paths.powers * (paths.delays + d_factor.delay).square()).sum() /
            paths.powers.sum();
        const double leak =
            square(in_time) * (square(radians) + 2 * square(cfo())) +
            2 * square(two_pi * in_frequency / d_grid.spec.fft_len) * delay;
        // That is the distortion which learning has seen.
        error += std::max(leak - statistics.distortion, 0.0);
    }
    return error;
}

void link_filter::give(symbol_estimate& into)
{
    mode_belief belief = std::move(into.belief);
    into = std::move(d_waiting.front());
    d_waiting.pop_front();
    into.model = d_model;
    into.uncertainty = std::min(into.uncertainty, unrelated);
    if (!d_grid.spec.row_cycles.empty())
        into.sent_phase = two_pi * d_grid.spec.row_cycles[into.row];
    d_fading->take_oldest(into.belief = std::move(belief));
}

} // namespace gr::pace
