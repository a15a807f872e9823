// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/front_end.h"

#include "blocks/callback_errors.h"
#include "blocks/upstream.h"
#include "detection/one_tap.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::pace::dvbt {
namespace {

//! Enough for the decoder to go on while the estimator learns.
constexpr int decoder_backlog = 64;
//! Giving a few at a time keeps the decoder busy.
constexpr int most_symbols = 16;
//! Four messages in a frame are plenty to watch, and cost the receiver next to nothing.
constexpr int symbols_per_message = 17;

} // namespace

front_end::front_end(synchroniser_spec spec, double sample_rate)
    : buffered_block("dvbt_front_end",
                     io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(1, 1, cell_record::item_size)),
      d_sample_rate(sample_rate),
      d_synchroniser(std::move(spec), true)
{
    set_tag_propagation_policy(TPP_DONT);
    set_min_output_buffer(0, decoder_backlog);
    message_port_register_out(d_channel_port);
    message_port_register_out(d_points_port);
}

void front_end::forecast(int, gr_vector_int& required)
{
    required[0] = !d_synchroniser.is_ready(items_left(*this).has_value());
}

int front_end::general_work(int room,
                            gr_vector_int& available,
                            gr_vector_const_void_star& inputs,
                            gr_vector_void_star& outputs)
{
    const auto *const first = static_cast<const gr_complex*>(inputs[0]), *in = first;
    const bool are_last = items_left(*this) == available[0];
    int written = 0;
    try {
        while (written < std::min(room, most_symbols)) {
            const auto event = d_synchroniser.advance(in, first + available[0], are_last);
            if (event == synchroniser::event::needs_samples)
                break;
            auto* const record = reinterpret_cast<cell_record*>(
                static_cast<char*>(outputs[0]) + written++ * cell_record::item_size);
            if (event == synchroniser::event::has_symbol)
                write(*record);
            else
                record->count = 0;
        }
    } catch (const std::exception& error) {
        return stop_after(error, *d_logger);
    }
    consume_each(in - first);
    return written;
}

void front_end::write(cell_record& record)
{
    frame_reader& reader = d_synchroniser.reader();
    const followed_symbol symbol = reader.give();
    const signal_spec& spec = *reader.spec();
    if (!symbol.gaps.empty()) {
        const int fft_len = spec.estimator.fft_len;
        d_fillers.try_emplace(fft_len, fft_len)
            .first->second.fill(symbol.gaps,
                                spec.waveform.pilots[symbol.scatter][0].data(),
                                symbol.channel,
                                symbol.noise_variance,
                                symbol.received);
    }
    const std::vector<int>& bins = spec.data_bins[symbol.scatter];
    record.count = bins.size();
    record.is_odd = symbol.scatter % 2;
    record.in_superframe = symbol.in_superframe;
    record.signalling = symbol.signalling;
    record.clocks = d_synchroniser.clocks();

    // It divides the cells of both modes.
    constexpr size_t run = 252;
    std::array<gr_complex, run> received, channel;
    std::array<float, run> noise;
    std::array<int, run> is_active;
    is_active.fill(1);
    for (size_t first = 0; first < bins.size(); first += run) {
        for (size_t i = 0; i < run; i++) {
            const int bin = bins[first + i];
            received[i] = symbol.received[bin];
            channel[i] = symbol.channel[bin];
            noise[i] = symbol.noise_variance[bin] + symbol.error_variance[bin];
        }
        equalize(reinterpret_cast<const float*>(received.data()),
                 reinterpret_cast<const float*>(channel.data()),
                 is_active.data(),
                 run,
                 noise.data(),
                 false,
                 reinterpret_cast<float*>(record.cells + first),
                 record.variances + first);
    }
    if (++d_symbols % symbols_per_message == 0)
        publish(symbol, spec.estimator.fft_len, record);
}

void front_end::publish(const followed_symbol& symbol,
                        int fft_len,
                        const cell_record& record)
{
    const double spacing_hz = d_sample_rate / record.clocks.ratio / fft_len;
    const auto send =
        [&](const pmt::pmt_t& port, size_t count, const gr_complex* values) {
            if (pmt::is_null(message_subscribers(port)))
                return;
            const pmt::pmt_t fields = pmt::dict_add(pmt::make_dict(),
                                                    pmt::intern("spacing_hz"),
                                                    pmt::from_double(spacing_hz));
            message_port_pub(port, pmt::cons(fields, pmt::init_c32vector(count, values)));
        };
    send(d_channel_port, fft_len, symbol.channel);
    send(d_points_port, record.count, record.cells);
}

} // namespace gr::pace::dvbt
