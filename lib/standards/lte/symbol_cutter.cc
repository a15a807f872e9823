// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/lte/symbol_cutter.h"

#include "kernel/require.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::pace::lte {
namespace {

//! In samples. It keeps leakage 45 dB down with the shortest symbols.
constexpr int taper = 2;
//! The plain FFT needs a further transform for each step of this.
constexpr double largest_stretch = 1e-3;

} // namespace

symbol_cutter::symbol_cutter(int fft_len, double ratio) : d_fft_len(fft_len)
{
    if (ratio == 1)
        d_plain.emplace(fft_len);
    else
        d_chirp.emplace(fft_len, fft_len, ratio, taper);
}

void symbol_cutter::cut(const gr_complex* samples,
                        size_t count,
                        const std::vector<double>& starts,
                        const clocks& clock,
                        gr_complex* out)
{
    const int window_len = d_chirp ? d_chirp->window_len() : d_fft_len;
    const double lead = clock.advance + (d_chirp ? taper / 2 : 0);
    for (const double start : starts) {
        require(count >= size_t(window_len) && std::isfinite(start - lead),
                "the samples do not hold the symbol");
        const double first =
            std::clamp(std::round(start - lead), 0.0, double(count - window_len));
        const clocked_fft::errors error{
            clock.cycles + clock.cycles_per_sample * (first + window_len / 2),
            clock.cycles_per_sample,
            std::clamp(clock.stretch, -largest_stretch, largest_stretch),
            // Both transforms count from the window's middle, at the nominal rate.
            (first + window_len / 2 - start) / (1 + clock.stretch) - window_len / 2
        };
        if (d_chirp)
            d_chirp->transform(samples + size_t(first), error, out);
        else
            d_plain->transform(samples + size_t(first), error, out);
        float* const parts = reinterpret_cast<float*>(out);
        volk_32f_s32f_multiply_32f(parts, parts, 1 / std::sqrt(d_fft_len), 2 * d_fft_len);
        out += d_fft_len;
    }
}

} // namespace gr::pace::lte
