// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/buffered_block.h"
#include "standards/dvbt/cell_record.h"
#include "standards/dvbt/synchroniser.h"

namespace gr::pace::dvbt {

//! The first half of pace.dvbt_rx: from samples to cells with their variances. The halves
//! are two blocks so that each has a core.
class PACE_API front_end : public buffered_block
{
public:
    front_end(synchroniser_spec spec, double sample_rate);

    void forecast(int, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void write(cell_record& record);
    void publish(const followed_symbol& symbol, int fft_len, const cell_record& record);

    const double d_sample_rate;
    const pmt::pmt_t d_channel_port = pmt::intern("channel"),
                     d_points_port = pmt::intern("points");
    uint64_t d_symbols = 0;
    synchroniser d_synchroniser;
    std::map<int, gap_filler> d_fillers; //!< by FFT length
};

} // namespace gr::pace::dvbt
