// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/modulator.h"

#include <gnuradio/pace/ofdm_mod.h>

namespace gr::pace {

//! A waveform_modulator on streams: points in and samples out, for each port.
class PACE_API ofdm_mod_impl : public ofdm_mod
{
public:
    explicit ofdm_mod_impl(const modulator_spec& spec);

    void forecast(int, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    bool can_go_on_alone() const;
    void modulate(uint64_t first_item);

    const pmt::pmt_t d_frame_key = pmt::intern("frame");

    waveform_modulator d_modulator;
    //! By port: the next symbol's points so far, and the last one's samples.
    std::vector<std::vector<gr_complex>> d_points, d_samples;
    size_t d_sent = 0; //!< of those samples
};

} // namespace gr::pace
