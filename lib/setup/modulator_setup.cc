// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/modulator_setup.h"

#include "kernel/require.h"
#include "layouts/arguments.h"

#include <algorithm>

namespace gr::pace {

modulator_spec modulator_spec_of(const framed_signal& signal, int gap)
{
    constexpr int longest_gap = 1 << 24;
    check_integer("gap", gap, 0, longest_gap);
    if (gap && !signal.frame_len)
        refuse(
            "gap", spelled(gap), "a continuous signal has none, so give frame_len or 0");
    const port_set& ports = signal.ports;
    const int count = signal.prefixes.size();
    bool sends_data = false;
    for (int position = 0; position < (signal.frame_len ? signal.frame_len : count);
         position++)
        sends_data = sends_data || ports.data_count(signal.row(position));
    const bool has_data = std::count(ports.is_data.begin(), ports.is_data.end(), 1);
    require(sends_data,
            has_data ? "frame_len leaves a burst" : "layout has",
            " no data cells, and it is the points that set the signal's length; ",
            has_data ? "give it more symbols" : "add some to occupied_carriers");

    modulator_spec spec{ ports.fft_len,
                         ports.n_sync_words,
                         signal.frame_len,
                         gap,
                         signal.centred_pilots(ports.rows),
                         ports.data_bins(),
                         signal.rows(count),
                         signal.prefixes };
    for (std::vector<int>& bins : spec.data_bins) {
        for (int& bin : bins)
            bin = ports.place_of(bin);
    }
    return spec;
}

} // namespace gr::pace
