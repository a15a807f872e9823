// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/estimate_outputs.h"
#include "layouts/port_limits.h"

#include <vector>

namespace gr::pace {

//! One symbol's cells, as places among the bins in use, ascending.
struct detector_row {
    std::vector<int> pilots, data;
    std::vector<gr_complex> values; //!< each pilot cell's, port by port
};

//! All that a detector is told. detector_spec_of fills it in from the ports' layouts.
struct detector_spec {
    int fft_len = 0, antennas = 0, ports = 0;
    std::vector<int> bins;          //!< in use, in order of carrier
    std::vector<detector_row> rows; //!< the sync words, then a period
    int n_sync_words = 0;
    int slot_len = 0; //!< symbols after which an interferer may be another; 0 for none
    bool is_alamouti = false;  //!< the ports carry one layer, in pairs of data cells
    bool is_two_sided = false; //!< one call gives all the symbols

    int layers() const { return is_alamouti ? 1 : ports; }
};

//! Symbols and what an estimator has made of them.
struct detector_inputs {
    symbol_planes<const gr_complex> symbols, channel;
    symbol_planes<const float> error_variance, noise_variance;
};

} // namespace gr::pace
