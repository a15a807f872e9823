// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/ofdm_demod_impl.h"

#include "blocks/callback_errors.h"
#include "blocks/upstream.h"
#include "layouts/arguments.h"
#include "setup/synchroniser_setup.h"

#include <gnuradio/io_signature.h>

namespace gr::pace {
namespace {

//! Eight reports a second at 2 MS/s.
constexpr int64_t samples_per_status = 1 << 18;
//! A call takes no more, so that the symbols go on while they are in the cache.
constexpr int samples_per_call = 1 << 15;
//! The input's buffer holds twice this, which outlasts finding a signal.
constexpr int samples_while_acquiring = 1 << 18;

//! The figures of Python's status. Its diagnosis needs SciPy.
pmt::pmt_t plain_status(const ofdm_demod_impl::report& counts,
                        std::optional<double> spacing_hz)
{
    pmt::pmt_t fields = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        fields = pmt::dict_add(fields, pmt::intern(key), value);
    };
    add("locked", pmt::from_bool(counts.is_locked));
    add("samples", pmt::from_long(counts.samples));
    add("symbols", pmt::from_long(counts.symbols));
    add("frames", pmt::from_long(counts.frames));
    add("breaks", pmt::from_long(counts.sync.breaks));
    add("cfo_carriers", pmt::from_double(counts.cfo_carriers));
    add("clock_ppm", pmt::from_double(counts.sync.stretch * 1e6));
    if (!std::isnan(counts.image_db))
        add("iq_image_db", pmt::from_double(counts.image_db));
    if (spacing_hz)
        add("cfo_hz", pmt::from_double(counts.cfo_carriers * *spacing_hz));
    return fields;
}

} // namespace

ofdm_demod::sptr ofdm_demod::make(const std::vector<layout::sptr>& layouts,
                                  const std::vector<int>& cp_len,
                                  const ofdm_demod_options& options)
{
    const port_set ports(layouts);
    ports.check_antennas(options.antennas);
    check_sample_rate(options.sample_rate);
    std::optional<double> spacing_hz;
    if (options.sample_rate)
        spacing_hz = *options.sample_rate / ports.fft_len;
    return gnuradio::make_block_sptr<ofdm_demod_impl>(
        sync_spec_of(framed_signal::of(ports, cp_len, options.frame_len),
                     options.max_cfo),
        options.antennas,
        [spacing_hz](const auto& counts, const auto&) {
            return plain_status(counts, spacing_hz);
        });
}

ofdm_demod_impl::ofdm_demod_impl(const waveform_spec& spec,
                                 int antennas,
                                 status_rule describe)
    : block("ofdm_demod",
            io_signature::make(antennas, antennas, sizeof(gr_complex)),
            io_signature::make(antennas, antennas, spec.fft_len * sizeof(gr_complex))),
      d_describe(std::move(describe)),
      d_demodulator(spec, antennas)
{
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(d_status_port);
}

std::pair<ofdm_demod_impl::report, ofdm_demod_impl::unexplained>
ofdm_demod_impl::findings(int64_t known) const
{
    const std::lock_guard lock(d_mutex);
    const unexplained& evidence = d_demodulator.evidence();
    return { d_demodulator.status(),
             evidence.number == known ? unexplained{ known, { } } : evidence };
}

pmt::pmt_t ofdm_demod_impl::status() const
{
    auto [counts, evidence] = findings(0);
    return d_describe(counts, std::move(evidence));
}

// Posing as a decimator while buffers are allocated enlarges the input's alone.
bool ofdm_demod_impl::check_topology(int, int)
{
    set_relative_rate(1, samples_while_acquiring);
    return true;
}

bool ofdm_demod_impl::start()
{
    set_relative_rate(1, 1);
    return true;
}

void ofdm_demod_impl::forecast(int, gr_vector_int& required)
{
    // One sample waits for the end, as a block with no input left is not called again.
    for (size_t port = 0; port < required.size(); port++)
        required[port] = d_given < d_waiting.rows.size() ? 0
                         : items_left(*this, port)       ? 1
                                                         : 2;
}

int ofdm_demod_impl::general_work(int room,
                                  gr_vector_int& available,
                                  gr_vector_const_void_star& inputs,
                                  gr_vector_void_star& outputs)
{
    try {
        if (d_given == d_waiting.rows.size())
            take(available, inputs);
    } catch (const std::exception& error) {
        return stop_after(error, *d_logger);
    }
    return give(room, outputs);
}

void ofdm_demod_impl::take(gr_vector_int& available, gr_vector_const_void_star& inputs)
{
    const int common = *std::min_element(available.begin(), available.end());
    bool is_last = false;
    std::vector<const gr_complex*> in;
    for (size_t port = 0; port < inputs.size(); port++) {
        // The shortest input ends the stream.
        is_last |= items_left(*this, port) == common && common <= samples_per_call;
        in.push_back(static_cast<const gr_complex*>(inputs[port]));
    }
    const int count = std::clamp(common - !is_last, 0, samples_per_call);
    d_waiting.clear();
    d_given = 0;
    {
        const std::lock_guard lock(d_mutex);
        d_demodulator.push(in, count, d_waiting);
        if (is_last)
            d_demodulator.finish(d_waiting);
    }
    consume_each(count);
    publish(is_last);
}

int ofdm_demod_impl::give(int room, gr_vector_void_star& outputs)
{
    const size_t size = d_demodulator.signal().fft_len;
    const int count = std::min<size_t>(room, d_waiting.rows.size() - d_given);
    for (int n = 0; n < count; n++, d_given++) {
        const demodulated::row& row = d_waiting.rows[d_given];
        for (size_t port = 0; port < outputs.size(); port++) {
            std::copy_n(&d_waiting.symbols[(d_given * outputs.size() + port) * size],
                        size,
                        static_cast<gr_complex*>(outputs[port]) + n * size);
            if (row.starts_frame)
                add_item_tag(port,
                             nitems_written(port) + n,
                             d_frame_key,
                             pmt::from_long(row.sample_index));
        }
    }
    return count;
}

//! At a steady pace, and at once when the lock comes or goes.
void ofdm_demod_impl::publish(bool is_due)
{
    const report& now = d_demodulator.status();
    is_due |=
        now.is_locked != d_published.is_locked ||
        now.samples / samples_per_status != d_published.samples / samples_per_status;
    if (!is_due || pmt::is_null(message_subscribers(d_status_port)))
        return;
    auto [counts, evidence] = findings(d_published_evidence);
    d_published = counts;
    d_published_evidence = evidence.number;
    message_port_pub(d_status_port, d_describe(counts, std::move(evidence)));
}

} // namespace gr::pace
