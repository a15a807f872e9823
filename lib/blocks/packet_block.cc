// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/packet_block.h"

#include "blocks/to_pmt.h"

#include <gnuradio/io_signature.h>

namespace gr::pace {
namespace {

//! Twelve reports a second for the stock link at 2 MS/s.
constexpr int status_symbols = 2048;
//! The reports for which a silent link keeps its last diagnosis.
constexpr int patient_reports = 64;

} // namespace

packet_block::packet_block(const std::string& name,
                           io_signature::sptr outputs,
                           const preamble_spec& preamble,
                           std::optional<double> sample_rate)
    : block(name, io_signature::make(1, 1, sizeof(gr_complex)), outputs),
      d_fft_len(preamble.fft_len),
      d_cp_len(preamble.cp_len),
      d_status_samples(int64_t(status_symbols) * (d_fft_len + d_cp_len)),
      d_tags(sample_rate)
{
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(d_status_port);
}

packet_block::report packet_block::status() const
{
    const std::lock_guard lock(d_mutex);
    auto [all, warnings] = own_status(d_position, patient_reports * d_status_samples);
    all["samples"] = d_position;
    if (!std::isnan(d_image_db))
        all["iq_image_db"] = d_image_db;
    if (d_tags.has_time_but_no_rate())
        warnings.push_back(
            { "no_sample_rate",
              "The source gives rx_time but no rx_rate; give sample_rate to "
              "have each packet's time." });
    write_warnings(warnings, all);
    return all;
}

bool packet_block::start()
{
    d_has_ended = false;
    return true;
}

void packet_block::scan(packet_scanner& scanner,
                        const gr_complex* samples,
                        int count,
                        bool is_last)
{
    std::vector<tag_t> tags;
    get_tags_in_window(tags, 0, 0, count);
    const int64_t before = scanner.position();
    {
        const std::lock_guard lock(d_mutex);
        for (tag_t& tag : tags) {
            // Its own count, as the scheduler's starts again after a lock().
            tag.offset += before - nitems_read(0);
            d_tags.add(tag);
        }
        watch(samples, count);
        scanner.push(samples, count);
        d_position = scanner.position();
        d_tags.forget_before(scanner.oldest());
        if ((d_has_ended = is_last)) {
            scanner.finish();
            d_tags.clear();
        }
        d_image_db = scanner.image_db();
    }
    if ((is_last || d_position / d_status_samples != before / d_status_samples) &&
        is_heard(d_status_port))
        message_port_pub(d_status_port, to_pmt()(status()));
    consume_each(count);
}

pmt::pmt_t packet_block::described(int64_t start, double cfo_carriers, double snr) const
{
    pmt::pmt_t fields = with(pmt::make_dict(), "sample_index", pmt::from_long(start));
    fields = with(fields, "snr_db", pmt::from_double(10 * std::log10(snr)));
    fields = with(fields, "cfo_carriers", pmt::from_double(cfo_carriers));
    if (const std::optional<double> rate = d_tags.sample_rate())
        fields =
            with(fields, "cfo_hz", pmt::from_double(cfo_carriers * *rate / d_fft_len));
    const pmt::pmt_t time = d_tags.time_at(start, d_cp_len / 2);
    return time ? with(fields, "rx_time", time) : fields;
}

} // namespace gr::pace
