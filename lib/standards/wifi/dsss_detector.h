// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/pace/api.h>

#include <optional>
#include <vector>

namespace gr::pace::wifi {

/*!
 * Notices 802.11b, whose every frame opens with at least 96 us of Barker words, one each
 * microsecond. That ties frequencies 1 MHz apart: the mean of X(f + 1 MHz) X*(f) has the
 * word's own pattern of phases, whatever the data are, and short echoes barely turn it.
 * The pattern is sought at every offset, so the channel may lie anywhere in the band.
 */
class PACE_API dsss_detector
{
public:
    //! A narrower band shows too little of the pattern, and none is as wide as the most.
    static constexpr double least_rate = 4e6, most_rate = 1e9;

    //! It looks at one of every `stride` blocks of 64 us.
    dsss_detector(double sample_rate, int stride);

    void push(const gr_complex* samples, size_t count);

    //! The position at which it was last heard, once that is beyond doubt.
    std::optional<int64_t> last_heard() const;

    //! Of the blocks that were looked at.
    double share() const { return d_hits / std::max(d_looks, 1.0); }

private:
    void measure_products();
    bool matches_barker();

    const int d_size;  //!< of a segment
    const int d_width; //!< the products that are matched at once
    const int64_t d_period;
    const double d_cycles; //!< of the symbol rate, in a segment
    gr::fft::fft_complex_fwd d_fft;
    std::vector<gr_complex> d_pattern, d_block, d_spectrum, d_products;
    std::vector<float> d_powers;
    std::vector<double> d_sums; //!< running, of the products of the powers
    int64_t d_position = 0, d_last_hit = 0;
    double d_looks = 0, d_hits = 0;
};

} // namespace gr::pace::wifi
