// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/wifi/frame_decoder.h"

#include "sync/clipping.h"
#include "sync/vector_math.h"

#include <cmath>

namespace gr::pace::wifi {
namespace {

//! SIGNAL has one bit of parity. At the weakest SNR that can be decoded its code agrees
//! with over this share of the soft bits, and the best codeword of other symbols seldom
//! does.
constexpr double least_agreement = 0.93;
//! Feedback cannot save a frame whose rate is further above the preamble's capacity.
constexpr double hopeless_rate = 1.5;
//! Of a later format's second symbol. BPSK's is negative, and noise has about 0.1.
constexpr double clear_quadrature_excess = 0.35;
constexpr int scrambler_bits = 7;

size_t data_bits_of(int bytes) { return service_bits + 8 * bytes + tail_bits; }

size_t symbols_for(int bytes, const coding& code)
{
    return (data_bits_of(bytes) + code.data_bits() - 1) / code.data_bits();
}

} // namespace

frame_decoder::frame_decoder(const receiver_spec& spec,
                             std::function<void(const decoded_frame&)> deliver)
    : d_ht_training(spec.ht.training),
      d_deliver(std::move(deliver)),
      d_reader(spec.preamble),
      d_legacy(spec.legacy, spec.legacy_tracking),
      d_ht(spec.ht, spec.ht_tracking),
      d_taps(fft_len)
{
}

void frame_decoder::set_wants_channel(bool wants)
{
    if (wants != d_legacy.keeps_symbols)
        d_tracked.reset();
    d_legacy.keeps_symbols = d_ht.keeps_symbols = wants;
    d_frame.channel.resize(wants ? fft_len : 0);
}

std::optional<packet_reader::header> frame_decoder::read_header(
    const sample_buffer& samples, const sample_buffer&, const preamble& found)
{
    d_tracked.reset();
    read_signal(samples, found);
    if (!d_signal) {
        bad_headers += found.is_certain;
        return std::nullopt;
    }
    return header{ data_start + int64_t(symbols_for(d_signal->bytes,
                                                    legacy_coding(d_signal->rate))) *
                                    symbol_len,
                   d_legacy.agreement(d_signal_bits) > least_agreement };
}

bool frame_decoder::reread_header(const sample_buffer& samples, const preamble& found)
{
    d_tracked.reset();
    read_signal(samples, found);
    if (!d_signal)
        d_tracked.reset();
    return d_signal.has_value();
}

void frame_decoder::read_signal(const sample_buffer& samples, const preamble& found)
{
    if (d_tracked == found.origin)
        return;
    d_reference = found;
    const std::vector<gr_complex>& taps = d_reader.begin(samples, found);
    d_legacy.begin(d_reader,
                   { signal_start + guard_len, symbol_len },
                   taps,
                   d_reader.tap_weight(),
                   found.origin_delay);
    d_legacy.read({ legacy_coding(0), 1, signal_bits }, d_signal_bits);
    d_signal = signal_field::parse(d_signal_bits.data());
    d_tracked = found.origin;
}

packet_reader::outcome frame_decoder::read_packet(const sample_buffer& samples,
                                                  const sample_buffer& received,
                                                  const packet& announced)
{
    const preamble& found = announced.found;
    read_signal(samples, found);
    d_frame.start = found.earliest;
    d_frame.snr = d_legacy.tracker().unit_snr();
    d_frame.is_intact = false;
    d_frame.frames.clear();
    d_signal_noise = d_legacy.tracker().noise_variance();
    tell_format(samples, announced);

    if (d_frame.is_decoded) {
        const coding& code = data_coding();
        d_frame.data_bits = code.data_bits();
        d_frame.symbol_len = data_period();
        if (!read_data(samples, announced, false))
            return outcome::needs_more_samples;
        const bool is_hopeless = code.data_bits() > hopeless_rate * code.carriers() *
                                                        std::log2(1 + d_frame.snr);
        // An aggregate's intact frames could be lost in a second try.
        if (d_frame.frames.empty() && d_bits.size() == data_bits_of(d_frame.bytes) &&
            !is_hopeless && !read_data(samples, announced, true))
            return outcome::needs_more_samples;
    }
    if (d_frame.frames.empty() && !announced.is_trusted) {
        bad_headers += found.is_certain;
        return outcome::damaged;
    }

    d_frame.cfo_carriers = found.cycles_per_sample * fft_len;
    if (d_frame.is_intact) {
        const field_reader& data = data_reader();
        // The training's middle is over a symbol before the first that was tracked.
        const double elapsed =
            data.symbols() * data_period() + (d_frame.ht ? 0 : fft_len / 2);
        d_frame.cfo_carriers =
            (d_reference.cycles_per_sample + data.tracker().motion().cycles / elapsed) *
            fft_len;
        d_frame.snr = data.tracker().unit_snr();
    }
    // The short training has too few levels to tell.
    const int64_t first = found.origin + signal_start,
                  length = std::min<int64_t>(announced.end - first, 16 * symbol_len);
    d_frame.is_clipped = d_frame.is_decoded && !d_frame.is_intact && length > 0 &&
                         is_clipped(received.at(first, length), length);
    if (!d_frame.channel.empty())
        measure_channel(samples, found);
    d_deliver(d_frame);
    return d_frame.is_intact ? outcome::intact : outcome::damaged;
}

//! Later formats pass for 6 Mb/s, and differ in the two symbols after SIGNAL.
void frame_decoder::tell_format(const sample_buffer& samples, const packet& announced)
{
    d_frame.format = decoded_frame::kind::legacy;
    d_frame.is_decoded = true;
    d_frame.bytes = d_signal->bytes;
    d_frame.ht.reset();
    if (d_signal->rate != 0 ||
        announced.end - announced.found.origin < data_start + 2 * symbol_len)
        return;
    d_tracked.reset();
    const double first = d_legacy.read_quadrature_excess(),
                 second = d_legacy.read_quadrature_excess();
    const bool is_ht = first + second > 0 && first > -clear_quadrature_excess / 2;
    read_signal(samples, announced.found);
    d_tracked.reset();
    if (is_ht) {
        d_legacy.read({ legacy_coding(0), 2, 2 * signal_bits, true }, d_bits);
        d_frame.ht = ht_signal_field::parse(d_bits.data());
    } else {
        d_legacy.read({ legacy_coding(0), 1, signal_bits }, d_bits);
    }
    if (d_frame.ht || (is_ht && first > clear_quadrature_excess)) {
        d_frame.format = decoded_frame::kind::ht;
        d_frame.is_decoded = d_frame.ht && d_frame.ht->is_plain;
        d_frame.bytes = d_frame.ht ? d_frame.ht->bytes : d_frame.bytes;
    } else if (!is_ht && (second > clear_quadrature_excess ||
                          (d_bits == d_signal_bits && d_legacy.agreement(d_bits) == 1))) {
        // 802.11ac turns the second, and 802.11ax repeats SIGNAL.
        d_frame.format = decoded_frame::kind::later;
        d_frame.is_decoded = false;
    }
    // The three symbols have refined the offset.
    d_ht_cycles_per_sample =
        announced.found.cycles_per_sample +
        d_legacy.tracker().motion().cycles / (3 * symbol_len + fft_len / 2);
}

const coding& frame_decoder::data_coding() const
{
    return d_frame.ht ? ht_coding(d_frame.ht->mcs) : legacy_coding(d_signal->rate);
}

int frame_decoder::data_period() const
{
    return fft_len +
           (d_frame.ht && d_frame.ht->has_short_guard ? short_guard_len : guard_len);
}

//! The HT fields may be sent through other antennas, so their channel is a new one.
void frame_decoder::begin_ht(const sample_buffer& samples, const preamble& found)
{
    // The paths go to the middle of a short guard, as far as the first allows.
    const int move = std::clamp<int64_t>(
        found.start - found.origin - 1, 0, (symbol_len - data_period()) / 2);
    d_reference = found;
    d_reference.origin += move;
    d_reference.cycles_per_sample = d_ht_cycles_per_sample;
    d_reader.begin(samples, d_reference);
    std::array<gr_complex, fft_len> training{ };
    d_reader.read(ht_training_start + guard_len, { }, training.data());
    conjugate_products(training.data(), d_ht_training.data(), fft_len, d_taps.data());
    d_ht.begin(d_reader,
               { ht_data_start + data_period() - fft_len, data_period() },
               d_taps,
               1,
               found.origin_delay - move,
               d_signal_noise);
}

//! False if it must wait for samples.
bool frame_decoder::read_data(const sample_buffer& samples,
                              const packet& announced,
                              bool uses_feedback)
{
    if (d_frame.ht)
        begin_ht(samples, announced.found);
    else
        read_signal(samples, announced.found);
    d_tracked.reset();
    const coding& code = data_coding();
    const int64_t room = announced.end - announced.found.origin -
                         (d_frame.ht ? ht_data_start : data_start);
    const size_t symbols = std::min<size_t>(symbols_for(d_frame.bytes, code),
                                            std::max<int64_t>(room, 0) / data_period());
    if (!data_reader().read(
            { code, symbols, data_bits_of(d_frame.bytes), false, uses_feedback }, d_bits))
        return false;
    unpack();
    return true;
}

void frame_decoder::unpack()
{
    if (d_bits.size() < service_bits)
        return;
    // The first bits were zeros, so they show the scrambler's state.
    unsigned state = 0;
    for (int n = 0; n < scrambler_bits; n++)
        state = state << 1 | d_bits[n];
    d_plain_bits = d_bits;
    d_scrambler =
        scramble(&d_plain_bits[scrambler_bits], d_bits.size() - scrambler_bits, state);
    d_bytes.resize(std::min<size_t>(d_frame.bytes, (d_bits.size() - service_bits) / 8));
    for (size_t n = 0; n < d_bytes.size(); n++)
        d_bytes[n] = number_of(&d_plain_bits[service_bits + 8 * n], 8);
    d_frame.is_intact = find_intact_frames(d_bytes,
                                           d_frame.ht && d_frame.ht->is_aggregate,
                                           d_frame.frames) &&
                        d_bits.size() == data_bits_of(d_frame.bytes);
}

void frame_decoder::measure_channel(const sample_buffer& samples, const preamble& found)
{
    const bool is_ht = d_frame.is_intact && d_frame.ht;
    field_reader& fields = is_ht ? d_ht : d_legacy;
    if (!d_frame.is_intact)
        read_signal(samples, found);
    d_tracked.reset();
    if (d_frame.is_intact) {
        if (!is_ht)
            fields.add_known(legacy_coding(0), d_signal_bits);
        const size_t decoded = d_bits.size();
        d_bits.resize(symbols_for(d_frame.bytes, data_coding()) *
                      data_coding().data_bits());
        scramble(d_bits.data() + decoded, d_bits.size() - decoded, d_scrambler);
        fields.add_known(data_coding(), d_bits);
    }
    const frame_average::quality quality = fields.channel(d_frame.channel.data());
    d_frame.snr = quality.snr;

    // From the FFT's windows to the frame's own start, and the middle of its training.
    const int64_t delay = found.earliest - d_reference.origin;
    const int middle =
        is_ht ? ht_training_start + guard_len + fft_len / 2 : signal_start - fft_len;
    // The same power is spread over 56 carriers in place of 52.
    const float gain = is_ht ? std::sqrt(56 / 52.0f) : 1;
    d_ramp.set(d_reference.cycles_per_sample * (delay + middle - fft_len / 2), -delay);
    d_ramp.apply(d_frame.channel.data(), d_frame.channel.data(), gain);
    d_frame.error_variance = quality.error_variance * gain * gain;
}

} // namespace gr::pace::wifi
