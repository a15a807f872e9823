// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/profile_learner.h"

#include "estimation/adaptive/learn/dense_profile.h"
#include "estimation/adaptive/learn/repetition.h"
#include "estimation/adaptive/model/chance.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! Of a Doppler cycle, in which a Hann window still keeps most of the channel's power.
constexpr double coherent_share = 0.5;
// In pilot cycles. A shorter window cannot reject what tells staggered pilots apart, and
// a longer one leaves too few looks.
constexpr int fewest_window_cycles = 2, most_cycles = 16;
//! A ghost must stay this far under the noise of a look's matched filter.
constexpr double faintest_ghost = 0.1;
//! Paths are aliased if this share of the power lies where a stronger alias does too.
//! Ghosts stay below it.
constexpr double aliased_share = 0.03;
//! Fitted paths may leave this many times the spectrum's noise, or if unfinished half
//! that.
constexpr double most_left = 3;
//! A finished fit is doubted only if paths fill this share of the delays, where they look
//! like noise, and if the spectrum has enough looks to know its own.
constexpr double dense_share = 0.25;
constexpr int fewest_looks = 4;

//! Fewer symbols cannot tell a roll-off from a fade.
constexpr size_t fewest_symbols_for_passband = 16;

//! Noise shows only at delays that no path is near: this many cells, or this share of
//! all.
constexpr double quiet_cells = 3, quiet_delay_share = 0.25;
//! Paths with under this share of the strongest's power may be interference instead.
constexpr double faint_share = 0.1;
//! Up to this many resolution cells, a fit from no paths may stop short. Its rival starts
//! with this share of the noise.
constexpr int crowded_cells = 20;
constexpr double rival_noise = 0.1;
//! Paths are fitted where a noise is strongest, so each takes in this many cells' worth.
constexpr double fit_margin = 4;
//! Noise is not quite steady, so it may exceed its bound by this factor.
constexpr double bound_margin = 1.2;
//! Up to this many resolution cells, a taper blurs too much of a dense profile.
constexpr int most_dense_cells = 64;
//! Looks of its own that the other links' profile is worth to a link.
constexpr double pooled_snapshots = 4;
//! A link may be weaker than the others because it has begun in a fade of this depth.
constexpr double deepest_fade = 10;

snapshot_groups amplified(snapshot_groups groups, double gain)
{
    for (snapshots& group : groups)
        group.values *= gain;
    return groups;
}

//! The densest symbols, if those are sync words and the rest is sparse; otherwise none.
symbol_list preambles_of(const profile_learner::link& given)
{
    symbol_list dense;
    std::copy_if(given.history.begin(),
                 given.history.end(),
                 std::back_inserter(dense),
                 [&](const pilot_symbol* screened) {
                     return given.grid.is_dense(screened->comb);
                 });
    const bool has_sync_word =
        std::any_of(dense.begin(), dense.end(), [](const pilot_symbol* screened) {
            return screened->is_sync_word;
        });
    return has_sync_word && dense.size() < given.history.size() ? dense : symbol_list();
}

double widest_gap(const ArrayXd& delays, double period)
{
    ArrayXd folded = delays - period * (delays / period).floor();
    std::sort(folded.begin(), folded.end());
    double widest = folded[0] + period - folded[folded.size() - 1];
    for (Index n = 1; n < folded.size(); n++)
        widest = std::max(widest, folded[n] - folded[n - 1]);
    return widest;
}

//! Faint paths at all delays fit uneven noise better than white noise does, and would
//! leave none. They are given back to it.
void leave_room_for_noise(profile_learner::profile& found, double period)
{
    path_set& paths = found.model.paths;
    const double quiet =
        std::min(quiet_cells * found.resolution, quiet_delay_share * period);
    for (Index weakest;
         paths.powers.minCoeff(&weakest) < faint_share * paths.powers.maxCoeff() &&
         widest_gap(paths.delays, period) < quiet;) {
        found.model.noise += paths.powers[weakest];
        for (ArrayXd* each : { &paths.delays, &paths.powers, &found.delay_errors }) {
            (*each)[weakest] = (*each)[each->size() - 1];
            each->conservativeResize(each->size() - 1);
        }
    }
}

} // namespace

