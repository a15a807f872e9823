// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::pace {

//! What a transmitter is told. The tables are as in waveform_spec.
struct modulator_spec {
    int fft_len = 0, n_sync_words = 0, frame_len = 0;
    int gap = 0;                                              //!< zeros after each burst
    std::vector<std::vector<std::vector<gr_complex>>> pilots; //!< by row, port and bin
    std::vector<std::vector<int>> data_bins; //!< by row, in the points' order
    std::vector<int> rows, prefixes;         //!< by position
};

} // namespace gr::pace
