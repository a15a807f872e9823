// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/channel_statistics.h"

namespace gr::pace {

//! A Kalman filter on the common phase and the carrier offset, in radians and symbols.
class phase_tracker
{
public:
    struct correction {
        double phase = 0;

        double penalty = 0; //!< the log-likelihood that it costs
        bool is_cfo_step = false;
    };

    explicit phase_tracker(const oscillator& model) : d_model(model), d_cfo(model.cfo) { }

    //! Returns the turn that it expects.
    double advance(int64_t symbols);
    //! Follows a reading of the phase's error, as far as the oscillator could have made
    //! it.
    correction follow(double error, double variance);
    //! The phase has jumped by `error`, and a new carrier offset may have been the cause.
    void doubt_cfo(double error);
    //! The phase has been set afresh. A packet has its own carrier offset too.
    void restart(bool is_packet);

    //! Small steps of the offset pass unseen, and leave all modes turning. `turn` is
    //! theirs since the last reading, which moves the offset within about a Doppler
    //! cycle.
    void centre(double turn, double doppler_spread)
    {
        d_cfo += (d_model.cfo_step > 0) * doppler_spread * turn;
    }

    double cfo() const { return d_cfo; }
    //! Of the next reading's error, without the reading's own noise.
    double variance() const { return d_phase_variance; }
    //! The part of it that has built up since the last reading.
    double uncertainty() const;

private:
    double step_variance() const;

    oscillator d_model;
    double d_cfo;
    double d_phase_variance = 0, d_covariance = 0, d_cfo_variance = 0;
    double d_variance_at_reading = 0;
    double d_elapsed = 0;
};

} // namespace gr::pace