profile_learner::profile_learner(const pilot_grid& grid) : d_grid(grid), d_prior(grid) { }

std::optional<averaged_snapshots> profile_learner::averages(const link& given,
                                                            double doppler)
{
    const symbol_list& history = given.history;
    const int cycle = given.grid.spec.cycle;
    const double span =
        history.back()->time - history.front()->time + given.grid.pilot_interval;
    // Two windows that overlap by half, if there is room.
    const double room =
        std::max(span / 1.5, std::min<double>(span, fewest_window_cycles * cycle));
    const int cycles =
        std::min<double>(std::min(coherent_share / doppler, room) / cycle, most_cycles);
    if (cycles < fewest_window_cycles)
        return std::nullopt;
    const repetition pairs(given.grid, history, given.noise_shape, 1);
    averaged_snapshots made(
        given.grid, history, given.noise_shape, cycles * cycle, pairs.phase_rate());
    return made.by_comb.empty() ? std::nullopt : std::optional(std::move(made));
}

bool profile_learner::shows_aliases() const
{
    const delay_spectrum& joint = *d_prior.joint;
    const double period = d_grid.alias_period();
    double hidden = 0;
    for (Index i = 0; i < joint.grid.size(); i++) {
        if (joint.clear[i] > 0 &&
            joint.clear[i] < d_prior.strongest_alias(joint.grid.delay(i), period))
            hidden += joint.clear[i];
    }
    return hidden > aliased_share * joint.clear.sum();
}

std::vector<snapshot_groups> profile_learner::snapshots_of(const evidence& given)
{
    d_prior.joint.reset();
    d_is_averaged = false;
    const size_t count = given.links.size();
    std::vector<snapshot_groups> each(count), joined(count);
    snapshot_groups all_joined;
    bool all_average = true;
    double ghost = 0;
    for (size_t n = 0; n < count; n++) {
        const link& own = given.links[n];
        const symbol_list preambles = preambles_of(own);
        if (std::optional<averaged_snapshots> averaged =
                preambles.empty() && !given.bundle_blocks ? averages(own, given.doppler)
                                                          : std::nullopt) {
            // Windows stop at a break, and what has come since would go unseen.
            const bool may_average =
                given.may_average && averaged->age() < averaged->length;
            if (d_grid.is_staggered()) {
                joined[n] = amplified({ averaged->joined() }, own.gain);
                merge(all_joined, joined[n]);
                ghost = std::max(ghost, averaged->ghost(given.doppler));
                all_average &= may_average;
            }
            if (may_average) {
                d_is_averaged = true;
                each[n] = amplified(std::move(averaged->by_comb), own.gain);
                continue;
            }
        }
        each[n] = amplified(symbol_snapshots(own.grid,
                                             preambles.empty() ? own.history : preambles,
                                             own.noise_shape),
                            own.gain);
        if (given.bundle_blocks)
            each[n] = split_into_bundles(own.grid, each[n], given.bundle_blocks);
    }
    if (all_joined.empty())
        return each;
    const delay_spectrum& joint =
        d_prior.joint.emplace(d_grid.spec.fft_len, all_joined, true);
    const double snr =
        joint.clear.sum() / joint.noise * all_joined[0].noise.inverse().sum();
    if (shows_aliases() || (all_average && ghost * snr < faintest_ghost)) {
        for (size_t n = 0; n < count; n++) {
            if (!joined[n].empty()) {
                each[n] = std::move(joined[n]);
                d_is_averaged = true;
            }
        }
    }
    return each;
}

