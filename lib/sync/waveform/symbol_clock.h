// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/clocked_fft.h"
#include "sync/sample_buffer.h"
#include "sync/waveform/waveform.h"

namespace gr::pace {

//! A buffer for each antenna, all in step.
using antenna_samples = std::vector<sample_buffer>;

//! Where a symbol lies in the receiver's samples, and how the carrier turns there.
struct symbol_clock {
    //! No crystal is further off, and it bounds the FFT's cost.
    static constexpr double most_stretch = 4e-4;

    int64_t position = 0;
    double start = 0;   //!< of the symbol's body, on a path of delay 0
    double stretch = 0; //!< the share by which a symbol has too many samples
    double cycles = 0;  //!< of carrier phase, at `start`
    double cycles_per_sample = 0;

    //! The carrier's phase stays as it was at each sample.
    void delay(double samples)
    {
        start += samples;
        cycles += samples * cycles_per_sample;
        cycles -= std::floor(cycles);
    }

    void move_to(const waveform& signal, int64_t other)
    {
        delay((signal.body(other) - signal.body(position)) * (1 + stretch));
        position = other;
    }

    symbol_clock at(const waveform& signal, int64_t other) const
    {
        symbol_clock moved = *this;
        moved.move_to(signal, other);
        return moved;
    }

    int64_t window_start(int fft_len, double window) const
    {
        return std::llround(start + window + fft_len * stretch / 2);
    }

    //! The symbol's carriers, from a window that begins at the delay `window`. They do
    //! not turn as the window moves.
    void transform(clocked_fft& fft,
                   int fft_len,
                   const sample_buffer& samples,
                   double window,
                   gr_complex* out) const
    {
        const int64_t first = window_start(fft_len, window);
        fft.transform(samples.at(first, fft_len),
                      { cycles + cycles_per_sample * (first + fft_len / 2 - start),
                        cycles_per_sample,
                        stretch,
                        first - start - fft_len * stretch / 2 },
                      out);
    }
};

} // namespace gr::pace
