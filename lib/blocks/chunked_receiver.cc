// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/chunked_receiver.h"

#include "blocks/callback_errors.h"
#include "blocks/upstream.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::pace {

chunked_receiver::chunked_receiver(const std::string& name,
                                   const std::vector<std::string>& ports,
                                   int fft_len,
                                   int chunk_samples,
                                   int backlog,
                                   receiver receive)
    : block(name,
            io_signature::make(1, 1, sizeof(gr_complex)),
            io_signature::make(0, fft_len ? 2 : 0, fft_len * sizeof(gr_complex))),
      d_fft_len(fft_len),
      d_chunk_samples(chunk_samples),
      d_backlog(backlog),
      d_receive(std::move(receive))
{
    for (const std::string& port : ports)
        message_port_register_out(pmt::intern(port));
    set_tag_propagation_policy(TPP_DONT);
}

bool chunked_receiver::check_topology(int, int)
{
    // Posing as a decimator while buffers are allocated enlarges the input's alone.
    set_relative_rate(1, d_backlog / 2);
    return true;
}

bool chunked_receiver::start()
{
    set_relative_rate(1, 1);
    return true;
}

void chunked_receiver::forecast(int, gr_vector_int& required)
{
    // A sample waits for the end, as a sink with no input left is not called again.
    required[0] = rows_left() ? 0 : items_left(*this) ? d_has_ended : 2;
}

int chunked_receiver::general_work(int room,
                                   gr_vector_int& available,
                                   gr_vector_const_void_star& inputs,
                                   gr_vector_void_star& outputs)
{
    if (rows_left())
        return give(room, outputs);
    const auto* const in = static_cast<const gr_complex*>(inputs[0]);
    const bool is_all = items_left(*this) == available[0];
    const int taken =
        std::clamp<int>(available[0] - !is_all, 0, d_chunk_samples - d_chunk.size());
    d_has_ended = is_all && taken == available[0];
    const bool is_whole = size_t(taken) == d_chunk_samples;
    if (!is_whole)
        d_chunk.insert(d_chunk.end(), in, in + taken);
    if (!is_whole && !d_has_ended && d_chunk.size() < d_chunk_samples) {
        consume_each(taken);
        return 0;
    }
    try {
        d_pending = is_whole ? d_receive(in, taken, d_has_ended)
                             : d_receive(d_chunk.data(), d_chunk.size(), d_has_ended);
        consume_each(taken);
    } catch (const std::exception& error) {
        return stop_after(error, *d_logger);
    }
    d_chunk.clear();
    d_given = 0;
    for (const auto& [port, message] : d_pending.messages)
        message_port_pub(pmt::intern(port), message);
    return give(room, outputs);
}

int chunked_receiver::give(int room, gr_vector_void_star& outputs)
{
    const size_t count = std::min<size_t>(rows_left(), outputs.empty() ? SIZE_MAX : room);
    for (size_t port = 0; port < outputs.size(); port++) {
        const auto& rows = port ? d_pending.channel : d_pending.symbols;
        std::copy_n(rows.begin() + d_given * d_fft_len,
                    count * d_fft_len,
                    static_cast<gr_complex*>(outputs[port]));
        for (const delivery::mark& tag : d_pending.tags) {
            if (d_given <= tag.row && tag.row < d_given + count)
                add_item_tag(port,
                             nitems_written(port) + tag.row - d_given,
                             pmt::intern(tag.key),
                             pmt::from_long(tag.value));
        }
    }
    d_given += count;
    return outputs.empty() ? 0 : count;
}

} // namespace gr::pace
