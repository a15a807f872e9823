// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/demodulator.h"

#include "blocks/callback_errors.h"
#include "blocks/upstream.h"
#include "kernel/complex_math.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <utility>

namespace gr::pace::dvbt {
namespace {

constexpr int buffered_symbols = 32;

} // namespace

demodulator::demodulator(
    int fft_len, int cells, int bits_per_cell, synchroniser_spec spec, status_rule status)
    : block("dvbt_demod",
            io_signature::make(1, 1, sizeof(gr_complex)),
            io_signature::make2(
                1, 2, cells * sizeof(gr_complex), fft_len * sizeof(gr_complex))),
      d_fft_len(fft_len),
      d_status(std::move(status)),
      d_synchroniser(std::move(spec), false),
      d_modulation{ bits_per_cell },
      d_cells(cells)
{
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(d_status_port);
    for (int port = 0; port < 2; port++)
        set_min_output_buffer(port, buffered_symbols);
}

void demodulator::forecast(int, gr_vector_int& required)
{
    required[0] = !d_synchroniser.is_ready(items_left(*this).has_value());
}

int demodulator::general_work(int room,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
{
    const auto *const first = static_cast<const gr_complex*>(inputs[0]), *in = first;
    const bool are_last = items_left(*this) == available[0];
    int written = 0;
    try {
        while (written < room) {
            const auto event = d_synchroniser.advance(in, first + available[0], are_last);
            if (event == synchroniser::event::needs_samples)
                break;
            if (event == synchroniser::event::has_no_signal) {
                d_is_delivering = false;
                publish(std::nullopt);
                continue;
            }
            const followed_symbol symbol = d_synchroniser.reader().give();
            equalise(symbol);
            if (d_is_delivering || symbol.in_superframe == 0)
                write(symbol, outputs, written++);
            if (symbol.signalling)
                publish(symbol.signalling->bits());
        }
    } catch (const std::exception& error) {
        return stop_after(error, *d_logger);
    }
    consume_each(in - first);
    return written;
}

void demodulator::equalise(const followed_symbol& symbol)
{
    const std::vector<int>& bins =
        d_synchroniser.reader().spec()->data_bins[symbol.scatter];
    for (size_t i = 0; i < bins.size(); i++) {
        const gr_complex cell =
            quotient(symbol.received[bins[i]], symbol.channel[bins[i]]);
        d_cells[i] = squared(cell) < 1e6f ? cell : 0;
    }
    if (const auto announced =
            symbol.signalling ? symbol.signalling->announced(false) : std::nullopt;
        announced && announced->cells.alpha != d_modulation.alpha) {
        d_modulation.alpha = announced->cells.alpha;
        d_error_sum = d_error_count = 0;
    }
    d_error_sum += d_modulation.error_energy(d_cells.data(), d_cells.size());
    d_error_count += d_cells.size();
}

void demodulator::write(const followed_symbol& symbol,
                        gr_vector_void_star& outputs,
                        int item)
{
    const bool starts_afresh = !std::exchange(d_is_delivering, true);
    const pmt::pmt_t index = pmt::from_long(*symbol.in_superframe % symbols_per_frame);
    for (size_t port = 0; port < outputs.size(); port++) {
        const size_t size = port ? d_fft_len : d_cells.size();
        std::copy_n(port ? symbol.channel : d_cells.data(),
                    size,
                    static_cast<gr_complex*>(outputs[port]) + item * size);
        const uint64_t place = nitems_written(port) + item;
        add_item_tag(port, place, d_index_key, index);
        if (starts_afresh)
            add_item_tag(port, place, d_superframe_key, pmt::from_long(0xaa));
    }
}

void demodulator::publish(std::optional<tps_reader::frame> bits)
{
    const pmt::pmt_t message = d_status(
        bits, d_error_sum / std::max(d_error_count, 1.0), d_synchroniser.clocks());
    d_error_sum = d_error_count = 0;
    if (message && !pmt::is_null(message))
        message_port_pub(d_status_port, message);
}

} // namespace gr::pace::dvbt
