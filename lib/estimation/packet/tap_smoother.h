// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fixed/estimator.h"
#include "estimation/packet/bin_runs.h"

#include <gnuradio/pace/ofdm_equalizer.h>

#include <optional>

namespace gr::pace {

//! Chooses, for each frame, the delay window that suits its taps, and applies it.
class tap_smoother
{
public:
    //! `size` is that of the arrays that it will be given.
    tap_smoother(const ofdm_equalizer_spec& spec, size_t size);

    //! What smoothing took away, and how many taps' worth of noise that holds.
    struct residual {
        double energy, freedom;
    };

    //! `taps` have a mean delay of 0, and are 0 where they are not known. If their
    //! `noise` is known and no window comes near it, as under beamforming, none is
    //! chosen.
    residual choose_and_apply(carrier_values& taps, std::optional<double> noise = { });

    //! Applies the chosen window.
    void apply(const carrier_values& in, carrier_values& out)
    {
        if (d_chosen)
            apply(*d_chosen, in, out);
        else
            out = in;
    }
    float passed_noise() const { return d_chosen ? d_passed_noise[*d_chosen] : 1; }

private:
    void apply(size_t window, const carrier_values& in, carrier_values& out);
    void fill_unknown(carrier_values& taps);

    const size_t d_count;
    const bin_runs d_runs;
    std::vector<estimator> d_windows;
    std::vector<float> d_passed_noise;
    std::optional<size_t> d_chosen;
    std::vector<gr_complex> d_in, d_out;
    std::vector<size_t> d_unknown;
    carrier_values d_trial, d_best;
};

} // namespace gr::pace
