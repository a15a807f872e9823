// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/demodulator.h"

#include <gnuradio/pace/ofdm_demod.h>

#include <functional>
#include <mutex>

namespace gr::pace {

//! A waveform_demodulator on streams: samples in and symbols out, for each antenna.
class PACE_API ofdm_demod_impl : public ofdm_demod
{
public:
    using report = waveform_demodulator::report;
    using unexplained = waveform_demodulator::unexplained;
    //! Words a status. The evidence has its samples only if they are new.
    using status_rule = std::function<pmt::pmt_t(report, unexplained)>;

    ofdm_demod_impl(const waveform_spec& spec, int antennas, status_rule describe);

    //! The evidence has its samples only if its number is not `known`.
    std::pair<report, unexplained> findings(int64_t known) const;
    pmt::pmt_t status() const override;

    bool check_topology(int, int) override;
    bool start() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void take(gr_vector_int& available, gr_vector_const_void_star& inputs);
    int give(int room, gr_vector_void_star& outputs);
    void publish(bool is_due);

    const pmt::pmt_t d_status_port = pmt::intern("status"),
                     d_frame_key = pmt::intern("frame");
    const status_rule d_describe;
    mutable std::mutex d_mutex;
    waveform_demodulator d_demodulator;
    demodulated d_waiting;
    size_t d_given = 0; //!< of those
    report d_published;
    int64_t d_published_evidence = 0;
};

} // namespace gr::pace
