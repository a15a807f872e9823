// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/pace/api.h>

#include <mutex>
#include <vector>

namespace gr::pace::nr {

//! A bank of matched filters, by overlap-save.
class PACE_API correlator
{
public:
    struct peak {
        int64_t position; //!< of the pattern's first value
        int32_t pattern;
        float share; //!< of the energy there that the pattern explains
    };

    //! `patterns` has `count` rows of `length` values.
    correlator(const gr_complex* patterns, int count, int length);

    //! Each pattern's local maxima that have more than `least_share`.
    std::vector<peak> peaks(const gr_complex* values, size_t count, float least_share);

private:
    void measure_energies(int positions);

    const int d_length;
    std::mutex d_mutex;
    gr::fft::fft_complex_fwd d_forward;
    gr::fft::fft_complex_rev d_inverse;
    std::vector<volk::vector<gr_complex>> d_filters;
    volk::vector<float> d_scales, d_shares;
};

} // namespace gr::pace::nr
