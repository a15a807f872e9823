// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/link_model.h"
#include "estimation/adaptive/model/mode_update.h"

namespace gr::pace {

//! An estimate with an unrelated phase errs by twice the channel's power.
constexpr double unrelated = 2;

//! One link's channel in one symbol. Powers have `factor` out.
struct symbol_estimate : received_symbol {
    common_factor factor;
    double sent_phase = 0; //!< that the transmitter gave the whole symbol
    double noise = 0;      //!< of a typical carrier
    double uncertainty =
        0; //!< what the modes' variances leave out, over the channel's power
    bool is_gap = false, is_disturbed = false;
    bool awaits_pilots = false; //!< a frame or slot has begun, and has had none yet
    bool ends_change =
        false; //!< the channel has moved since the last pilots, more than by fading
    bool is_suspect = false; //!< its pilots may hold more than the modes took

    std::shared_ptr<const link_model> model; //!< null while no signal is known
    mode_belief belief;

    //! What the safe estimator adds: modes that have `missed_power` in place of 1.
    std::shared_ptr<const delay_modes> safe_modes;
    mode_belief missed;
    double missed_power = 0;

    //! The mean on a carrier.
    double error() const
    {
        return (model->modes->powers() *
                (belief.variance + uncertainty * belief.mean.array().abs2()))
                   .sum() +
               unmodelled_error();
    }
    //! The part of it that lies outside the model's modes.
    double unmodelled_error() const
    {
        return model->modes->left_out() +
               (safe_modes ? missed_power * (safe_modes->powers() * missed.variance).sum()
                           : 0);
    }
};

} // namespace gr::pace
