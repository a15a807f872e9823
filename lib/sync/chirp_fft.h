// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/clocked_fft.h"

namespace gr::pace {

//! What clocked_fft gives, from samples at any rate. It is a chirp-z transform, which
//! costs less than resampling, and has no filter to cut the band's edges.
class chirp_fft
{
public:
    //! `ratio` is the sample rate over the signal's own. Only the middle `carriers` bins
    //! are found, and the rest are 0. A symbol that is no whole number of samples leaks
    //! between its carriers, unless the window's ends overlap by a `taper` of samples.
    chirp_fft(int fft_len, int carriers, double ratio, int taper = 0);

    int window_len() const { return d_window_len; }

    //! The errors are in the input's samples, and `stretch` is on top of the ratio.
    void transform(const gr_complex* samples,
                   const clocked_fft::errors& error,
                   gr_complex* out);

private:
    void design(double stretch);

    const int d_fft_len, d_carriers, d_taper;
    const double d_ratio;
    const int d_window_len, d_size;
    gr::fft::fft_complex_fwd d_fft;
    phase_ramp d_ramp, d_delay;
    double d_stretch = 0; //!< of these three
    std::vector<gr_complex> d_input_chirp, d_filter, d_output_chirp;
};

} // namespace gr::pace
