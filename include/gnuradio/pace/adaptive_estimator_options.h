// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace gr::pace {

//! For adaptive_estimator and mimo_estimator. Later releases may add fields at the end.
struct adaptive_estimator_options {
    //! Key of the tag that restarts the pilot pattern; empty for none. What has been
    //! learned is kept across it, unless the pilots show another channel.
    std::string frame_tag;
    //! In hertz. With it, reports are in seconds and hertz too.
    std::optional<double> sample_rate;
    //! Samples in the cyclic prefix, on average. Where the pilots cannot tell two delays
    //! apart, the one inside the prefix is preferred.
    double cp_len = 0;
    //! Later symbols that each estimate waits for. Outputs and tags stay aligned.
    int lookahead = 0;
    //! The earliest and the latest delay in samples. No path is looked for outside.
    std::optional<std::pair<double, double>> delay_range;
    //! The data's points, at the size at which they are sent. With them, the data serve
    //! as pilots too. It needs a single port.
    std::vector<gr_complex> constellation;
};

} // namespace gr::pace
