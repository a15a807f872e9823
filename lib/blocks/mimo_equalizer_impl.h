// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/symbol_block.h"
#include "detection/mimo_detector.h"

#include <gnuradio/pace/mimo_equalizer.h>

namespace gr::pace {

class PACE_API mimo_equalizer_impl : public symbol_block, public mimo_equalizer
{
public:
    mimo_equalizer_impl(const detector_spec& spec, const std::string& frame_tag);

    int work(int count,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override;

private:
    const pmt::pmt_t d_frame_tag;
    const size_t d_fft_len, d_antennas, d_ports;
    mimo_detector d_detector;
    std::vector<size_t> d_frame_starts;
    std::vector<mimo_detector::layer> d_layers;
};

} // namespace gr::pace
