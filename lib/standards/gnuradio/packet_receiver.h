// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/packet_block.h"
#include "standards/gnuradio/packet_decoder.h"

namespace gr::pace {

//! The block inside pace.ofdm_rx: samples in, and the bytes of intact packets out.
class PACE_API packet_receiver : public packet_block
{
public:
    struct tag_keys {
        std::string frame_length, packet_length, packet_number;
    };

    packet_receiver(const link_spec& spec,
                    const tag_keys& keys,
                    std::optional<double> sample_rate);

    void forecast(int, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    findings own_status(int64_t position, int64_t patience) const override;
    int write(uint8_t* out, int room);
    void deliver(const decoded_packet& packet);
    void publish(const decoded_packet& packet, pmt::pmt_t fields);

    const pmt::pmt_t d_frame_length_key, d_packet_length_key, d_number_key;
    const pmt::pmt_t d_offset_key = pmt::intern("ofdm_sync_carr_offset");
    const pmt::pmt_t d_channel_port = pmt::intern("channel"),
                     d_points_port = pmt::intern("points"),
                     d_soft_bits_port = pmt::intern("soft_bits");
    packet_decoder d_decoder;
    packet_scanner d_scanner;

    std::vector<uint8_t> d_bytes;  //!< of whole packets that wait for room
    std::deque<tag_t> d_byte_tags; //!< by their place in those
    size_t d_written = 0;
};

} // namespace gr::pace
