// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/link_model.h"
#include "estimation/adaptive/model/mode_update.h"
#include "estimation/adaptive/model/phase_tracker.h"

#include <optional>

namespace gr::pace {

//! What a symbol's pilots were taken for.
enum class finding {
    regular,
    change, //!< the channel has moved further than fading would take it
    new_channel,
    click, //!< as a change, but held back until the next pilots confirm it
    gap    //!< there is no signal
};

//! Which parts of the common factor took a step.
struct factor_steps {
    bool gain = false, phase = false, delay = false;
    int count() const { return gain + phase + delay; }
};

//! What the filter expects of a symbol, and remembers of the last ones.
struct expectation {
    const mode_belief& modes;
    const phase_tracker& phase;
    common_factor factor;
    double noise; //!< of a unit pilot on a typical carrier
    boundary follows = boundary::none;
    int64_t observed = 0;  //!< pilot symbols so far
    bool is_reset = false; //!< nothing is known of the modes
    finding last = finding::regular;
    double return_evidence = 0; //!< in a gap, the log-likelihood that the signal is back
};

//! The likeliest account of a symbol's pilots. Powers have the changed factor out.
struct verdict {
    finding kind = finding::regular;
    common_factor change; //!< of the factor
    double soft_delay =
        0; //!< a further change that is too small to matter to this symbol

    factor_steps steps;
    bool is_cfo_step = false;
    std::optional<phase_tracker> phase; //!< afterwards
    ArrayXd inflation; //!< of each mode's variance before `update`; may be empty
    std::optional<mode_update> update;

    ArrayXcf values;   //!< with outliers clipped
    ArrayXcf estimate; //!< of them
    ArrayXcf residual; //!< with no outlier clipped
    int outliers = 0;
    double usual_noise =
        0;            //!< as expected, but for a step in gain that it did not follow
    double noise = 0; //!< that it is weighted for
    double measured_noise = 0; //!< as its residual shows
    double freedom = 0;        //!< how many values that rests on
    bool shows_new_paths =
        false; //!< what disturbs it looks like paths that the modes lack
    double log_likelihood = 0, return_evidence = 0;

    bool is_disturbed() const { return noise > usual_noise; }
};

/*!
 * Holds a symbol's pilots against the filter's prediction. If they do not fit, it weighs
 * the things that radios and channels do by their likelihood. It changes nothing.
 */
verdict screen(const pilot_grid& grid,
               const link_model& model,
               const received_symbol& symbol,
               const expectation& expected);

} // namespace gr::pace
