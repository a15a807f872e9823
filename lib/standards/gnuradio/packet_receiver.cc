// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/gnuradio/packet_receiver.h"

#include "blocks/upstream.h"

#include <gnuradio/io_signature.h>

namespace gr::pace {

packet_receiver::packet_receiver(const link_spec& spec,
                                 const tag_keys& keys,
                                 std::optional<double> sample_rate)
    : packet_block(
          "ofdm_rx", io_signature::make(1, 1, sizeof(char)), spec.preamble, sample_rate),
      d_frame_length_key(pmt::intern(keys.frame_length)),
      d_packet_length_key(pmt::intern(keys.packet_length)),
      d_number_key(pmt::intern(keys.packet_number)),
      d_decoder(spec, [this](const decoded_packet& packet) { deliver(packet); }),
      d_scanner(spec.preamble, d_decoder)
{
    for (const pmt::pmt_t& port : { d_channel_port, d_points_port, d_soft_bits_port })
        message_port_register_out(port);
}

packet_receiver::findings packet_receiver::own_status(int64_t position,
                                                      int64_t patience) const
{
    const link_status& own = d_decoder.status;
    std::vector<diagnostic> warnings;
    std::string cause;
    if (const std::optional<diagnostic> found = own.diagnose(position, patience)) {
        warnings.push_back(*found);
        cause = found->code;
        std::replace(cause.begin(), cause.end(), '_', ' ');
    }
    if (d_decoder.has_other_pilots)
        warnings.push_back({ "other_pilots", pilot_check::advice });
    return { { { "detections", own.packets + own.bad_headers + own.bad_crcs },
               { "bad_headers", own.bad_headers },
               { "bad_crcs", own.bad_crcs },
               { "packets", own.packets },
               { "cause", cause } },
             warnings };
}

void packet_receiver::forecast(int, gr_vector_int& required)
{
    // At the end of the stream, asking for input would end the block with packets still
    // due.
    required[0] = !d_bytes.empty() || (!has_ended() && items_left(*this)) ? 0 : 1;
}

int packet_receiver::general_work(int room,
                                  gr_vector_int& available,
                                  gr_vector_const_void_star& inputs,
                                  gr_vector_void_star& outputs)
{
    if (d_bytes.empty() && !has_ended()) {
        d_decoder.wants_soft_bits = is_heard(d_soft_bits_port);
        scan(d_scanner,
             static_cast<const gr_complex*>(inputs[0]),
             available[0],
             items_left(*this) == available[0]);
    }
    return write(static_cast<uint8_t*>(outputs[0]), room);
}

int packet_receiver::write(uint8_t* out, int room)
{
    const size_t count = std::min<size_t>(room, d_bytes.size() - d_written);
    std::copy_n(d_bytes.begin() + d_written, count, out);
    for (; !d_byte_tags.empty() && d_byte_tags.front().offset < d_written + count;
         d_byte_tags.pop_front()) {
        const tag_t& tag = d_byte_tags.front();
        add_item_tag(
            0, nitems_written(0) + tag.offset - d_written, tag.key, tag.value, tag.srcid);
    }
    d_written += count;
    if (d_written == d_bytes.size()) {
        d_bytes.clear();
        d_written = 0;
    }
    return count;
}

void packet_receiver::deliver(const decoded_packet& packet)
{
    const bool publishes =
        is_heard(d_channel_port) || is_heard(d_points_port) || is_heard(d_soft_bits_port);
    pmt::pmt_t fields = pmt::make_dict();
    const auto add = [&](const pmt::pmt_t& key, const pmt::pmt_t& value, size_t byte) {
        if (packet.is_intact) {
            tag_t& tag = d_byte_tags.emplace_back();
            tag.offset = d_bytes.size() + byte;
            tag.key = key;
            tag.value = value;
        }
        if (publishes && byte == 0 && key != d_packet_length_key)
            fields = pmt::dict_add(fields, key, value);
    };
    add(d_packet_length_key, pmt::from_long(packet.bytes.size()), 0);
    if (packet.number)
        add(d_number_key, pmt::from_long(*packet.number), 0);
    add(d_offset_key, pmt::from_long(2 * std::lround(packet.cfo_carriers / 2)), 0);
    // The stream's own tags keep their place in the payload, or go to its start.
    for (const tag_t& tag : stream_tags_kept()) {
        const int64_t position = tag.offset + d_cp_len / 2;
        if (position >= packet.end)
            break;
        // A transmitter's length tags, left in a simulation, would be taken for ours.
        if (position >= packet.start && tag.key != d_frame_length_key &&
            tag.key != d_packet_length_key)
            add(tag.key,
                tag.value,
                std::max<int64_t>(position - packet.payload_start, 0) *
                    packet.bytes.size() / (packet.end - packet.payload_start));
    }
    if (packet.is_intact)
        d_bytes.insert(d_bytes.end(), packet.bytes.begin(), packet.bytes.end());
    if (publishes)
        publish(packet, fields);
}

void packet_receiver::publish(const decoded_packet& packet, pmt::pmt_t fields)
{
    // A tag within the packet has the time of another sample.
    fields =
        pmt::dict_update(pmt::dict_delete(fields, pmt::intern("rx_time")),
                         with(described(packet.start, packet.cfo_carriers, packet.snr),
                              "crc_ok",
                              pmt::from_bool(packet.is_intact)));
    if (is_heard(d_points_port))
        message_port_pub(
            d_points_port,
            pmt::cons(fields, pmt::init_c32vector(packet.points.size(), packet.points)));
    if (!packet.soft_bits.empty())
        message_port_pub(
            d_soft_bits_port,
            pmt::cons(fields,
                      pmt::init_f32vector(packet.soft_bits.size(), packet.soft_bits)));
    if (is_heard(d_channel_port)) {
        fields = pmt::dict_add(
            fields, d_frame_length_key, pmt::from_long(packet.payload_symbols));
        fields = pmt::dict_add(
            fields, d_packet_length_key, pmt::from_long(packet.points.size()));
        message_port_pub(
            d_channel_port,
            pmt::cons(fields,
                      pmt::init_c32vector(packet.channel.size(), packet.channel)));
    }
}

} // namespace gr::pace
