// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <array>
#include <vector>

namespace gr::pace {

//! Running sums, a hop at a time, of samples' lagged products and of their factors' mean
//! energy. The difference of two is an autocorrelation over the hops between them.
class lagged_sums
{
public:
    struct sums {
        double real, imag, energy;
    };

    //! `hop` is a power of two. `width` is that of the signal, in carriers.
    lagged_sums(int hop, int fft_len, int width);

    //! From 0, and on for each hop whose partners, `distance` later, lie within `hops`.
    const std::vector<sums>& of(const gr_complex* samples, int hops, int distance);

    //! How many independent ones so many hops have.
    int products_in(int hops) const { return hops * (d_hop - d_removes_mean); }

private:
    const int d_hop;
    const bool d_removes_mean;
    std::array<std::vector<float>, 5> d_parts;
    std::vector<float> d_spare;
    std::vector<sums> d_sums;
};

} // namespace gr::pace
