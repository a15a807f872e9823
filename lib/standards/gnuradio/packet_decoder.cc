// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/gnuradio/packet_decoder.h"

#include "detection/modulation_test.h"
#include "kernel/crc32.h"
#include "sync/clipping.h"

#include <gnuradio/digital/lfsr.h>

namespace gr::pace {
namespace {

constexpr int most_bytes = 4095;
//! At 15 dB, noise spoils no BPSK or QPSK header outside a deep fade.
constexpr double clean_header_snr = 32;
//! A diagnosis costs as much as decoding this many symbols, so it stands for that long.
constexpr int diagnosis_symbols = 200;
//! In log-likelihood, by which another constellation must fit better.
constexpr double decisive_margin = 10;

std::vector<uint8_t> scrambling_bytes(bool is_scrambled)
{
    gr::digital::lfsr shifts(0x8a, is_scrambled ? 0x7f : 0, 7);
    std::vector<uint8_t> bytes(most_bytes);
    for (uint8_t& byte : bytes) {
        for (int bit = 0; bit < 8; bit++)
            byte |= shifts.next_bit() << bit;
    }
    return bytes;
}

template <typename Value>
void gather(const std::vector<Value>& symbol,
            const std::vector<int>& bins,
            size_t count,
            Value* out)
{
    for (size_t n = 0; n < count; n++)
        out[n] = symbol[bins[n]];
}

} // namespace

packet_decoder::packet_decoder(const link_spec& spec,
                               std::function<void(const decoded_packet&)> deliver)
    : d_spec(spec),
      d_symbol_len(spec.preamble.fft_len + spec.preamble.cp_len),
      d_deliver(std::move(deliver)),
      d_points(spec.constellations.at(spec.payload_bits)),
      d_demapper(d_points.points(), 1),
      d_scrambling(scrambling_bytes(spec.is_scrambled)),
      d_reader(spec.preamble),
      d_tracker(spec.equalizer),
      d_header(spec),
      d_symbol(spec.preamble.fft_len),
      d_header_points(spec.data_bins[0].size()),
      d_bin_variances(d_symbol.size())
{
    d_packet.channel.resize(d_symbol.size());
    if (spec.logs_stages)
        d_log.emplace();
}

std::optional<packet_reader::header> packet_decoder::read_header(
    const sample_buffer& samples, const sample_buffer& received, const preamble& found)
{
    decode_header(samples, found, d_log.has_value());
    if (d_fields) {
        d_tracked = found.origin;
        return header{ start_of(payload_symbols() - 1) + d_spec.preamble.fft_len,
                       d_fields->is_trusted };
    }
    if (found.is_certain) {
        const int length = header_len() - d_spec.preamble.cp_len;
        status.bad_headers++;
        status.add(
            is_clipped(received.at(found.origin + d_spec.preamble.cp_len, length), length)
                ? link_status::clipping
            : d_word_snr > clean_header_snr ? link_status::other_header
                                            : link_status::noise,
            found.start);
    }
    return std::nullopt;
}

bool packet_decoder::reread_header(const sample_buffer& samples, const preamble& found)
{
    decode_header(samples, found, false);
    if (d_fields)
        d_tracked = found.origin;
    return d_fields.has_value();
}

void packet_decoder::decode_header(const sample_buffer& samples,
                                   const preamble& found,
                                   bool logs)
{
    d_tracked.reset();
    const std::vector<gr_complex>& taps = d_reader.begin(samples, found);
    d_tracker.begin(taps.data(), d_reader.tap_weight(), found.origin_delay);
    d_word_snr = d_tracker.unit_snr();
    d_reader.read(start_of(-1), { }, d_symbol.data());
    if (logs) {
        d_log->write_trigger(
            found.origin + d_symbol_len,
            M_PI * std::remainder(found.cycles_per_sample * taps.size(), 2.0));
        d_log->write("channel-estimate", taps);
        d_log->write("post-hdr-chanest", d_symbol);
    }
    d_tracker.equalize(d_symbol.data(), d_header.points());
    const std::vector<int>& bins = d_spec.data_bins[0];
    gather(d_symbol, bins, bins.size(), d_header_points.data());
    if (logs) {
        d_log->write("post-hdr-eq", d_symbol);
        d_log->write("post-hdr-serializer", d_header_points);
    }
    if ((d_fields = d_header.parse(d_header_points)))
        return;
    d_tracker.variances(d_bin_variances.data());
    d_variances.resize(bins.size());
    gather(d_bin_variances, bins, bins.size(), d_variances.data());
    d_fields = d_header.mend(d_header_points, d_variances);
}

int packet_decoder::payload_points() const
{
    return (8 * d_fields->bytes + d_spec.payload_bits - 1) / d_spec.payload_bits;
}

int packet_decoder::payload_symbols() const
{
    int symbols = 0;
    for (int left = payload_points(); left > 0;)
        left -= d_spec.data_bins[++symbols % d_spec.data_bins.size()].size();
    return symbols;
}

//! After its prefix. The header is symbol -1.
int64_t packet_decoder::start_of(int payload_symbol) const
{
    return header_len() + int64_t(payload_symbol) * d_symbol_len + d_spec.preamble.cp_len;
}

packet_reader::outcome packet_decoder::read_packet(const sample_buffer& samples,
                                                   const sample_buffer& received,
                                                   const packet& announced)
{
    const preamble& found = announced.found;
    if (d_tracked != found.origin)
        decode_header(samples, found, false);
    d_tracked.reset();
    d_tracker.channel(d_packet.channel.data());
    d_packet.cfo_carriers = found.cycles_per_sample * d_symbol.size();
    d_packet.snr = d_word_snr * d_points.mean_power();

    size_t points = 0;
    if (!equalize_payload(announced, points))
        return outcome::needs_more_samples;
    unpack();
    d_packet.is_intact &= points == d_packet.points.size();
    if (!d_packet.is_intact && !announced.is_trusted) {
        if (found.is_certain) {
            status.bad_headers++;
            status.add(link_status::noise, found.start);
        }
        return outcome::damaged;
    }

    d_packet.start = found.earliest;
    d_packet.payload_start = found.start + header_len();
    d_packet.end =
        d_packet.payload_start + int64_t(d_packet.payload_symbols) * d_symbol_len;
    d_packet.number = d_fields->number;
    find_soft_bits();
    if (d_packet.is_intact) {
        d_tracker.channel(d_packet.channel.data());
        const double mean_step =
            d_tracker.motion().cycles / (d_packet.payload_symbols + 1);
        d_packet.cfo_carriers += mean_step * d_symbol.size() / d_symbol_len;
        d_packet.snr = d_tracker.snr();
        has_other_pilots |= d_pilot_check.has_just_failed(d_tracker);
        status.packets++;
        status.add(link_status::intact, found.start);
    } else {
        status.bad_crcs++;
        if (!d_last_fate ||
            std::abs(found.start - d_last_diagnosis) > diagnosis_symbols * d_symbol_len) {
            d_last_fate = diagnose_payload(samples, received, announced);
            d_last_diagnosis = found.start;
        }
        status.add(*d_last_fate, found.start);
    }
    d_deliver(d_packet);
    return d_packet.is_intact ? outcome::intact : outcome::damaged;
}

//! Adds to `points` those that came before the packet's end. False if it must wait.
bool packet_decoder::equalize_payload(const packet& announced, size_t& points)
{
    d_packet.payload_symbols = payload_symbols();
    d_packet.points.assign(payload_points(), 0.0f);
    d_variances.assign(wants_soft_bits ? d_packet.points.size() : 0, INFINITY);
    for (int symbol = 0; symbol < d_packet.payload_symbols; symbol++) {
        if (announced.found.origin + start_of(symbol) + int64_t(d_symbol.size()) >
            announced.end)
            break;
        if (!d_reader.read(start_of(symbol), d_tracker.motion(), d_symbol.data()))
            return false;
        if (d_log)
            d_log->write("post-payload-fft", d_symbol);
        const std::vector<int>& bins =
            d_spec.data_bins[(symbol + 1) % d_spec.data_bins.size()];
        const size_t count = std::min(bins.size(), d_packet.points.size() - points);
        for (size_t n = count; n < bins.size(); n++)
            d_symbol[bins[n]] = 0;
        d_tracker.equalize(d_symbol.data(), d_points);
        if (d_log)
            d_log->write("post-payload-eq", d_symbol);
        gather(d_symbol, bins, count, d_packet.points.data() + points);
        if (wants_soft_bits) {
            d_tracker.variances(d_bin_variances.data());
            gather(d_bin_variances, bins, count, d_variances.data() + points);
        }
        points += count;
    }
    return true;
}

//! Points to bytes, with the lowest bit of each first.
void packet_decoder::unpack()
{
    std::vector<uint8_t>& bytes = d_packet.bytes;
    d_numbers.resize(d_packet.points.size());
    d_points.numbers(d_packet.points.data(), d_numbers.size(), d_numbers.data());
    bytes.resize(d_fields->bytes);
    const uint16_t* number = d_numbers.data();
    uint32_t waiting = 0;
    int bits = 0;
    for (uint8_t& byte : bytes) {
        for (; bits < 8; bits += d_spec.payload_bits)
            waiting |= *number++ << bits;
        byte = waiting;
        waiting >>= 8;
        bits -= 8;
    }
    if (d_log) {
        d_log->write("post-payload-serializer", d_packet.points);
        d_log->write("post-payload-demod",
                     std::vector<uint8_t>(d_numbers.begin(), d_numbers.end()));
        d_log->write("post-payload-pack", bytes);
    }
    std::transform(
        bytes.begin(), bytes.end(), d_scrambling.begin(), bytes.begin(), std::bit_xor());
    d_packet.is_intact = ends_in_its_crc32(bytes.data(), bytes.size());
    bytes.resize(bytes.size() - crc_bytes);
    if (d_log && d_packet.is_intact)
        d_log->write("post-payload-crc", bytes);
}

//! Those of the bytes, descrambled, with the lowest bit of each first.
void packet_decoder::find_soft_bits()
{
    std::vector<float>& ratios = d_packet.soft_bits;
    const int bits = d_spec.payload_bits;
    ratios.resize(d_variances.size() * bits);
    if (ratios.empty())
        return;
    d_demapper.demap(
        d_packet.points.data(), d_variances.data(), d_variances.size(), ratios.data());
    for (auto first = ratios.begin(); first != ratios.end(); first += bits)
        std::reverse(first, first + bits);
    ratios.resize(8 * d_packet.bytes.size());
    for (size_t n = 0; n < ratios.size(); n++)
        ratios[n] = d_scrambling[n / 8] >> n % 8 & 1 ? -ratios[n] : ratios[n];
}

link_status::fate packet_decoder::diagnose_payload(const sample_buffer& samples,
                                                   const sample_buffer& received,
                                                   const packet& announced)
{
    const int64_t first = announced.found.origin + d_spec.preamble.cp_len;
    const int64_t length = std::min<int64_t>(announced.end, samples.end()) - first;
    if (length > 0 && is_clipped(received.at(first, length), length))
        return link_status::clipping;

    // The first symbol again, before any decision on the payload has moved the estimate.
    decode_header(samples, announced.found, false);
    if (!d_reader.read(start_of(0), d_tracker.motion(), d_symbol.data()))
        return link_status::noise;
    d_tracker.variances(d_bin_variances.data());
    d_tracker.equalize(d_symbol.data(), slicer({ }));
    const std::vector<int>& bins = d_spec.data_bins[1 % d_spec.data_bins.size()];
    // Even the densest constellation fills so many cells.
    const size_t count = std::min<size_t>(bins.size(), d_fields->bytes);
    std::vector<gr_complex> points(count);
    std::vector<float> variances(count);
    gather(d_symbol, bins, count, points.data());
    gather(d_bin_variances, bins, count, variances.data());
    // The estimate's own error, and that of its phase, come on top of the noise.
    for (size_t n = 0; n < count; n++)
        variances[n] *= 1 + squared(points[n]) / 2;
    const auto fit = [&](int bits) {
        return log_likelihood(
            d_spec.constellations.at(bits), points.data(), variances.data(), count);
    };
    link_status::fate fate = link_status::noise;
    double best = fit(d_spec.payload_bits) + decisive_margin;
    for (const auto& [bits, _] : d_spec.constellations) {
        if (const double own = fit(bits); own > best) {
            best = own;
            status.seen_payload_bits = bits;
            fate = link_status::other_modulation;
        }
    }
    return fate;
}

} // namespace gr::pace
