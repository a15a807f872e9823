// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/pilot_grid.h"
#include "kernel/carrier_values.h"

#include <gnuradio/fft/fft.h>

#include <array>

namespace gr::pace {

/*!
 * Takes out what one antenna's carriers leak into each other: through a channel that
 * moves within a symbol, and through an I/Q image. The size of each is learned from the
 * pilots alone, and is 0 unless they show it clearly.
 *
 * Values are for the carriers of the band.
 */
class leakage_canceller
{
public:
    explicit leakage_canceller(const pilot_grid& grid);

    void subtract_image(const carrier_values& received, carrier_values& out) const;

    bool cancels_motion() const { return d_motion != 0; }
    //! Of the power of `moving`, below.
    float leaked_share() const { return d_motion * d_motion / 12; }
    //! `moving` is what was sent, times the channel's change in a symbol. To first order,
    //! it leaks as FFT(ramp IFFT(moving)).
    void subtract_motion(const carrier_values& moving, carrier_values& values);

    //! What one symbol shows. `moving` may be null.
    struct lesson {
        const carrier_values &received, &cleaned, &channel;
        const carrier_values* moving;
        const std::vector<float>& noise;
    };
    void learn(size_t row, const lesson& symbol);

    //! The share of the pilots' noise that is left.
    float noise_left() const { return d_noise_left; }
    bool cancels_image() const { return d_image != 0.0f; }

private:
    //! Neighbours on each side, whose leaks show where the ramp begins.
    static constexpr int reach = 6;

    //! Least squares for a coefficient.
    struct regression {
        wide_complex product = 0;
        double energy = 0;
    };
    void conclude();
    void place_ramp();

    const pilot_grid& d_grid;
    const int d_width, d_dc;
    std::unique_ptr<gr::fft::fft_complex_rev> d_to_samples;
    std::unique_ptr<gr::fft::fft_complex_fwd> d_to_carriers;
    std::vector<float> d_ramp;

    regression d_mirror;
    std::array<wide_complex, reach> d_leaks{ };
    double d_moving_energy = 0, d_raw = 0, d_left = 0, d_pilots = 0, d_new_pilots = 0;
    gr_complex d_image = 0;
    float d_motion = 0, d_noise_left = 1;
};

} // namespace gr::pace
