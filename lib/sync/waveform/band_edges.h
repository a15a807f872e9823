// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <utility>
#include <vector>

namespace gr::pace {

//! How well a spectrum fits one power for the bins in use, and a lower one for the rest.
class band_edges
{
public:
    explicit band_edges(const std::vector<bool>& is_used);

    //! By bin, summed over so many symbols.
    void weigh(const std::vector<float>& powers, int symbols);

    //! The log-likelihood that the band lies so many carriers higher, but for a constant.
    double at(int shift) const;

private:
    int d_size, d_used = 0, d_symbols = 0;
    std::vector<std::pair<int, int>>
        d_runs;                 //!< of bins in use: the first, and past the last
    std::vector<double> d_sums; //!< running, over two turns of the spectrum
};

} // namespace gr::pace
