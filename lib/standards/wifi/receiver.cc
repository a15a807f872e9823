// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/wifi/receiver.h"

#include "blocks/upstream.h"

#include <gnuradio/io_signature.h>

namespace gr::pace::wifi {
namespace {

//! With a default buffer, the scheduler would cost more than the search.
constexpr int buffer_samples = 1 << 15;
//! GNU Radio never frees a string, so forged addresses must not be endless.
constexpr size_t most_senders = 1 << 16;
//! The link type of 802.11 in pcap, which gr-ieee802-11's users expect under "dlt".
constexpr int link_type = 105;
//! A link that loses less works.
constexpr double least_clipped_share = 0.1;
//! A look every 0.7 ms meets most beacons, and costs little beside the search.
constexpr int dsss_stride = 11;
//! Of the time. Beacons, which are everywhere at 2.4 GHz, take less.
constexpr double busy_dsss_share = 0.1;

} // namespace

receiver::receiver(const receiver_spec& spec, double sample_rate)
    : packet_block("wifi_rx", io_signature::make(0, 0, 0), spec.preamble, sample_rate),
      d_sample_rate(sample_rate),
      d_decoder(spec, [this](const decoded_frame& frame) { deliver(frame); }),
      d_scanner(spec.preamble, d_decoder),
      d_dsss(sample_rate, dsss_stride)
{
    message_port_register_out(d_frames_port);
    message_port_register_out(d_channel_port);
    stop();
}

// The relative rate sizes the input's buffer, but while running it would hold samples
// back.
bool receiver::start()
{
    set_relative_rate(1, 1);
    return packet_block::start();
}

bool receiver::stop()
{
    set_relative_rate(1, buffer_samples);
    return true;
}

void receiver::forecast(int, gr_vector_int& required)
{
    required[0] = items_left(*this) ? 1 : 2;
}

int receiver::general_work(int,
                           gr_vector_int& available,
                           gr_vector_const_void_star& inputs,
                           gr_vector_void_star&)
{
    // A sink with no input left is never called again, so one sample waits for the end.
    const bool is_last = items_left(*this) == available[0];
    d_decoder.set_wants_channel(is_heard(d_channel_port));
    scan(d_scanner,
         static_cast<const gr_complex*>(inputs[0]),
         available[0] - !is_last,
         is_last);
    return 0;
}

void receiver::watch(const gr_complex* samples, int count)
{
    d_dsss.push(samples, count);
}

receiver::findings receiver::own_status(int64_t position, int64_t patience) const
{
    std::vector<diagnostic> warnings;
    const bool is_silent = d_last_heard < position - patience;
    if (d_dsss.last_heard() >= position - patience &&
        (is_silent || d_dsss.share() > busy_dsss_share))
        warnings.push_back({ "dsss",
                             "802.11b is heard, which is not OFDM and is not received; "
                             "try a channel with more traffic, or the 5 GHz band." });
    else if (is_silent)
        warnings.push_back(
            { "no_signal",
              "No OFDM frame is heard; check the frequency, gain and sample rate." });
    if (d_clipped > least_clipped_share * (d_intact + d_bad_fcs))
        warnings.push_back(
            { "clipping", "Frames are lost to clipping; lower the gain." });
    return { { { "detections",
                 d_decoder.bad_headers + d_not_decoded + d_bad_fcs + d_intact },
               { "bad_headers", d_decoder.bad_headers },
               { "not_decoded", d_not_decoded },
               { "bad_fcs", d_bad_fcs },
               { "good_frames", d_good_frames } },
             warnings };
}

void receiver::deliver(const decoded_frame& frame)
{
    (frame.is_intact ? d_intact : frame.is_decoded ? d_bad_fcs : d_not_decoded)++;
    d_clipped += frame.is_clipped;
    d_good_frames += frame.frames.size();
    d_last_heard = frame.start;
    const bool gives_frames = !frame.frames.empty() && is_heard(d_frames_port);
    if (!gives_frames && frame.channel.empty())
        return;
    const pmt::pmt_t fields = frame.frames.empty()
                                  ? describe(frame)
                                  : with_sender(describe(frame), frame.frames[0]);
    if (!frame.channel.empty()) {
        const pmt::pmt_t own =
            with(with(fields, "fcs_ok", pmt::from_bool(frame.is_intact)),
                 "error_variance",
                 pmt::from_double(frame.error_variance));
        message_port_pub(d_channel_port,
                         pmt::cons(own, pmt::init_c32vector(fft_len, frame.channel)));
    }
    if (gives_frames) {
        const pmt::pmt_t own = with(fields, "dlt", pmt::from_long(link_type));
        for (const mac_frame& each : frame.frames)
            message_port_pub(d_frames_port,
                             pmt::cons(own, pmt::init_u8vector(each.size, each.bytes)));
    }
}

pmt::pmt_t receiver::describe(const decoded_frame& frame) const
{
    constexpr const char* formats[] = { "legacy", "ht", "later" };
    pmt::pmt_t fields = described(frame.start, frame.cfo_carriers, frame.snr);
    fields = with(fields, "time_s", pmt::from_double(frame.start / d_sample_rate));
    fields = with(fields, "format", pmt::intern(formats[int(frame.format)]));
    fields = with(fields, "decoded", pmt::from_bool(frame.is_decoded));
    if (frame.is_decoded || frame.ht)
        fields = with(fields, "length", pmt::from_long(frame.bytes));
    if (frame.is_decoded)
        fields = with(
            fields,
            "mbps",
            pmt::from_double(frame.data_bits * d_sample_rate / (1e6 * frame.symbol_len)));
    if (frame.ht) {
        fields = with(fields, "mcs", pmt::from_long(frame.ht->mcs));
        fields = with(fields, "short_guard", pmt::from_bool(frame.ht->has_short_guard));
    }
    return fields;
}

pmt::pmt_t receiver::with_sender(const pmt::pmt_t& fields, const mac_frame& frame)
{
    const std::optional<uint64_t> address = frame.sender();
    if (address && d_senders.size() < most_senders)
        d_senders.insert(*address);
    if (!address || !d_senders.count(*address))
        return fields;
    std::string text;
    for (int shift = 44; shift >= 0; shift -= 4) {
        text += "0123456789abcdef"[*address >> shift & 0xf];
        if (shift % 8 == 0 && shift > 0)
            text += ':';
    }
    return with(fields, "sender", pmt::intern(text));
}

} // namespace gr::pace::wifi
