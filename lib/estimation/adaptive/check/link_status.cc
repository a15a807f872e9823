// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/check/link_status.h"

#include "estimation/adaptive/learn/delay_prior.h"
#include "estimation/adaptive/learn/repetition.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! More pilot symbols than this share that the model cannot explain are no longer events.
//! The warning goes at half of it, so that it does not flicker.
constexpr double most_misfits = 0.15;
//! Past this many cycles from one pilot symbol to the next, they say little of each
//! other.
constexpr double coherent_cycles = 0.4;

//! Beyond this share of what the pilots resolve, an alias is about as plausible.
constexpr double crowded_share = 0.9;
//! The same if no symbol tells of the next, as then too few delays are left to show the
//! noise.
constexpr double crowded_fresh_share = 0.72;
//! Slots have precoders of their own if this share of them begin with a jump.
constexpr double precoded_share = 0.88;
//! In symbols. A TDD cell's gaps are shorter, and a warning of lost symbols lasts this
//! long.
constexpr int64_t longest_gap = 128, realignment_memory = 2048;
//! Symbols whose noise is beyond this factor of the present one had another SNR.
constexpr double same_noise = 4;
//! The SNR speaks for the band unless this share of it is interfered with.
constexpr double jammed_share = 0.2;
//! Symbols that the expected error is averaged over.
constexpr double error_memory = 128;

//! The data's error is worth a warning from this size, and this many times what is
//! expected.
constexpr double notable_error = 0.1, hidden_error_ratio = 4;
//! A model is refuted if the change that it implies and the one that is seen differ by
//! this factor, and this share of the power more. Spectra unlike Jakes's stay within
//! that.
constexpr double refuting_ratio = 2, refuting_change = 0.15;
//! The same for how much stays alike, which is the finer measure in a weak signal.
constexpr double refuting_likeness = 0.2;

//! Pulses can pass for paths. Where noise outweighs fading this many times, the pilots'
//! own measure of the SNR stands once it shows so many times the noise, and so much more.
constexpr double still_ratio = 10, excess_ratio = 1.1, excess_change = 0.02;

struct likeness {
    std::optional<double> measured;
    bool refutes_model = false;
};

//! The share of the power that stays alike from one cycle to the next, if it is not what
//! the model implies. In a channel that holds still it is S / (S + N), whatever the
//! noise.
likeness
likeness_of(const pilot_grid& grid, const link_model& model, const pilot_symbols& history)
{
    double signal = 0, total = 0, jumps = 0, moved = 0;
    for (const pilot_symbol& each : history) {
        signal += each.channel_power;
        moved += each.innovation;
        jumps += each.has_jumped && each.follows_boundary();
        total += each.channel_power + each.noise / grid.combs[each.comb].powers.mean();
    }
    if (history.size() < compared_symbols / 2 || jumps > 2)
        return { };
    pilot_symbols received = history;
    symbol_list all;
    for (pilot_symbol& each : received) {
        // A phase that was fitted to noise would make noise repeat.
        each.values *= gr_complex(std::polar(1.0, wrapped(each.removed.phase)));
        all.push_back(&each);
    }
    const repetition pairs(grid, all, model.statistics.noise_shape, 0, all.size());
    // A model that foresees the pilots better than they repeat has understood them.
    if (!(pairs.power > 0) || (total - signal + moved) / total <
                                  (1 - pairs.typical_likeness()) / refuting_ratio)
        return { };
    wide_complex kept = 0;
    const ArrayXd& powers = model.modes->powers();
    for (Index mode = 0; mode < powers.size(); mode++) {
        const auto [spread, roughness, shift] = model.dynamics.of_modes[mode];
        kept += powers[mode] * j0(two_pi * spread * pairs.lag) *
                std::polar(std::exp(-roughness * pairs.lag), two_pi * shift * pairs.lag);
    }
    const double seen = pairs.typical_likeness(),
                 implied = std::abs(kept) / powers.sum() *
                           std::exp(-model.dynamics.phase.phase_noise * pairs.lag / 2) *
                           signal / total;

    const auto [low, high] = std::minmax(seen, implied);
    const bool is_refuted =
        1 - low > refuting_ratio * (1 - high) + refuting_change ||
        high > refuting_ratio * std::max(low, 0.0) + refuting_likeness;
    if (is_refuted)
        return { std::clamp(seen, 0.01, 1 - least_noise), true };

    // The SNR is the whole band's, and the radio's own phase is no noise.
    for (size_t n = 0; n < all.size(); n++)
        all[n] = &history[n];
    const double aligned =
        1 - repetition(grid, all, model.statistics.noise_shape, 0, all.size()).loss();
    const bool is_overstated =
        still_ratio * (1 - std::abs(kept) / powers.sum()) < 1 - aligned &&
        1 - aligned > excess_ratio * (1 - signal / total) + excess_change;
    return { is_overstated ? std::optional(std::max(aligned, 0.01)) : std::nullopt };
}

