// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/check/residual_check.h"

#include "estimation/adaptive/learn/delay_prior.h"
#include "estimation/adaptive/model/chance.h"
#include "estimation/adaptive/screen/alignment.h"

#include <utility>

namespace gr::pace {
namespace {

//! The safe modes can follow a miss down to this share of its power.
constexpr double finest_miss = 1e-5;

//! New paths come later than the known ones more often than earlier.
constexpr double early_share = 0.1;
//! Real noise is not quite white, so a miss must be this much more than chance gives.
constexpr double miss_margin = 1.3;
//! A miss that is held until the next pilots is wrong by at least this share of it.
constexpr double held_error = 0.1;
//! The log-likelihood that a residual no stronger than noise must show of paths.
constexpr double missed_path_penalty = 4;

//! As wide a window as the pilots interpolate well, around the known paths.
std::shared_ptr<delay_modes> safe_modes(const pilot_grid& grid,
                                        const channel_statistics& learned)
{
    const auto [first, last] = learned.paths.notable_span();
    channel_statistics safe = learned;
    safe.prior = delay_prior(grid).window();
    ArrayXd& delays = safe.prior.delays;
    const double width = delays.maxCoeff() - delays.minCoeff(),
                 room = width - (last - first);
    const double start = room > 0 ? std::clamp(std::max(delays[0], -early_share * width),
                                               last - width + early_share * room,
                                               first - early_share * room)
                                  : first + room / 2;
    if (!grid.spec.delay_range)
        delays += start - delays[0];
    safe.noise = finest_miss;
    return std::make_shared<delay_modes>(grid, safe, 1);
}

} // namespace

ArrayXcf residual_of(const pilot_grid& grid, const symbol_estimate& estimate)
{
    const delay_modes::view& view = estimate.model->modes->seen_by(estimate.comb);
    const ArrayXcf none = ArrayXcf::Zero(view.weights.size());
    const pilot_pair pair{
        grid.combs[estimate.comb], grid.spec.fft_len, view.weights, none
    };
    ArrayXcf residual = *estimate.pilots;
    pair.take_out(residual, estimate.factor);
    residual -= view.on_pilots(estimate.belief.mean);
    if (const ArrayXf powers = powers_of(residual);
        !(powers.sum() < largest_screened_power))
        residual = (powers < largest_screened_power).select(residual, 0);
    clip_outliers(pair, residual, none, estimate.noise);
    return residual;
}

bool residual_check::is_checked(const symbol_estimate& estimate) const
{
    return estimate.pilots && d_grid.is_dense(estimate.comb);
}

std::optional<residual_check::miss>
residual_check::inspect(const symbol_estimate& estimate)
{
    const link_model& model = *estimate.model;
    // Another port's paths would count as noise or as missed, and are neither.
    if (estimate.is_gap || model.statistics.partner.size() ||
        !(estimate.is_suspect || d_last))
        return std::nullopt;
    const delay_modes::view& own = model.modes->seen_by(estimate.comb);
    const ArrayXcf none = ArrayXcf::Zero(own.weights.size());
    const pilot_pair pair{
        d_grid.combs[estimate.comb], d_grid.spec.fft_len, own.weights, none
    };
    const ArrayXcf residual = residual_of(d_grid, estimate);

    const double energy = pair.energy(residual), count = residual.size();
    const double usual = std::min(estimate.noise, model.statistics.noise);
    if (!d_last && energy < usual * count * chi2_limit(count, one_in_a_thousand) &&
        path_evidence(scaled(residual, own.weights.sqrt()),
                      std::min<double>(model.modes->size(), count)) < missed_path_penalty)
        return std::nullopt;

    if (std::exchange(d_model, estimate.model) != estimate.model)
        d_safe = safe_modes(d_grid, model.statistics);
    const delay_modes::view& view = d_safe->seen_by(estimate.comb);
    const double strength = (view.shares * view.strengths).sum();
    const VectorXcd projected = view.project(residual);
    const auto fit = [&](double power, double noise) {
        return mode_update(
            *d_safe,
            view,
            { VectorXcd::Zero(d_safe->size()), ArrayXd::Constant(d_safe->size(), power) },
            projected,
            noise);
    };
    if (!(energy > 0))
        return std::nullopt;
    const mode_update free = fit(
        energy / strength,
        std::max(std::min(usual, 0.01 * energy / count), finest_miss * energy / count));
    const double outside = pair.energy(residual - view.on_pilots(free.shift)),
                 freedom = count - free.freedom;
    const double noise = freedom < 2
                             ? usual
                             : std::clamp(usual,
                                          outside / freedom / chi2_limit(freedom, 1),
                                          outside / freedom / chi2_limit(freedom, -1));
    const double doubt = freedom < 2 || noise == usual || d_last
                             ? 1
                             : 1 / std::max(chi2_limit(freedom, -one_in_a_hundred), 0.05);
    const double inside = energy - outside;
    if (!(inside > miss_margin * free.freedom * noise * doubt *
                       chi2_limit(free.freedom, d_last ? 1 : one_in_a_thousand)))
        return std::nullopt;
    const double power = (inside - free.freedom * noise) / strength;
    const mode_update found = fit(power, std::max(noise, finest_miss * power));
    return miss{ estimate.time,
                 power,
                 { found.shift / std::sqrt(power), found.variance / power },
                 estimate.follows == boundary::packet };
}

//! Adds a share of a miss. Until it is confirmed, and as it ages, it only counts as
//! error.
void residual_check::add(const miss& found, double share, symbol_estimate& to) const
{
    if (!to.safe_modes) {
        to.safe_modes = d_safe;
        to.missed_power = found.power;
        to.missed = { VectorXcd::Zero(d_safe->size()), ArrayXd::Zero(d_safe->size()) };
    }
    const double ratio = found.power / to.missed_power;
    const double aged =
        to.time == found.time
            ? 0
            : std::min(held_error + square(two_pi * to.model->dynamics.spectrum.spread *
                                           (to.time - found.time)) /
                                        2,
                       1.0);
    if (found.is_confirmed)
        to.missed.mean += share * std::sqrt(ratio) * found.belief.mean;
    to.missed.variance +=
        share * ratio * (found.belief.variance + (found.is_confirmed ? aged : 1));
}

void residual_check::correct(symbol_estimate& estimate)
{
    if (estimate.starts >= boundary::packet || !estimate.model)
        d_last.reset();
    if (estimate.model && is_checked(estimate)) {
        std::optional<miss> found = inspect(estimate);
        if (found)
            found->is_confirmed |= d_last.has_value();
        d_last = std::move(found);
    }
    // A model that has been learned since may have taken the miss in.
    if (d_last && estimate.model == d_model)
        add(*d_last, 1, estimate);
}

void residual_check::correct(pool::deque<symbol_estimate>::iterator first,
                             pool::deque<symbol_estimate>::iterator end)
{
    d_last.reset();
    auto last = end;
    for (auto own = first; own != end; own++) {
        const bool is_over = own + 1 == end || own[1].starts >= boundary::packet;
        std::optional<miss> found = is_checked(*own) ? inspect(*own) : std::nullopt;
        if (!is_checked(*own) && !is_over)
            continue;
        if (found && d_last)
            found->is_confirmed = d_last->is_confirmed = true;
        // Each symbol between two with pilots takes a share of what both have missed.
        for (auto between = last == end ? first : last; between != own + is_over;
             between++) {
            const double share = last == end ? 1
                                 : !is_checked(*own)
                                     ? 0
                                     : double(between - last) / (own - last);
            if (d_last && share < 1)
                add(*d_last, 1 - share, *between);
            if (found && share > 0)
                add(*found, share, *between);
        }
        d_last = is_over ? std::nullopt : std::move(found);
        last = is_over ? end : own;
        first = own + 1;
    }
}

} // namespace gr::pace
