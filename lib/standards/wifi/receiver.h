// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/packet_block.h"
#include "standards/wifi/dsss_detector.h"
#include "standards/wifi/frame_decoder.h"

#include <unordered_set>

namespace gr::pace::wifi {

//! pace.wifi_rx.
class PACE_API receiver : public packet_block
{
public:
    receiver(const receiver_spec& spec, double sample_rate);

    bool start() override;
    bool stop() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override;

private:
    void watch(const gr_complex* samples, int count) override;
    findings own_status(int64_t position, int64_t patience) const override;
    void deliver(const decoded_frame& frame);
    pmt::pmt_t describe(const decoded_frame& frame) const;
    pmt::pmt_t with_sender(const pmt::pmt_t& fields, const mac_frame& frame);

    const double d_sample_rate;
    const pmt::pmt_t d_frames_port = pmt::intern("frames"),
                     d_channel_port = pmt::intern("channel");
    frame_decoder d_decoder;
    packet_scanner d_scanner;
    dsss_detector d_dsss;
    std::unordered_set<uint64_t> d_senders;
    int64_t d_intact = 0, d_bad_fcs = 0, d_not_decoded = 0, d_clipped = 0,
            d_good_frames = 0;
    int64_t d_last_heard = INT64_MIN;
};

} // namespace gr::pace::wifi
