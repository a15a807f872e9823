// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/algebra.h"

namespace gr::pace {

//! Equally spaced delays, over one period of those that some pilots can tell apart.
class delay_grid
{
public:
    //! For carriers that are multiples of `spacing` apart, and `width` at most.
    delay_grid(int fft_len, int spacing, int width);

    Index size() const { return d_order.size(); }
    //! A point's delay, from 0 to the period.
    double delay(Index point) const { return point * period / size(); }
    Index point(double delay) const
    {
        return Index(std::llround(delay / period * size())) & (size() - 1);
    }

    //! For each delay, the sum over columns of |correlation with a path there|^2.
    ArrayXd power(const ArrayXi& carriers, const MatrixXcd& columns) const;

    const int spacing, cells;
    const double period;
    const double resolution; //!< in samples, of two paths that just stand apart

private:
    std::vector<int> d_order; //!< bit-reversed
    std::vector<gr_complex> d_turns;
};

//! The greatest step that all of some ascending carriers are multiples of apart; 0 for
//! one.
int common_step(const ArrayXi& carriers);

//! Of delays a `period` apart, the first from `earliest` on.
inline double folded(double delay, double period, double earliest)
{
    return delay - period * std::floor((delay - earliest) / period);
}

} // namespace gr::pace
