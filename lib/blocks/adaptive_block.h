// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/symbol_block.h"
#include "estimation/adaptive/adaptive_stream.h"

#include <gnuradio/pace/adaptive_estimator.h>
#include <gnuradio/pace/mimo_estimator.h>

#include <mutex>

namespace gr::pace {

//! pace.adaptive_estimator and pace.mimo_estimator. Nothing that it does waits for
//! Python.
class PACE_API adaptive_block : public symbol_block,
                                public adaptive_estimator,
                                public mimo_estimator
{
public:
    //! With a `sample_rate`, reports are in seconds and hertz too. Unless it `is_mimo`,
    //! it has an output for each symbol's variance.
    adaptive_block(const array_spec& spec,
                   bool is_mimo,
                   const std::string& frame_tag,
                   std::optional<double> sample_rate);

    //! Safe while the block runs.
    channel_report learned() const;
    pmt::pmt_t report() const override;

    bool check_topology(int inputs, int outputs) override;
    bool start() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    int work(int count,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override;
    channel_report with_units(channel_report report) const;

    const pmt::pmt_t d_frame_tag;
    const pmt::pmt_t d_report_port = pmt::intern("report");
    const size_t d_fft_len, d_antennas, d_ports;
    const bool d_is_mimo, d_cleans;
    const int d_lookahead;
    const std::optional<double> d_sample_rate;
    const double d_symbol_len;
    mutable std::mutex d_mutex;
    adaptive_stream d_stream;
    std::vector<size_t> d_frame_starts;
    std::vector<const gr_complex*> d_in;
    int d_readable = 0;
};

} // namespace gr::pace
