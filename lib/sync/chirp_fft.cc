// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/chirp_fft.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::pace {
namespace {

//! In radians, for the outermost carrier at the window's end. It leaves an error 44 dB
//! down at worst, and spares a new design for each wobble of the clock's estimate.
constexpr double negligible_angle = 0.02;

//! FFTW is quickest with 2^n and 5 times 2^n.
int quick_size(int least)
{
    int size = 8;
    while (size < least)
        size *= 2;
    return size / 8 * 5 >= least ? size / 8 * 5 : size;
}

} // namespace

chirp_fft::chirp_fft(int fft_len, int carriers, double ratio, int taper)
    : d_fft_len(fft_len),
      d_carriers(carriers),
      d_taper(taper),
      d_ratio(ratio),
      d_window_len(std::lround(fft_len * ratio) + taper),
      d_size(quick_size(d_window_len + carriers - 1)),
      d_fft(d_size),
      d_ramp(d_window_len, true),
      d_delay(fft_len, true),
      d_input_chirp(d_window_len),
      d_filter(d_size),
      d_output_chirp(carriers)
{
    design(0);
}

//! Bluestein's identity, 2 k n = k^2 + n^2 - (k - n)^2, makes the sum a convolution.
void chirp_fft::design(double stretch)
{
    d_stretch = stretch;
    const double period = d_fft_len * d_ratio * (1 + stretch);
    const auto chirp = [period](double n) {
        return std::polar(1.0f, float(-M_PI * std::remainder(n * n / period, 2)));
    };
    const int middle = d_window_len / 2, lowest = -(d_carriers / 2);
    const auto weight = [&](int n) {
        const double inside = period / 2 - std::abs(n - (d_window_len - 1) / 2.0);
        return float(1 + std::sin(M_PI * std::clamp(inside / d_taper, -0.5, 0.5))) / 2;
    };
    for (int n = 0; n < d_window_len; n++)
        d_input_chirp[n] = chirp(n - middle) * (d_taper ? weight(n) : 1);
    for (int k = 0; k < d_carriers; k++)
        d_output_chirp[k] = chirp(lowest + k) / float(d_size * d_ratio);
    // A second forward FFT stands in for the inverse, and gives the result backwards.
    gr_complex* const taps = d_fft.get_inbuf();
    std::fill_n(taps, d_size, 0.0f);
    for (int lag = 1 - d_window_len; lag < d_carriers; lag++)
        taps[(lag + d_size - d_carriers + 1) % d_size] =
            std::conj(chirp(lag + lowest + middle));
    d_fft.execute();
    std::copy_n(d_fft.get_outbuf(), d_size, d_filter.begin());
}

void chirp_fft::transform(const gr_complex* samples,
                          const clocked_fft::errors& error,
                          gr_complex* out)
{
    if (std::abs(M_PI * (error.stretch - d_stretch) * d_fft_len / 2) > negligible_angle)
        design(error.stretch);
    gr_complex* const work = d_fft.get_inbuf();
    d_ramp.set(-error.cycles, error.cycles_per_sample * d_window_len);
    d_ramp.apply(samples, work);
    volk_32fc_x2_multiply_32fc(work, work, d_input_chirp.data(), d_window_len);
    std::fill(work + d_window_len, work + d_size, 0.0f);
    d_fft.execute();
    volk_32fc_x2_multiply_32fc(work, d_fft.get_outbuf(), d_filter.data(), d_size);
    d_fft.execute();

    std::fill_n(out, d_fft_len, 0.0f);
    gr_complex* const lowest = out + d_fft_len / 2 - d_carriers / 2;
    std::reverse_copy(d_fft.get_outbuf(), d_fft.get_outbuf() + d_carriers, lowest);
    volk_32fc_x2_multiply_32fc(lowest, lowest, d_output_chirp.data(), d_carriers);
    d_delay.set(0, (d_window_len / 2 + error.lateness) / d_ratio);
    d_delay.apply(out, out);
}

} // namespace gr::pace
