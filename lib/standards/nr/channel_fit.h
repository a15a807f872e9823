// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>

#include "kernel/pooled_eigen.h"

#include <vector>

namespace gr::pace::nr {

constexpr int carriers = 240, block_symbols = 4;
//! Delays are in taps, of which a symbol has so many, and its prefix so many.
constexpr int symbol_taps = 512, prefix_taps = 36;

using carrier_array = Eigen::Array<gr_complex, carriers, 1>;
using grid = Eigen::Array<gr_complex, carriers, block_symbols>;
//! From a delay of minus `reach_taps` to as much after 0.
constexpr int reach_taps = symbol_taps / 4;
using delay_array = Eigen::Array<gr_complex, 2 * reach_taps + 1, 1>;
using delay_profile = Eigen::Array<float, 2 * reach_taps + 1, 1>;

//! The response of a path.
carrier_array delay_ramp(double taps);

//! A matched filter for each delay.
delay_array to_delays(const carrier_array& values);

//! Halfway between the first path and the last, within a prefix of 0.
int middle_tap(const delay_profile& profile);

/*!
 * One block's channel on one antenna, by a Wiener filter on its own delay profile. Beams
 * differ and a period is long, so one block says little about the next.
 */
class channel_fit
{
public:
    struct estimate {
        carrier_array channel;
        double error; //!< expected and squared, as a mean over the carriers
    };

    //! `sent` is 0 where there is no pilot.
    channel_fit(const grid& symbols, const grid& sent);

    //! The variance in a cell.
    float noise() const { return d_noise; }
    //! A tapered periodogram, in units of the noise.
    const delay_profile& profile() const { return d_profile; }

    //! With paths in a prefix about `middle`. Each sharpening is MacKay's update, which
    //! gathers the prior in the taps that explain the pilots. With any, it also takes
    //! clear echoes beyond that prefix. Without, `error` is 0.
    estimate solve(int middle, int sharpenings) const;

private:
    std::vector<int> far_echoes(int middle) const;
    double missed_energy(const carrier_array& channel, double freedom) const;

    Eigen::Array<float, carriers, 1> d_weights;
    carrier_array d_matched;
    float d_noise;
    delay_profile d_profile;
};

} // namespace gr::pace::nr
