// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/statistics_learner.h"

#include "estimation/adaptive/learn/clock_drift.h"
#include "estimation/adaptive/learn/dynamics_fit.h"
#include "estimation/adaptive/learn/faint_paths.h"
#include "estimation/adaptive/learn/repetition.h"
#include "estimation/adaptive/model/chance.h"

#include <algorithm>
#include <set>
#include <utility>

namespace gr::pace {
namespace {

//! Symbols with more than this many times the usual noise would only blur the profile.
constexpr double noisiest_symbol = 4;
//! Unless it is under this share of their power, as a weaker transmitter's may be.
constexpr double harmless_noise = 0.01;
//! What most of so many of the newest symbols show is no burst.
constexpr Index lasting_symbols = 7;
//! Fewer pilots in all cannot tell paths from noise. A wide window and 25 dB serve
//! meanwhile.
constexpr Index fewest_pilots = 10;
constexpr double assumed_noise = 3e-3;
//! With fewer than this, finding no path does not yet mean that there is no signal.
constexpr Index ample_pilots = 48;
//! In a slow channel, close paths that have so far moved as one may yet part by this many
//! cells.
constexpr double unseen_spread = 0.5;
//! Looking back, they only have to be allowed what a fit cannot resolve. A delay's
//! variance is then this many times what it would be with its neighbours known.
constexpr double unresolved_spread = 0.13, neighbour_doubt = 5;
//! Paths too weak to have shown in one symbol have about this many times the noise of its
//! matched filter, in all. That matters in the first symbols, and for packets that may
//! come from elsewhere.
constexpr double unseen_power = 12;
constexpr size_t first_symbols = 4;
constexpr int fewest_averaged_cycles = 3;
//! A carrier offset's alias is sought at the start, in so many of the newest cycles.
constexpr size_t young_symbols = 128;
constexpr int alias_cycles = 6;

// A drift counts once it is this many standard errors from 0.
constexpr double clear_drift = 3;
constexpr int drift_attempts = 3;
//! On so few pilots a dense profile is a guess: fading mimics a drift, averages smear it,
//! and it fits one look too closely.
constexpr Index few_pilots = 64;
//! A residual this share of another is clearly smaller.
constexpr double clear_residual = 0.97;

// The dynamics are fitted to this many Doppler cycles, within these many pilot symbols.
constexpr double fitted_cycles = 6;
constexpr size_t fewest_fitted = 96, most_fitted = 256;
//! With no stream waiting, a slow channel is worth following for longer.
constexpr size_t most_smoothed = 1024;
//! A history is scaled back to a power of 1 once it is off by this factor.
constexpr double widest_scale = 1000;
//! Until it is learned, the carrier offset that a synchroniser leaves: 2% of a carrier.
constexpr double usual_cfo = 0.02 * two_pi;
//! A model has failed once this share of so many pilot symbols have jumped.
constexpr double failing_share = 1.0 / 3;
constexpr size_t recent_symbols = 24;

symbol_list valid_symbols(const pilot_symbols& symbols)
{
    ArrayXd noise(symbols.size());
    std::transform(symbols.begin(),
                   symbols.end(),
                   noise.begin(),
                   [](const pilot_symbol& each) { return each.noise; });
    const double limit =
        noisiest_symbol *
        std::max(median(noise),
                 median(noise.tail(std::min(noise.size(), lasting_symbols))));
    symbol_list valid;
    for (size_t n = 0; n < symbols.size(); n++) {
        const pilot_symbol& own = symbols[n];
        // A click looks like a path too, but only once.
        const bool has_new_paths =
            own.shows_new_paths &&
            (own.is_break || (n && symbols[n - 1].shows_new_paths) ||
             (n + 1 < symbols.size() && symbols[n + 1].shows_new_paths));
        if (has_new_paths ||
            own.noise <= std::max(limit, harmless_noise * own.values.abs2().mean()))
            valid.push_back(&own);
    }
    return valid;
}

double mean_noise(const symbol_list& symbols)
{
    double sum = 0;
    for (const pilot_symbol* each : symbols)
        sum += each->noise;
    return sum / symbols.size();
}

//! Takes a partner's paths out of a set, and returns them.
path_set without_partner(path_set& paths, const delay_prior& prior)
{
    std::vector<Index> own, others;
    for (Index n = 0; n < paths.size(); n++)
        (prior.is_partners(paths.delays[n]) ? others : own).push_back(n);
    path_set partner{ paths.delays(others), paths.powers(others) };
    paths = path_set{ paths.delays(own), paths.powers(own) };
    return partner;
}

} // namespace

//! One link on its way through learning, with a copy of its history to align.
struct statistics_learner::member {
    member(size_t number, const link& link) : number(number), given(&link)
    {
        std::copy_if(link.history.begin(),
                     link.history.end(),
                     std::back_inserter(symbols),
                     [&](const pilot_symbol& each) {
                         return each.time >=
                                std::min(link.since, link.history.back().time);
                     });
        // Breaks that keep coming are the model's failure, and must not hide its cause.
        for (size_t n = symbols.size(); n-- > 2;)
            symbols[n].is_break &= symbols[n].follows_boundary() ||
                                   !(symbols[n - 1].is_break || symbols[n - 2].is_break);
        valid = valid_symbols(symbols);
        for (const pilot_symbol* each : valid) {
            power += each->values.cast<wide_complex>().matrix().squaredNorm();
            pilots += each->values.size();
        }
        power /= pilots;
        model.dynamics = link.dynamics.value_or(channel_dynamics{
            cautious_spectrum,
            { },
            { 0, 0, 0, link.grid.spec.precoder.slot_len ? 0 : square(usual_cfo) } });
        for (const doppler_spectrum& each : model.dynamics.of_modes)
            fastest = std::max(fastest, each.fastest());
        fastest = std::max(fastest, model.dynamics.spectrum.fastest());
    }

