// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/delay_spectrum.h"

#include <optional>

namespace gr::pace {

//! What is this much weaker than its alias is that one's ghost.
constexpr double ghost_share = 0.1;

/*!
 * Which of the delays that look alike on the pilots are believed.
 *
 * Pilots d carriers apart leave delays ambiguous by fft_len / d. What the user has stated
 * comes first, then what staggered pilots show together, and then nearness to delay 0.
 */
class delay_prior
{
public:
    explicit delay_prior(const pilot_grid& grid);

    //! Where the most plausible stretch of one `period` starts.
    double earliest(double period) const;
    double placed(double delay, double period) const
    {
        return folded(delay, period, earliest(period));
    }
    //! Within the stated range or prefix; without either, not far beyond any usual
    //! prefix.
    bool is_plausible(double delay) const;
    //! A path's distance from the stated prefix, or from delay 0.
    double distance(double delay) const;

    //! Receivers do not let a whole channel come early, so with no prefix known, a mean
    //! delay well before 0 may be a later one's alias.
    bool is_suspiciously_early(double mean_delay, double period) const;

    //! Whether it is where a partner's paths appear under their cover code.
    bool is_partners(double delay) const;

    //! The log-likelihood that a path must gain beyond the usual; infinite where barred.
    //! `is_distinct` says whether the snapshots themselves can tell aliases apart.
    double penalty(double delay, double period, bool is_distinct) const;

    //! Paths of unit power in all, as widely spread as the pilots can safely follow.
    path_set window() const;

    //! Staggered pilots' spectrum, if the channel holds still for long enough.
    std::optional<delay_spectrum> joint;
    //! The most that it shows at a delay's aliases, `period` apart.
    double strongest_alias(double delay, double period) const;

    //! Whether it shows far more at one of those.
    bool is_ghost(double delay, double period) const;
    //! The alias at which it shows far more, or else the delay itself.
    double unfolded(double delay, double period) const;

private:
    //! The stretch of delays that is left to each of two ports that share the pilots.
    double shared_period() const;

    const pilot_grid& d_grid;
    const double d_resolution;
    const bool d_has_bundles;
};

} // namespace gr::pace
