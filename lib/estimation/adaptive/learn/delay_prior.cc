// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/delay_prior.h"

#include <algorithm>

namespace gr::pace {
namespace {

// Receivers put the first path near delay 0, give or take what they can resolve.
constexpr double early_cells = 6, least_early_share = 0.25, most_early_share = 0.45;
//! Where the prefix is longer than the period, early paths get only this share of it.
constexpr double crowded_early_share = 1.0 / 8;
//! Where the prefix fills the period, a path may still be a cell early, or this share of
//! it.
constexpr double least_room = 0.08;
//! A receiver's timing errs by less than this share of what the pilots resolve.
constexpr double usual_timing_error = 1.0 / 8;
//! No standard's prefix is longer than a quarter of the symbol.
constexpr double farthest_share = 0.3;
//! A step in the response would pass for a far path, so one must be much the better
//! choice.
constexpr double far_penalty = 10;

//! Irregular pilots leak up to this share of the strongest path to any delay.
constexpr double leakage_share = 3e-3;
//! The share of what the pilots resolve that they interpolate well, and of the symbol.
constexpr double safe_share = 0.78, widest_window = 0.4;
//! Paths this many cells apart are as good as a continuum.
constexpr double window_step_cells = 0.7;

} // namespace

delay_prior::delay_prior(const pilot_grid& grid)
    : d_grid(grid),
      d_resolution(double(grid.spec.fft_len) / grid.band.width()),
      d_has_bundles(grid.bundles(grid.spec.precoder.bundle_blocks).size() > 1)
{
}

double delay_prior::shared_period() const
{
    return std::min(d_grid.spec.partner_delay, d_grid.alias_period());
}

bool delay_prior::is_partners(double delay) const
{
    const double shift = d_grid.spec.partner_delay;
    if (shift == 0)
        return false;
    const double first = earliest(shared_period());
    return folded(delay - shift, 2 * shift, first) < first + shared_period();
}

double delay_prior::earliest(double period) const
{
    if (period == 2 * d_grid.spec.partner_delay && shared_period() == period / 2)
        return earliest(period / 2);
    if (const auto& range = d_grid.spec.delay_range)
        return range->first - std::max(period - (range->second - range->first), 0.0) / 2;
    const double usual = std::clamp(early_cells * d_resolution,
                                    least_early_share * period,
                                    most_early_share * period);
    const double slack = period - d_grid.spec.cp_len;
    if (d_grid.spec.cp_len == 0)
        return -usual;
    if (slack < -d_resolution)
        return -crowded_early_share * period;
    return -std::min(usual,
                     std::max({ slack - d_resolution,
                                slack / 2,
                                std::min(d_resolution, least_room * period) }));
}

bool delay_prior::is_plausible(double delay) const
{
    const adaptive_spec& spec = d_grid.spec;
    if (spec.delay_range)
        return distance(delay) <= d_resolution;
    const double period = double(spec.fft_len) / d_grid.joint_spacing,
                 first = earliest(period);
    const double last =
        spec.cp_len ? spec.cp_len + d_resolution : farthest_share * spec.fft_len;
    return delay >= first && delay < std::min(last, first + period);
}

double delay_prior::distance(double delay) const
{
    const auto [first, last] =
        d_grid.spec.delay_range.value_or(std::pair(0.0, d_grid.spec.cp_len));
    return std::max({ first - delay, delay - last, 0.0 });
}

bool delay_prior::is_suspiciously_early(double mean_delay, double period) const
{
    return !d_grid.spec.cp_len && !d_grid.spec.delay_range &&
           mean_delay < -std::max(usual_timing_error * period, d_resolution) &&
           mean_delay + period < farthest_share * d_grid.spec.fft_len;
}

double delay_prior::strongest_alias(double delay, double period) const
{
    double strongest = 0;
    const int aliases = std::lround(d_grid.spec.fft_len / period / d_grid.joint_spacing);
    for (int n = 1; joint && n < aliases; n++)
        strongest = std::max({ strongest,
                               joint->at(delay + n * period),
                               joint->at(delay + (n - aliases) * period) });
    return strongest;
}

bool delay_prior::is_ghost(double delay, double period) const
{
    const double alias = strongest_alias(delay, period);
    return joint && joint->at(delay) < ghost_share * alias &&
           alias > leakage_share * joint->strongest;
}

double delay_prior::unfolded(double delay, double period) const
{
    if (!joint)
        return delay;
    double best = delay, most = joint->at(delay) / ghost_share;
    for (int n = 1; n < std::lround(joint->grid.period / period); n++) {
        const double alias = placed(delay + n * period, joint->grid.period);
        if (joint->at(alias) > most) {
            most = joint->at(alias);
            best = alias;
        }
    }
    return best;
}

double delay_prior::penalty(double delay, double period, bool is_distinct) const
{
    constexpr double barred = std::numeric_limits<double>::infinity();
    const adaptive_spec& spec = d_grid.spec;
    if (is_partners(delay))
        return spec.delay_range && !is_plausible(placed(delay, shared_period())) ? barred
                                                                                 : 0;
    if (spec.delay_range && !is_plausible(delay))
        return barred;
    // Within one bundle, a path's aliases would stand in for a partner.
    is_distinct &= !(spec.partner_delay && d_has_bundles);
    const bool is_nearest = std::abs(placed(delay, period) - delay) < period / 2;
    const bool is_stated =
        (spec.cp_len || spec.delay_range) && distance(delay) <= d_resolution;
    if (!is_nearest && !is_stated && std::abs(delay) > farthest_share * spec.fft_len)
        return barred;
    if (joint) {
        const double own = joint->at(delay), alias = strongest_alias(delay, period);
        if (is_ghost(delay, period) && !(is_distinct && (is_stated || is_nearest)))
            return barred;
        if (own > alias && is_plausible(delay))
            return 0;
        if (own > 0 && !is_nearest)
            return is_distinct || own > alias ? far_penalty : barred;
        if (own < alias && !is_distinct)
            return far_penalty;
    }
    return is_nearest ? 0 : is_distinct ? far_penalty * !is_stated : barred;
}

path_set delay_prior::window() const
{
    const adaptive_spec& spec = d_grid.spec;
    double width =
        std::min(safe_share * spec.resolvable_spread, widest_window * spec.fft_len);
    double first = earliest(spec.resolvable_spread) * width / spec.resolvable_spread;
    if (spec.delay_range) {
        first = spec.delay_range->first;
        width = std::min(spec.delay_range->second - first, spec.resolvable_spread);
    } else if (spec.cp_len) {
        width = std::min(width, spec.cp_len - first);
    }
    const Index count = width / (window_step_cells * d_resolution) + 2;
    return { ArrayXd::LinSpaced(count, first, first + width),
             ArrayXd::Constant(count, 1.0 / count) };
}

} // namespace gr::pace