//! Without the paths that staggered pilots now show to be aliases.
path_model profile_learner::relocated(path_model start) const
{
    const double period = d_grid.alias_period();
    std::vector<Index> kept;
    for (Index n = 0; n < start.paths.size(); n++) {
        if (!d_prior.is_ghost(start.paths.delays[n], period))
            kept.push_back(n);
    }
    start.paths = path_set{ start.paths.delays(kept), start.paths.powers(kept) };
    return start;
}

profile_learner::profile profile_learner::fitted(const snapshot_groups& groups,
                                                 path_model start) const
{
    const path_fit fit(d_grid, groups, d_prior, std::move(start), d_noise_bound);
    profile found{ fit.model(),
                   fit.delay_errors(),
                   fit.resolution(),
                   fit.penalised_likelihood(),
                   fit.further_drift() };
    found.is_complete = fit.is_complete();
    const ArrayXd& noise = groups[0].noise;
    found.lasting = { fit.lasting() * found.model.noise * noise.mean(),
                      fit_margin * found.model.paths.size() / noise.size() };
    return found;
}

profile_learner::profile profile_learner::learn(const evidence& given,
                                                const std::optional<path_model>& start)
{
    std::vector<snapshot_groups> each = snapshots_of(given);
    snapshot_groups pooled;
    for (const snapshot_groups& groups : each)
        merge(pooled, groups);
    const link& lead = given.links.front();
    d_noise_bound = 0;
    // The noise may have changed, and snapshots come from all of the history.
    for (const size_t most : { compared_symbols, lead.history.size() })
        d_noise_bound =
            std::max(d_noise_bound,
                     bound_margin *
                         repetition(lead.grid, lead.history, lead.noise_shape, 0, most)
                             .noise_bound() *
                         square(lead.gain));
    d_noise_bound *= chi2_limit(std::min<size_t>(lead.history.size(), 64) *
                                    lead.history.back()->values.size() / 4.0,
                                one_in_a_hundred);
    profile found = learn(pooled, given, start);
    found.is_averaged = d_is_averaged;
    found.looks = std::move(each);
    return found;
}

std::optional<path_model> profile_learner::share_of(const profile& found,
                                                    const evidence& given,
                                                    size_t link,
                                                    double looks,
                                                    bool is_alive) const
{
    const snapshot_groups& groups = found.looks[link];
    path_model own = found.model;
    double share = 0;
    if (found.delay_errors.size()) {
        std::vector<whitened_snapshots> whitened;
        for (const snapshots& group : groups)
            whitened.emplace_back(group, d_grid.spec.fft_len);
        const path_likelihood pooled(whitened, own);
        const auto [seen, by_chance] = pooled.seen_share();
        if (!(seen > by_chance) && !(is_alive && by_chance > 0))
            return std::nullopt;
        share = std::max(seen, by_chance);
        own.noise = std::max(pooled.better_noise(),
                             pace::least_noise * share * own.paths.powers.sum());
        own.paths.powers *=
            (looks * share + std::min(deepest_fade * share, 1.0)) / (looks + 1);
        own.paths.powers = (looks * path_likelihood(whitened, own).seen_powers() +
                            pooled_snapshots * own.paths.powers) /
                           (looks + pooled_snapshots);
    } else {
        const delay_spectrum periodogram(d_grid.spec.fft_len, groups);
        if ((share = periodogram.clear.sum() / own.paths.powers.sum()) == 0)
            return std::nullopt;
        own.paths.powers *=
            std::max(share, periodogram.excess.sum() / own.paths.powers.sum());
        own.noise =
            std::max(periodogram.noise, pace::least_noise * own.paths.powers.sum());
    }
    own.paths.powers /= square(given.links[link].gain);
    own.noise /= square(given.links[link].gain);
    return own;
}

