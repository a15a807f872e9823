// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstddef>

namespace gr::pace {

//! Symbols of several antennas or ports, in an array of either order.
template <typename T>
struct symbol_planes {
    T* data = nullptr;
    size_t symbol_step = 0, plane_step = 0;

    T* at(size_t symbol, size_t plane) const
    {
        return data + symbol * symbol_step + plane * plane_step;
    }
    symbol_planes from(size_t plane) const
    {
        return { at(0, plane), symbol_step, plane_step };
    }
};

//! As a stream carries them: all planes of a symbol together.
template <typename T>
symbol_planes<T> interleaved(T* data, size_t planes, size_t fft_len)
{
    return { data, planes * fft_len, fft_len };
}

//! All but `channel` may be null. All are in the input's units.
struct estimate_outputs {
    symbol_planes<gr_complex> channel;         //!< each antenna's ports
    symbol_planes<float> error_variance = { }; //!< the same
    symbol_planes<float> noise_variance = { }; //!< each antenna's, with interference
    float* variance =
        nullptr; //!< of one port on one antenna: noise and error, for each symbol
    //! Whether variances rise, on all carriers alike, in a symbol with an impulse.
    bool counts_impulses = true;
    //! With a constellation: each antenna's symbols, less what their carriers leak.
    symbol_planes<gr_complex> cleaned = { };
};

} // namespace gr::pace
