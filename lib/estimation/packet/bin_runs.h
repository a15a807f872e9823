// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier_values.h"

#include <algorithm>

namespace gr::pace {

//! Moves some bins between a symbol and carrier_values, a run of neighbours at a time.
class bin_runs
{
public:
    explicit bin_runs(const std::vector<int>& bins)
    {
        for (size_t i = 0; i < bins.size(); i++) {
            if (i == 0 || bins[i] != bins[i - 1] + 1)
                d_runs.push_back({ size_t(bins[i]), i, 0 });
            d_runs.back().count++;
        }
    }

    void read(const gr_complex* symbol, carrier_values& to) const
    {
        for (const run& each : d_runs) {
            PACE_EACH_CARRIER (i, each.count)
                to.set(each.place + i, symbol[each.bin + i]);
        }
    }

    void read(const float* of_bins, float* to) const
    {
        for (const run& each : d_runs)
            std::copy_n(of_bins + each.bin, each.count, to + each.place);
    }

    void write(const carrier_values& from, gr_complex* symbol) const
    {
        for (const run& each : d_runs) {
            PACE_EACH_CARRIER (i, each.count)
                symbol[each.bin + i] = from[each.place + i];
        }
    }

    //! Sets each bin to a function of its place among them.
    template <typename Function>
    void fill(float* of_bins, Function value_at) const
    {
        for (const run& each : d_runs) {
            PACE_EACH_CARRIER (i, each.count)
                of_bins[each.bin + i] = value_at(each.place + i);
        }
    }

private:
    struct run {
        size_t bin, place, count;
    };
    std::vector<run> d_runs;
};

} // namespace gr::pace