profile_learner::profile profile_learner::learn(const snapshot_groups& groups,
                                                const evidence& given,
                                                const std::optional<path_model>& start)
{
    const link& lead = given.links.front();
    const delay_spectrum periodogram(
        d_grid.spec.fft_len, groups, false, d_noise_bound, d_grid.repeats_values());
    const double least_noise = pace::least_noise * groups[0].values.cwiseAbs2().mean();
    const path_model empty{ { },
                            std::max(std::min(periodogram.noise, d_noise_bound),
                                     least_noise),
                            passband(d_grid) };
    const bool is_regular = periodogram.is_regular;
    path_model rough = empty;
    if (!is_regular || periodogram.extent < path_fit::most_paths) {
        profile found = fitted(groups, start ? relocated(*start) : empty);
        if (given.may_retry && periodogram.grid.cells <= crowded_cells) {
            // Among so few pilots, paths that pass for noise hide each other. This rival
            // starts with them everywhere, and drops those that it does not need.
            path_model rival{ d_prior.window(),
                              empty.noise * rival_noise,
                              passband(d_grid) };
            rival.paths.powers *= groups[0].values.cwiseAbs2().mean();
            if (rival.paths.size() <= path_fit::most_paths) {
                if (profile other = fitted(groups, std::move(rival));
                    other.penalised_likelihood > found.penalised_likelihood)
                    found = std::move(other);
            }
        }
        const bool is_flat = found.model.filter.is_flat();
        const bool rolls_off = lead.history.size() >= fewest_symbols_for_passband &&
                               !given.bundle_blocks && may_roll_off(d_grid, groups);
        if (is_flat == rolls_off) {
            // Extra paths can stand in for a roll-off, so the rival starts without any.
            path_model rival = is_flat ? empty : found.model;
            rival.filter.log_gains.setZero(is_flat * passband::terms);
            if (profile other = fitted(groups, std::move(rival));
                other.penalised_likelihood > found.penalised_likelihood)
                found = std::move(other);
        }
        const bool is_dense =
            (is_regular ? periodogram.extent : 2 * found.model.paths.size()) >
                dense_share * periodogram.grid.cells &&
            periodogram.looks >= fewest_looks;
        const bool is_loud =
            found.model.noise > most_distortion * groups[0].values.cwiseAbs2().mean();
        const bool has_failed =
            found.is_complete
                ? (is_dense || is_loud) && found.model.noise > most_left * empty.noise
                : found.model.noise > most_left / 2 * empty.noise;

        if (found.model.paths.size() && !has_failed) {
            if (!given.bundle_blocks) {
                leave_room_for_noise(found,
                                     double(d_grid.spec.fft_len) / groups[0].spacing);
                found.is_ambiguous = !settle_aliases(found.model,
                                                     lead.grid,
                                                     d_prior,
                                                     lead.history,
                                                     lead.noise_shape,
                                                     lead.symbols);
            }
            return found;
        }
        if (!is_regular)
            rough.paths = found.model.paths;
    }
    profile dense{ empty, { }, periodogram.grid.resolution };
    if (!is_regular ||
        (periodogram.grid.cells <= most_dense_cells && !d_grid.spec.partner_delay &&
         (periodogram.strongest > 0 || periodogram.noise > most_left * d_noise_bound))) {
        dense.model = dense_profile(groups, d_prior, d_grid, rough, d_noise_bound);
        if (dense.model.paths.size() && !given.bundle_blocks)
            dense.is_ambiguous = !settle_aliases(dense.model,
                                                 lead.grid,
                                                 d_prior,
                                                 lead.history,
                                                 lead.noise_shape,
                                                 lead.symbols);
        return dense;
    }
    dense.model.paths = periodogram.paths();
    dense.lasting = { periodogram.lasting * periodogram.noise * groups[0].noise.mean(),
                      double(dense.model.paths.size()) / periodogram.grid.size() };
    if (dense.model.paths.size())
        settle_aliases(dense.model.paths, periodogram.grid, d_prior);
    // One comb of pairs shows only the sum of a port and its partner.
    if (path_set& paths = dense.model.paths;
        periodogram.grid.period < d_grid.spec.partner_delay) {
        paths.powers /= 2;
        paths.append(paths.delays + d_grid.spec.partner_delay, ArrayXd(paths.powers));
    }
    return dense;
}

} // namespace gr::pace
