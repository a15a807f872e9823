// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/event_log.h"

#include <algorithm>
#include <numeric>

namespace gr::pace {
namespace {

//! More rows than this share that the model cannot explain are no longer events.
constexpr double most_misfits = 0.15;
//! Past this many cycles from one pilot symbol to the next, they say little of each
//! other.
constexpr double coherent_cycles = 0.4;
//! Paths with less of the power than this are not worth a warning.
constexpr double notable_share = 0.01;
//! Beyond this share of what the pilots resolve, an alias is about as plausible.
constexpr double crowded_share = 0.9;
//! The same if no symbol tells of the next, as then too few delays are left to show the
//! noise.
constexpr double crowded_fresh_share = 0.72;

bool is_coherent(const pilot_grid& grid, const fading& speed)
{
    return (speed.doppler + speed.roughness / 2) * grid.pilot_interval < coherent_cycles;
}

} // namespace

void event_log::add(const screening& found, const pilot_row& row)
{
    d_gaps += found.is_gap && !d_is_in_gap;
    if ((d_is_in_gap = found.is_gap))
        return;
    d_gain_steps += found.steps.gain;
    // A new carrier offset may show as two steps of phase, and a slip as one.
    d_phase_steps += found.changed_rate ? -found.was_suspected
                                        : found.steps.phase && !found.steps.delay;
    d_carrier_steps += found.changed_rate;
    d_timing_steps += found.steps.delay;
    d_impulses += found.is_disturbed && !d_is_disturbed;
    d_is_disturbed = found.is_disturbed;
    const bool is_new = found.surprise_renewal > pilot_row::break_renewal;
    d_new_channels += is_new;
    d_misfit_share.add(found.shows_new_paths ||
                       (found.surprise_renewal > 0 && !row.follows_boundary));
}

void event_log::add_silence()
{
    d_gaps += !d_is_in_gap;
    d_is_in_gap = true;
}

event_counts event_log::counts() const
{
    return { { "gain_steps", d_gain_steps },     { "phase_steps", d_phase_steps },
             { "timing_steps", d_timing_steps }, { "carrier_steps", d_carrier_steps },
             { "impulses", d_impulses },         { "gaps", d_gaps },
             { "new_channels", d_new_channels } };
}

std::vector<std::string> event_log::warnings(const pilot_grid& grid,
                                             const channel_statistics& statistics,
                                             const data_monitor& data,
                                             bool boundaries_jump) const
{
    const adaptive_spec& spec = grid.spec;
    std::vector<std::string> all;
    if (d_misfit_share.value() > most_misfits)
        all.emplace_back("The pilots often disagree with the learned channel; check the "
                         "layout, delay_range, and that frame tags mark every frame.");
    if (statistics.speed.doppler * grid.pilot_interval > coherent_cycles &&
        grid.pilot_interval > 1)
        all.emplace_back("The channel changes too fast for the pilots; symbols without "
                         "any cannot be trusted.");

    const path_set& paths = statistics.paths;
    const auto is_notable = paths.powers > notable_share * paths.powers.maxCoeff();
    const double first = is_notable.select(paths.delays, spec.fft_len).minCoeff(),
                 last = is_notable.select(paths.delays, -spec.fft_len).maxCoeff();
    const double crowded =
        is_coherent(grid, statistics.speed) ? crowded_share : crowded_fresh_share;
    if (last - first > crowded * spec.fft_len / grid.joint_spacing && !spec.delay_range)
        all.emplace_back("The paths spread about as far as the pilots can tell apart, so "
                         "some may be misplaced; give delay_range.");
    else if (spec.cp_len &&
             last - first > spec.cp_len + double(spec.fft_len) / grid.band.width())
        all.emplace_back("The paths spread further than the prefix, so symbols interfere "
                         "with each other.");

    if (spec.precoder.slot_len && !spec.precoder.bundle_blocks) {
        if (statistics.bundle_blocks)
            all.push_back("The precoder changes every " +
                          std::to_string(statistics.bundle_blocks) +
                          " resource blocks; declare that with bundle_prb.");
        else if (boundaries_jump)
            all.emplace_back("The precoder or the phase changes with each slot; declare "
                             "that with bundle_prb or frequency_hz.");
    }
    if (statistics.partner.powers.sum() > notable_share * paths.powers.sum())
        all.emplace_back("Another port shares these pilots, and its data interferes; "
                         "give both layouts to mimo_estimator or estimate.");
    if (!spec.despreading.empty())
        all.emplace_back(
            "The ports' codes are irregular, so they are told apart as if neighbouring "
            "pilots had the same channel; that limits the accuracy.");
    if (data.data_turns())
        all.emplace_back("The data's phase turns from symbol to symbol, so symbols "
                         "without pilots cannot be trusted; check frequency_hz.");
    return all;
}

channel_report describe(const pilot_grid& grid,
                        const channel_statistics& statistics,
                        const common_factor& factor,
                        const steady_motion& motion,
                        double present_share)
{
    const path_set& paths = statistics.paths;
    std::vector<Index> order(paths.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](Index a, Index b) {
        return paths.delays[a] < paths.delays[b];
    });
    const ArrayXd delays = paths.delays(order) + factor.delay,
                  shares = paths.powers(order) / paths.powers.sum();
    const double mean = (shares * delays).sum(), gain = std::exp(2 * factor.log_gain);
    const double power =
        present_share * paths.powers.sum() * statistics.passband.square().mean();
    return {
        { "snr_db", 10 * std::log10(power / statistics.mean_noise) },
        { "channel_power", power * gain },
        { "noise_variance", statistics.mean_noise * gain },
        { "mean_delay_samples", mean },
        { "rms_delay_spread_samples",
          paths.size() > 1 ? std::sqrt((shares * (delays - mean).square()).sum()) : 0.0 },
        { "profile_delays_samples", std::vector<double>(delays.begin(), delays.end()) },
        { "profile_powers", std::vector<double>(shares.begin(), shares.end()) },
        { "doppler_cycles_per_symbol",
          is_coherent(grid, statistics.speed) ? statistics.speed.doppler : 0.5 },
        { "cfo_cycles_per_symbol", wrapped(motion.phase_rate) / two_pi },
        { "drift_samples_per_symbol", motion.drift },
    };
}

} // namespace gr::pace
