// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/adaptive_spec.h"
#include "kernel/complex_math.h"

#include <algorithm>

namespace gr::pace {

//! Makes a port's pilots from cells that it shares with others under an irregular code.
class despreader
{
public:
    explicit despreader(const adaptive_spec& spec)
        : d_spec(spec),
          d_sums(spec.despreading.empty() ? 0 : spec.fft_len)
    {
    }

    //! The symbol as if the port had its pilots to itself.
    const gr_complex* take(const gr_complex* symbol, size_t row, bool starts_frame)
    {
        if (d_sums.empty())
            return symbol;
        if (starts_frame)
            clear();
        const despread_cells& cells = d_spec.despreading[row];
        for (size_t i = 0; i < cells.bins.size(); i++)
            d_sums[cells.targets[i]] += product(symbol[cells.bins[i]], cells.weights[i]);
        if (d_spec.rows[row].bins.empty())
            return symbol;
        d_symbol.assign(symbol, symbol + d_spec.fft_len);
        for (const int bin : d_spec.rows[row].bins)
            d_symbol[bin] = d_sums[bin];
        clear();
        return d_symbol.data();
    }

private:
    void clear() { std::fill(d_sums.begin(), d_sums.end(), 0); }

    const adaptive_spec& d_spec;
    std::vector<gr_complex> d_sums, d_symbol;
};

} // namespace gr::pace
