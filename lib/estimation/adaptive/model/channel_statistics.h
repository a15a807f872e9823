// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/algebra.h"

namespace gr::pace {

//! Noise below this share of the channel's power is lost in rounding.
constexpr double least_noise = 1e-7;

//! No transmitter distorts by more than this share of its power.
constexpr double most_distortion = 0.05;

//! The quietest carriers but for this share are the typical ones, as most may be jammed.
constexpr double typical_share = 0.3;

//! A path or a mode with less of the strongest's power says little of the channel.
constexpr double notable_share = 0.01;

//! Independent Rayleigh paths, with their delays in samples.
struct path_set {
    ArrayXd delays, powers;

    Index size() const { return delays.size(); }
    //! The first and the last delay of those that have a notable share of the power.
    std::pair<double, double> notable_span() const
    {
        const auto is_notable = powers > notable_share * powers.maxCoeff();
        return { is_notable.select(delays, INFINITY).minCoeff(),
                 is_notable.select(delays, -INFINITY).maxCoeff() };
    }
    double mean_delay() const { return (powers * delays).sum() / powers.sum(); }
    double rms_delay_spread() const
    {
        return size() > 1 ? std::sqrt((powers * (delays - mean_delay()).square()).sum() /
                                      powers.sum())
                          : 0;
    }
    //! Each as three, which have a Gaussian's kurtosis and the variance `reach`^2 / 3.
    path_set spread_by(const ArrayXd& reach) const
    {
        path_set spread{ delays, powers * 4 / 6 };
        spread.append(delays - reach, powers / 6);
        spread.append(delays + reach, powers / 6);
        return spread;
    }
    void append(const ArrayXd& more_delays, const ArrayXd& more_powers)
    {
        const Index added = more_delays.size();
        delays.conservativeResize(size() + added);
        powers.conservativeResize(size());
        delays.tail(added) = more_delays;
        powers.tail(added) = more_powers;
    }
};

//! How a mode fades, in cycles a symbol.
struct doppler_spectrum {
    double spread = 0;    //!< from its centre to its edge
    double roughness = 0; //!< correlation lost to jitter, which has no such edge
    double shift = 0;     //!< its centre

    double fastest() const { return std::abs(shift) + spread + roughness; }
    bool has_shape_of(const doppler_spectrum& other) const
    {
        return spread == other.spread && roughness == other.roughness;
    }
};

//! How the common phase moves, in radians and symbols. All but `cfo` are variances.
struct oscillator {
    double cfo = 0;
    double phase_noise = 0; //!< of a random walk, in one symbol
    double cfo_step = 0;    //!< of the rare steps in `cfo` that a receiver's loop makes
    double packet_cfo = 0;  //!< of a packet's own offset
};

//! How the channel and the receiver change over time.
struct channel_dynamics {
    doppler_spectrum spectrum;              //!< that suits all modes best
    std::vector<doppler_spectrum> of_modes; //!< each one's own
    oscillator phase;
    double sfo = 0; //!< the clock's error, in samples a symbol
    //! The shares of boundaries at which the common factor steps, and the channel is new.
    double step_share = 0, break_share = 0;

    //! Whether it fades noticeably within a packet of some tens of symbols.
    bool is_fast() const { return spectrum.spread > 0.01; }
    double jump_share() const { return step_share + break_share; }
    //! From a low share on, as one station's packets may often look alike.
    bool boundaries_jump() const { return jump_share() > 0.3; }
};

//! What learning knows of the channel that screening leaves.
struct channel_statistics {
    path_set paths;
    //! `paths` blurred by their uncertainty, with room for some that may not have shown.
    path_set prior;
    path_set partner; //!< the same for a port that shares the pilots, as its cover code
                      //!< delays it
    ArrayXd passband; //!< the receiver's gain on each carrier of the band
    ArrayXd noise_shape; //!< on each pilot carrier, over that of a typical one
    double noise = 0;    //!< of a unit pilot on a typical carrier
    //! The error, over the channel's power, that noise leaves if it repeats with the
    //! pilots.
    double distortion = 0;
    bool is_assumed = false;   //!< the pilots were too few to learn from
    bool is_ambiguous = false; //!< nothing tells the paths from a plausible alias
    int bundle_blocks = 0;     //!< as in `precoding`, declared or noticed
};

} // namespace gr::pace