    double span() const { return valid.back()->time - valid.front()->time; }
    //! Those after the first that began with another channel, or with a step.
    double packets() const
    {
        return std::count_if(
            valid.begin() + 1, valid.end(), [](const pilot_symbol* each) {
                return each->follows == boundary::packet && each->has_jumped;
            });
    }
    bool has_packets() const { return packets() && model.dynamics.boundaries_jump(); }
    //! Whether they come in stretches that were each timed afresh.
    bool is_retimed() const
    {
        return has_packets() ||
               std::any_of(symbols.begin(), symbols.end(), [](const pilot_symbol& each) {
                   return each.follows == boundary::grid;
               });
    }
    void set_drift(double drift)
    {
        take_out_drift(given->grid,
                       symbols,
                       drift - std::exchange(model.dynamics.sfo, drift),
                       is_retimed());
    }

    size_t number;
    const link* given;
    pilot_symbols symbols;
    symbol_list valid;
    Index pilots = 0;
    double power = 0, noise = 1;
    double fastest = 0; //!< Doppler shift, as last learned
    link_model model;
    std::optional<mode_series> series;
};

void statistics_learner::forget()
{
    d_paths.reset();
    d_has_partner = false;
}

double statistics_learner::doppler_of(const member& own) const
{
    const double bound =
        doppler_bound(own.given->grid, own.valid, own.given->noise_shape);
    // After a change, what was learned before it bounds nothing.
    return own.given->dynamics && d_aim != learning_aim::hurry
               ? std::min(bound, own.fastest)
               : bound;
}

//! Staggered pilots repeat only once in a cycle, so they show a carrier offset only up to
//! whole turns in one. The joined combs tell which.
void statistics_learner::settle_cfo_alias(member& own) const
{
    const link& given = *own.given;
    const int cycle = given.grid.spec.cycle;
    const int64_t since = own.valid.back()->time - alias_cycles * cycle;
    const symbol_list newest(
        std::find_if(own.valid.begin(),
                     own.valid.end(),
                     [=](const pilot_symbol* each) { return each->time > since; }),
        own.valid.end());
    double& cfo = own.model.dynamics.phase.cfo;
    const double seen =
        cfo + repetition(given.grid, newest, given.noise_shape, 1).phase_rate();
    if (std::abs(seen) * cycle < synchronised_turns * two_pi)
        return;
    const auto averages = profile_learner::averages(
        { given.grid, newest, given.noise_shape, given.whole_symbols }, doppler_of(own));
    if (!averages)
        return;
    const double further =
        alias_phase_rate(given.grid, *averages, d_profiles.prior(), seen);
    for (pilot_symbol& each : own.symbols)
        take_out(
            given.grid, each, { 0, further * (each.time - own.symbols.back().time), 0 });
    cfo += further;
}

statistics_learner::profile
statistics_learner::learn_with_drift(std::deque<member>& members,
                                     const profile_learner::evidence& given)
{
    const member& lead = members.front();
    const double& drift = lead.model.dynamics.sfo;
    const double fastest = fastest_drift * d_grid.spec.fft_len, span = lead.span();
    const double looks = (1 + 2 * given.doppler * span) * members.size();
    // All links have one sample clock.
    const auto change_drift = [&](double change) {
        const double total = drift + change;
        for (member& each : members)
            each.set_drift(total);
    };

    // Packets are timed afresh, so a drift shows only within each.
    if (lead.is_retimed()) {
        const auto [total, error] = drift_in_packets(lead.given->grid, lead.valid);
        change_drift(
            (std::abs(total) > one_in_a_hundred * error && std::abs(total) < fastest
                 ? total
                 : 0) -
            drift);
        return d_profiles.learn(given, d_paths);
    }
    // All links start from the clearest one's.
    change_drift(0);
    profile found = d_profiles.learn(given, d_paths);
    if (const double rough =
            rough_drift(lead.given->grid, lead.valid, lead.given->noise_shape);
        rough && std::abs(drift + rough) < fastest) {
        change_drift(rough);
        // Fading can mimic a drift by moving power between paths, but does not fit as
        // well.
        if (profile other = d_profiles.learn(given, std::nullopt);
            other.penalised_likelihood > found.penalised_likelihood ||
            (other.penalised_likelihood == found.penalised_likelihood &&
             lead.valid.back()->values.size() > few_pilots))
            found = std::move(other);
        else
            change_drift(-rough);
    }

    // No fit refines the drift of a dense profile. A false one would stay, and smear it.
    if (const double held = drift;
        found.model.paths.size() && !found.delay_errors.size() &&
        lead.valid.back()->values.size() <= few_pilots &&
        std::abs(held) * span > smallest_shift * found.resolution) {
        change_drift(-held);
        if (profile still = d_profiles.learn(given, std::nullopt);
            still.model.paths.size() &&
            still.model.paths.rms_delay_spread() < found.model.paths.rms_delay_spread())
            found = std::move(still);
        else
            change_drift(held);
    }

    double error = 0;
    for (int attempt = 0; attempt < drift_attempts && found.delay_errors.size();
         attempt++) {
        double change = found.further_drift.first;
        error = found.further_drift.second /
                std::sqrt(std::min<double>(looks, lead.valid.size() * members.size()));
        const double total = std::abs(drift + change);
        if (total < error * (drift ? 1 : clear_drift) || total > fastest)
            change = -drift;
        change_drift(change);
        found.model.paths.delays += change * span / 2;
        if (std::abs(change) * span < smallest_shift * found.resolution)
            break;
        found = d_profiles.learn(given, found.model);
    }
    // A drift that has moved the paths by less than a cell may be fading in disguise.
    const double moved = std::abs(drift) * span;
    d_drift_spread =
        moved
            ? std::min(std::max(error * span, (found.resolution - moved) / looks), moved)
            : 0;
    return found;
}

path_set statistics_learner::blurred(const profile& found,
                                     const path_model& model,
                                     const member& own) const
{
    const path_set& paths = model.paths;
    const symbol_list& valid = own.valid;
    const double looks = own.model.looks;
    path_set prior = paths;
    const bool is_past = d_aim == learning_aim::smooth;
    if (found.delay_errors.size()) {
        prior = paths.spread_by(
            (3 * (found.delay_errors.square() * (is_past ? neighbour_doubt : 1) +
                  square((is_past ? unresolved_spread : unseen_spread) *
                         found.resolution / square(looks)) +
                  square(d_drift_spread)))
                .sqrt());
    } else if (d_grid.combs[d_grid.densest].size() <= few_pilots) {
        prior = paths.spread_by(ArrayXd::Constant(
            paths.size(), unseen_spread * found.resolution / std::sqrt(looks)));
    }

    const pilot_grid& grid = own.given->grid;
    const double packets = 1 + own.packets();
    const path_set window = d_profiles.prior().window();
    const bool is_young =
        valid.size() <= first_symbols && window.size() <= path_fit::most_paths * 2;
    if (is_past && found.delay_errors.size() && packets == 1 && !d_bundle_blocks) {
        const path_set faint = faint_paths(
            grid, valid, own.given->noise_shape, model, d_profiles.prior(), own.fastest);
        prior.append(faint.delays, faint.powers);
    } else if (is_young || (!d_grid.spec.precoder.slot_len &&
                            (packets > 1 || d_grid.spec.n_sync_words))) {
        const double seen = is_young ? valid.size() : std::sqrt(packets);
        prior.append(window.delays,
                     window.powers * unseen_power * model.noise /
                         grid.combs[grid.densest].powers.sum() / seen);
    }
    return prior;
}

//! Those that have any power, the clearest first.
std::deque<statistics_learner::member>
statistics_learner::members_of(const std::vector<link>& links) const
{
    std::deque<member> members;
    std::vector<double> delays;
    for (size_t n = 0; n < links.size(); n++) {
        const link& given = links[n];
        member& own = members.emplace_back(n, given);
        if (!(own.power > 0)) {
            members.pop_back();
            continue;
        }
        if (given.dynamics)
            delays.push_back(given.history.back().removed.delay);
        if (links.size() > 1)
            own.noise = std::max(
                least_noise * own.power,
                given.noise
                    ? std::max(*given.noise, mean_noise(own.valid))
                    : delay_spectrum(
                          d_grid.spec.fft_len,
                          symbol_snapshots(given.grid, own.valid, given.noise_shape))
                          .noise);
    }
    for (member& own : members) {
        // Each packet's gain is set against the profile, whose scale could so wander off.
        const double level =
            std::abs(std::log(own.power)) > std::log(widest_scale) ? own.power : 1;
        own.power /= level;
        own.noise /= links.size() > 1 ? level : 1;
        const common_factor newest = own.symbols.back().removed;
        // Links that share a profile must have the same delay taken out.
        const double shift =
            delays.empty()
                ? 0
                : median(ArrayXd::Map(delays.data(), delays.size())) - newest.delay;
        for (pilot_symbol& each : own.symbols) {
            if (d_aim == learning_aim::design)
                take_out(own.given->grid,
                         each,
                         common_factor{ newest.log_gain + std::log(level) / 2, 0, 0 } -
                             each.removed);
            else if (shift || level != 1)
                take_out(own.given->grid, each, { std::log(level) / 2, 0, shift });
        }
        if (d_aim == learning_aim::design) {
            own.model.dynamics.phase = { };
            own.model.dynamics.sfo = 0;
        }
    }
    std::stable_sort(
        members.begin(), members.end(), [](const member& a, const member& b) {
            return a.power / a.noise > b.power / b.noise;
        });
    // Sorting may have copied the symbols.
    for (member& own : members)
        own.valid = valid_symbols(own.symbols);
    return members;
}

//! Packets are timed against the profile, which could so wander off to an alias.
void statistics_learner::centre_packets(std::deque<member>& members)
{
    const member& lead = members.front();
    ArrayXd delays(lead.valid.size());
    for (Index n = 0; n < delays.size(); n++)
        delays[n] = lead.valid[n]->removed.delay;
    const double usual = median(delays);
    if (!lead.has_packets() || std::abs(usual) < d_grid.resolution())
        return;
    for (member& own : members) {
        for (pilot_symbol& each : own.symbols)
            take_out(own.given->grid, each, { 0, 0, -usual });
    }
    if (d_paths)
        d_paths->paths.delays += usual;
}

profile_learner::evidence statistics_learner::evidence_of(std::deque<member>& members)
{
    const member& lead = members.front();
    const precoding& precoder = d_grid.spec.precoder;
    const int blocks =
        precoder.bundle_blocks || !precoder.slot_len
            ? precoder.bundle_blocks
            : noticed_bundle_blocks(lead.given->grid, lead.valid, d_has_partner);
    if (std::exchange(d_bundle_blocks, blocks) != blocks)
        d_paths.reset();

    profile_learner::evidence given{ { }, blocks };
    for (member& each : members) {
        if (d_aim != learning_aim::design && !each.is_retimed()) {
            if (d_grid.is_staggered() && !blocks && each.valid.size() <= young_symbols)
                settle_cfo_alias(each);
            each.model.dynamics.sfo += straighten_delays(each.given->grid, each.symbols);
        }
        given.links.push_back({ each.given->grid,
                                each.valid,
                                each.given->noise_shape,
                                each.given->whole_symbols,
                                1 / std::sqrt(each.noise) });
    }
    given.doppler = doppler_of(lead);
    given.may_retry = d_aim == learning_aim::smooth;
    // A taper over so few symbols would waste them, and faint paths are looked for in
    // their plain mean.
    given.may_average = d_aim == learning_aim::smooth
                            ? lead.span() >= fewest_averaged_cycles * d_grid.spec.cycle
                            : d_aim != learning_aim::hurry;
    for (member& each : members) {
        const double breaks =
            std::count_if(each.valid.begin() + 1,
                          each.valid.end(),
                          [](const pilot_symbol* own) { return own->is_break; });
        each.model.looks = std::min<double>(1 + breaks + 2 * given.doppler * each.span(),
                                            each.valid.size()) *
                           d_grid.bundles(blocks).size();
    }
    return given;
}

//! Gives a link its statistics, its modes, and their series over time.
void statistics_learner::set_modes(member& own,
                                   const profile& found,
                                   const path_model& model) const
{
    const pilot_grid& grid = own.given->grid;
    channel_statistics& statistics = own.model.statistics = { };
    statistics.paths = model.paths;
    statistics.prior = blurred(found, model, own);
    if (without_partner(statistics.paths, d_profiles.prior()).size())
        statistics.partner = without_partner(statistics.prior, d_profiles.prior());
    if (statistics.paths.size() == 0)
        return;
    statistics.passband = model.filter.on(
        ArrayXi::LinSpaced(grid.band.width(), grid.band.first, grid.band.end - 1));
    statistics.noise_shape = own.given->noise_shape;
    statistics.noise = model.noise;
    statistics.distortion = distortion_error(
        grid, d_profiles.prior(), found.model, found.delay_errors.size(), found.lasting);
    statistics.is_ambiguous = found.is_ambiguous;
    statistics.bundle_blocks = d_bundle_blocks;

    const bool is_two_sided = d_aim == learning_aim::smooth;
    const double in_cycle =
        1 / (own.model.dynamics.spectrum.fastest() * grid.pilot_interval);
    const size_t most = is_two_sided ? most_smoothed : most_fitted,
                 count = own.symbols.size();

    own.model.modes = std::make_shared<delay_modes>(
        grid,
        statistics,
        std::clamp<double>(in_cycle * (1 + is_two_sided), 1, std::min(2 * count, most)));
    // Once the model fails, older symbols would only outvote those that show why.
    const auto newest_first = own.symbols.rbegin();
    const bool has_failed =
        !is_two_sided && count > recent_symbols &&
        std::count_if(
            newest_first, newest_first + recent_symbols, [](const pilot_symbol& each) {
                return each.has_jumped && !each.follows_boundary();
            }) > failing_share * recent_symbols;
    const size_t fitted =
        has_failed ? recent_symbols
                   : std::clamp<size_t>(is_two_sided ? most : fitted_cycles * in_cycle,
                                        fewest_fitted,
                                        most);
    symbol_list newest;
    for (size_t n = 0; n < count; n++) {
        // A sync word shows the noise far better than the symbols after it do.
        if (n + fitted >= count || own.symbols[n].is_sync_word)
            newest.push_back(&own.symbols[n]);
    }
    const ArrayXd& noise =
        own.series.emplace(grid, *own.model.modes, newest, statistics.noise).noise;
    statistics.noise =
        std::max(median(noise.tail(std::min(noise.size(), lasting_symbols))),
                 least_noise * statistics.prior.powers.sum());
}

//! Gives each link that shows a signal its own part of a profile.
void statistics_learner::share_out(std::deque<member>& members,
                                   const profile& found,
                                   const profile_learner::evidence& given,
                                   bool is_alone) const
{
    std::vector<std::optional<path_model>> models(members.size());
    std::set<int> live_antennas;
    for (const bool is_second_look : { false, true }) {
        for (size_t n = 0; n < members.size() && found.model.paths.size(); n++) {
            const int antenna = members[n].given->antenna;
            if (models[n] || (is_second_look && !live_antennas.count(antenna)))
                continue;
            models[n] = is_alone
                            ? found.model
                            : d_profiles.share_of(found,
                                                  given,
                                                  n,
                                                  members[n].model.looks / members.size(),
                                                  is_second_look);
            if (models[n])
                live_antennas.insert(antenna);
        }
    }
    for (size_t n = 0; n < members.size(); n++) {
        member& own = members[n];
        own.series.reset();
        if (models[n]) {
            set_modes(own, found, *models[n]);
        } else if (own.pilots < ample_pilots) {
            // Where a few symbols show no path, much of their power must be noise.
            const double noise =
                own.power * (own.pilots >= ample_pilots / 2 ? 0.5 : assumed_noise);
            profile assumed{ { d_profiles.prior().window(), noise, passband(d_grid) },
                             { } };
            assumed.model.paths.powers *= own.power - noise;
            set_modes(own, assumed, assumed.model);
            own.model.statistics.is_assumed = true;
        }
    }
}

std::vector<std::shared_ptr<const link_model>>
statistics_learner::learn(const std::vector<link>& links, learning_aim aim)
{
    d_aim = aim;
    std::vector<std::shared_ptr<const link_model>> models(links.size());
    std::deque<member> members = members_of(links);
    if (members.empty())
        return models;
    centre_packets(members);
    profile_learner::evidence given = evidence_of(members);
    for (member& each : members)
        each.model.looks *= members.size();

    const member& lead = members.front();
    profile found{ { { }, 0, passband(d_grid) }, { } };
    d_drift_spread = 0;
    if (lead.pilots >= fewest_pilots)
        found = aim == learning_aim::design ? d_profiles.learn(given, d_paths)
                                            : learn_with_drift(members, given);
    share_out(members, found, given, links.size() == 1);
    // Averages over time hide a path that moves faster than the rest, or smear it.
    const bool is_smeared =
        !found.delay_errors.size() && lead.valid.back()->values.size() <= few_pilots;
    if (found.is_averaged && lead.series && (lead.series->leaves_paths || is_smeared)) {
        const double residual = lead.series->mean_residual;
        given.doppler = 0.5;
        std::optional<path_model> start;
        if (found.delay_errors.size())
            start.emplace(found.model)
                .paths.powers.setConstant(found.model.paths.powers.mean());
        profile other = d_profiles.learn(given, start);
        share_out(members, other, given, links.size() == 1);
        if (lead.series &&
            lead.series->mean_residual <
                residual * (is_smeared && other.delay_errors.size() ? 1 / clear_residual
                                                                    : clear_residual))
            found = std::move(other);
        else
            share_out(members, found, given, links.size() == 1);
    }
    d_paths = found.delay_errors.size() ? std::optional(found.model) : std::nullopt;
    d_has_partner = lead.model.statistics.partner.size();

    std::vector<dynamics_evidence> evidence;
    for (const member& own : members) {
        if (own.series)
            evidence.push_back(
                { *own.series, own.model.modes->size(), own.model.dynamics });
    }
    if (evidence.empty())
        return models;
    dynamics_options options;
    options.predicts = aim != learning_aim::smooth;
    options.follows_phase = aim != learning_aim::design;
    const std::vector<channel_dynamics> dynamics = fit_dynamics(evidence, options);
    auto next = dynamics.begin();
    for (member& own : members) {
        if (!own.series)
            continue;
        own.model.dynamics = *next++;
        own.model.origin = own.symbols.front().removed;
        models[own.number] = std::make_shared<link_model>(std::move(own.model));
    }
    return models;
}

} // namespace gr::pace
