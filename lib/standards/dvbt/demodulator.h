// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/dvbt/synchroniser.h"

#include <gnuradio/block.h>

namespace gr::pace::dvbt {

//! The per-sample half of pace.dvbt_demod. Searching is in Python.
class PACE_API demodulator : public gr::block
{
public:
    //! A message, or PMT_NIL: from the error power and clocks, and a frame's TPS if
    //! locked.
    using status_rule = std::function<pmt::pmt_t(
        std::optional<tps_reader::frame>, double, const clock_figures&)>;

    //! The signals that are found must have these sizes.
    demodulator(int fft_len,
                int cells,
                int bits_per_cell,
                synchroniser_spec spec,
                status_rule status);

    void forecast(int, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void equalise(const followed_symbol& symbol);
    void write(const followed_symbol& symbol, gr_vector_void_star& outputs, int item);
    void publish(std::optional<tps_reader::frame> bits);

    const int d_fft_len;
    const status_rule d_status;
    const pmt::pmt_t d_status_port = pmt::intern("status"),
                     d_index_key = pmt::intern("symbol_index"),
                     d_superframe_key = pmt::intern("superframe_start");
    synchroniser d_synchroniser;
    modulation d_modulation;
    std::vector<gr_complex> d_cells;
    bool d_is_delivering = false;
    double d_error_sum = 0, d_error_count = 0;
};

} // namespace gr::pace::dvbt