bool is_coherent(const pilot_grid& grid, const doppler_spectrum& spectrum)
{
    return (spectrum.spread + spectrum.roughness / 2) * grid.pilot_interval <
           coherent_cycles;
}

//! The largest shift of any notable mode.
double doppler_of(const link_model& model)
{
    const ArrayXd& powers = model.modes->powers();
    double doppler = 0;
    for (Index mode = 0; mode < powers.size(); mode++) {
        const doppler_spectrum& own = model.dynamics.of_modes[mode];
        if (powers[mode] >= notable_share * powers.maxCoeff())
            doppler = std::max(doppler, std::abs(own.shift) + own.spread);
    }
    return doppler;
}

//! To staggered pilots, a later path looks the same if it turns once more in their cycle.
bool may_be_later_and_faster(const pilot_grid& grid, const link_model& model)
{
    const double slowest_alias = 1.0 / grid.spec.cycle - doppler_of(model) -
                                 std::abs(model.dynamics.phase.cfo) / two_pi;
    return grid.is_staggered() && slowest_alias * grid.pilot_interval < coherent_cycles &&
           delay_prior(grid).is_suspiciously_early(model.statistics.paths.mean_delay(),
                                                   grid.alias_period());
}

warning_set warnings_of(const pilot_grid& grid, const link_model& model)
{
    const adaptive_spec& spec = grid.spec;
    const channel_statistics& statistics = model.statistics;
    const doppler_spectrum& spectrum = model.dynamics.spectrum;
    warning_set all;
    all.set(warning::too_fast,
            spectrum.spread * grid.pilot_interval > coherent_cycles &&
                grid.pilot_interval > 1);
    const path_set& paths = statistics.paths;
    const auto [first, last] = paths.notable_span();
    const double spread = last - first;
    const double crowded =
        is_coherent(grid, spectrum) ? crowded_share : crowded_fresh_share;
    if ((spread > crowded * spec.fft_len / grid.joint_spacing ||
         statistics.is_ambiguous || may_be_later_and_faster(grid, model)) &&
        !spec.delay_range)
        all.set(warning::ambiguous_delay);
    else
        all.set(warning::beyond_prefix,
                spec.cp_len && spread > spec.cp_len + grid.resolution());
    if (spec.precoder.slot_len && !spec.precoder.bundle_blocks) {
        if (statistics.bundle_blocks)
            all.set(warning::undeclared_bundles);
        else
            all.set(warning::undeclared_precoder,
                    model.dynamics.jump_share() > precoded_share);
    }
    all.set(warning::shared_pilots,
            statistics.partner.powers.sum() > notable_share * paths.powers.sum());

    all.set(warning::irregular_codes, !spec.despreading.empty());
    return all;
}

} // namespace

void link_status::add(const received_symbol& symbol, const verdict& found)
{
    if (found.kind == finding::gap)
        return add_gap(symbol.time);
    d_gap_since.reset();
    const auto count = [&](const char* name, bool has_happened) {
        if (has_happened)
            d_events[name]++;
    };
    count("gain_steps", found.steps.gain);
    count("phase_steps",
          found.steps.phase && !found.steps.delay &&
              (!symbol.follows_boundary() || !d_model->dynamics.boundaries_jump() ||
               std::abs(found.change.phase) > 0.3));
    count("timing_steps", found.steps.delay);
    count("carrier_steps", found.is_cfo_step);
    count("impulses",
          !std::exchange(d_is_disturbed, found.is_disturbed()) && found.is_disturbed());
    count("new_channels",
          found.kind == finding::new_channel && symbol.follows < boundary::precoder);
    d_misfit_share.add(found.shows_new_paths ||
                       (found.kind != finding::regular && !symbol.follows_boundary()));
    d_is_misfit = d_misfit_share.value() > most_misfits / (1 + d_is_misfit);
}

void link_status::add_gap(int64_t time)
{
    if (!d_gap_since) {
        d_events["gaps"]++;
        d_gap_since = time;
    }
}

void link_status::add_realignment(int64_t time)
{
    d_events["realignments"]++;
    d_realigned_at = time;
}

void link_status::restart_error(double symbols)
{
    d_error = running_mean(std::clamp(2 * symbols, 8.0, error_memory));
}

void link_status::add_error(const symbol_estimate& given)
{
    if (!given.is_gap && !given.awaits_pilots)
        d_error.add(given.error());
}

