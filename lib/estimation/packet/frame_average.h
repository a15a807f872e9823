// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/packet/tap_smoother.h"

namespace gr::pace {

/*!
 * The channel at a frame's start, once its symbols are known and every cell is a pilot.
 * It takes spans that double in length, for as long as they show the same channel.
 */
class frame_average
{
public:
    explicit frame_average(const ofdm_equalizer_spec& spec);

    //! With the preamble's taps, the known energy behind each, and the noise of a cell.
    void begin(const gr_complex* taps, float weight, double noise_variance);

    //! `received` has been turned back to the preamble's phase and delay. False once the
    //! channel has moved, when there is no use in adding more.
    bool add(const gr_complex* received, const gr_complex* sent);

    struct quality {
        double error_variance; //!< the mean over the carriers
        double snr;
    };

    //! Writes the bins in use.
    quality finish(gr_complex* channel);

private:
    struct sums {
        carrier_values matched;
        std::vector<float> weights;
        int symbols = 0;
    };

    bool merge_span();
    double find_mean();

    const std::vector<int> d_carriers;
    const size_t d_size;
    const bin_runs d_runs;
    tap_smoother d_smoother;
    float d_scale = 0;
    carrier_values d_turn, d_mean, d_received, d_sent;
    sums d_kept, d_span; //!< the latter of differences from the mean
    double d_span_error = 0, d_noise_sum = 0, d_noise_count = 0, d_drift = 0;
};

} // namespace gr::pace
