// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/check/lag_monitor.h"
#include "estimation/adaptive/model/fading_filter.h"
#include "estimation/adaptive/screen/noise_tracker.h"
#include "estimation/adaptive/screen/symbol_screen.h"
#include "estimation/adaptive/symbol_estimate.h"

#include <utility>

namespace gr::pace {

//! A symbol with pilots, once the filter has stepped over it.
struct filtered_symbol {
    verdict found;
    pilot_symbol screened;
    bool has_outgrown_mode = false; //!< one is far stronger than the profile allows
    bool has_new_noise = false;     //!< the noise's level has changed for good
    //! Of the residual's neighbours, over the noise, and what the fit itself would give.
    wide_complex coherence;
    double coherence_bias = 0;
};

/*!
 * Steps one model through a link's symbols: it predicts, screens, and applies the
 * verdict. It is the only driver of the filter, whether live, in a replay or while
 * smoothing.
 */
class link_filter
{
public:
    enum class reach { causal, two_sided };

    //! `origin` is the common factor at `time`, and `noise` that of a unit pilot then.
    link_filter(const pilot_grid& grid,
                std::shared_ptr<const link_model> model,
                int64_t time,
                common_factor origin,
                reach sides,
                double noise);

    //! Times must rise, but may skip. A symbol that `is_wanted` waits to be given.
    std::optional<filtered_symbol> step(const received_symbol& symbol, bool is_wanted);
    size_t waiting() const { return d_waiting.size(); }
    //! The oldest that waits. A two-sided filter can take no step after it.
    void give(symbol_estimate& into);

    const common_factor& factor() const { return d_factor; }
    double noise() const { return d_noise[d_is_tracking].level(); }
    double cfo() const { return d_phase.cfo(); }
    double sfo() const { return d_sfo; }

private:
    void begin(boundary kind, bool has_pilots);
    filtered_symbol apply(const received_symbol& symbol, verdict found);
    void revise_waiting(const verdict& found);
    double size_of(const verdict& found) const;
    double hidden_error(double symbols) const;
    common_factor drift_over(double symbols) const
    {
        return { 0, symbols * cfo(), symbols * d_sfo };
    }

    const pilot_grid& d_grid;
    const std::shared_ptr<const link_model> d_model;
    const reach d_sides;
    std::unique_ptr<fading_filter> d_fading;
    phase_tracker d_phase;
    lag_monitor d_lags;
    double d_lag = 0; //!< of late, over the channel's power
    //! Of symbols with many pilots, and with a few for tracking. Data distort more than
    //! sync words do.
    noise_tracker d_noise[2];
    bool d_is_tracking = false, d_was_disturbed = false;
    //! Packets have one symbol with pilots each, so nothing is known to change within
    //! one.
    bool d_has_lone_pilots;
    int64_t d_advanced;          //!< the time that the factor is at
    int64_t d_fading_behind = 0; //!< symbols, as the modes are moved only when needed
    double d_change =
        0; //!< of late, beyond fading: over the channel's power, for each squared symbol
    common_factor d_factor;
    double d_sfo, d_soft_delay = 0, d_drifted = 0;
    std::optional<double>
        d_untracked; //!< share of the power, once tracking pilots have come
    int64_t d_time, d_dense_time, d_pilots_time, d_observed = 0, d_boundary_time = 0;
    boundary d_follows = boundary::none; //!< the gravest since the last pilots
    bool d_is_reset = true;              //!< the modes have had no pilots since
    finding d_last = finding::regular;
    double d_return_evidence = 0;
    VectorXcd d_last_modes;
    //! The modes before a change that only tracking pilots have seen; otherwise empty.
    VectorXcd d_before_change;
    pool::deque<symbol_estimate> d_waiting;
};

} // namespace gr::pace