void link_status::describe(const pilot_grid& grid,
                           std::shared_ptr<const link_model> model,
                           const pilot_symbols& history)
{
    d_model = std::move(model);
    d_of_model = warnings_of(grid, *d_model);
    const likeness found = likeness_of(grid, *d_model, history);
    d_likeness = found.measured;
    d_of_model.set(warning::unsteady_interference, found.refutes_model);
    d_doppler =
        is_coherent(grid, d_model->dynamics.spectrum) ? doppler_of(*d_model) : 0.5;
}

bool link_status::is_out_of_range(const link_filter* filter) const
{
    // Beyond these powers, variances are cut off or round to 0.
    constexpr double faintest = 1e-32, loudest = 1e31;
    const double power = filter ? d_model->statistics.paths.powers.sum() *
                                      std::exp(2 * filter->factor().log_gain)
                                : 1;
    return power < faintest || power > loudest;
}

warning_set link_status::warnings(int64_t time,
                                  const link_filter* filter,
                                  const data_monitor& data) const
{
    const bool has_signal = filter;
    warning_set all;
    if (has_signal) {
        all = d_of_model;
        all.set(warning::out_of_range, is_out_of_range(filter));
        all.set(warning::model_mismatch, d_is_misfit);
        all.set(warning::interference, data.interfered_share() > jammed_share);
        all.set(warning::data_mismatch,
                data.moments().largest_error() >
                    std::max(notable_error,
                             hidden_error_ratio * d_error.value() /
                                 d_model->modes->powers().sum()));
        all.set(warning::pilot_power, data.moments().are_weak());
        all.set(warning::iq_imbalance, data.moments().hidden_image() > 0);
    }
    all.set(warning::no_signal,
            d_model &&
                (!has_signal || (d_gap_since && time - *d_gap_since > longest_gap)));
    all.set(warning::out_of_step,
            d_realigned_at && time - *d_realigned_at < realignment_memory);
    return all;
}

channel_report link_status::report(int64_t time,
                                   const pilot_symbols& history,
                                   const link_filter* filter,
                                   const data_monitor& data) const
{
    if (!d_model)
        return { };
    const channel_statistics& statistics = d_model->statistics;
    const path_set& paths = statistics.paths;
    const common_factor factor = filter ? filter->factor() : d_model->origin;
    const std::vector<Index> order = ascending(paths.delays);
    const ArrayXd delays = paths.delays(order) + factor.delay,
                  shares = paths.powers(order) / paths.powers.sum();
    const double gain = std::exp(2 * factor.log_gain);

    const double usual_power =
        d_model->modes->powers().sum() + d_model->modes->left_out();
    const double typical = median(statistics.noise_shape);
    running_mean power(INFINITY, usual_power), noise(INFINITY, statistics.noise);
    for (auto each = history.begin(); filter && each != history.end(); each++) {
        // Before a step in gain the SNR was another, and an impulse counts only in part.
        if (each->usual_noise < same_noise * filter->noise() &&
            same_noise * each->usual_noise > filter->noise()) {
            power.add(each->channel_power + d_model->modes->left_out());
            noise.add(std::min(each->noise, same_noise * each->usual_noise) * typical);
        }
    }
    const double total = power.value() + noise.value(),
                 share = d_likeness.value_or(power.value() / total);
    const double noise_share = d_likeness ? 1 - share : noise.value() / total;
    channel_report made({
        { "doppler_cycles_per_symbol", d_doppler },
        { "symbol", time },
        { "snr_db", 10 * std::log10(share / noise_share) },
        { "channel_power", share * total * gain },
        { "noise_variance", noise_share * total * gain },
        { "expected_nmse_db",
          10 * std::log10(d_error.weight()
                              ? d_error.value() / usual_power
                              : std::min(noise.value() / usual_power, 1.0)) },
        { "mean_delay_samples", paths.mean_delay() + factor.delay },
        { "rms_delay_spread_samples", paths.rms_delay_spread() },
        { "profile_delays_samples", std::vector<double>(delays.begin(), delays.end()) },
        { "profile_powers", std::vector<double>(shares.begin(), shares.end()) },
        { "cfo_cycles_per_symbol", wrapped(filter ? filter->cfo() : 0) / two_pi },
        { "drift_samples_per_symbol", filter ? filter->sfo() : 0 },
        { "events", d_events },
        { "interfered_carriers", data.interfered_carriers() },
    });
    if (is_out_of_range(filter))
        made["expected_nmse_db"] = 0.0;
    warnings(time, filter, data).write(made, statistics.bundle_blocks);
    return made;
}

} // namespace gr::pace
