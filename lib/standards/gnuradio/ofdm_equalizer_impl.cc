// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/packet/frame_tracker.h"
#include "kernel/require.h"
#include "standards/gnuradio/pilot_check.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/digital/ofdm_frame_equalizer_vcvc.h>
#include <gnuradio/logger.h>

#include <algorithm>
#include <cmath>

namespace gr::pace {
namespace {

//! Of a symbol. The stock synchroniser puts the paths near the middle of the usual
//! prefix.
constexpr double usual_delay = 1 / 8.0;

void check(const ofdm_equalizer_spec& spec)
{
    const size_t size = spec.bins.size();
    check_fft_len(spec.fft_len);
    require(size > 0 && spec.carriers.size() == size,
            "there are ",
            size,
            " bins and ",
            spec.carriers.size(),
            " carriers; give one or more of each, as many");
    for (size_t i = 0; i < size; i++) {
        require(spec.bins[i] >= 0 && spec.bins[i] < spec.fft_len &&
                    std::abs(spec.carriers[i]) <= spec.fft_len &&
                    (i == 0 || spec.carriers[i] > spec.carriers[i - 1]),
                "bin ",
                spec.bins[i],
                " has carrier ",
                spec.carriers[i],
                "; keep both within fft_len, and carriers ascending");
    }
    require(!spec.pilots.empty() && spec.is_data.size() == spec.pilots.size() &&
                spec.symbols_skipped >= 0,
            "pilots and is_data need the same rows, one or more, and symbols_skipped 0 "
            "or more");
    for (size_t row = 0; row < spec.pilots.size(); row++)
        require(spec.pilots[row].size() == size && spec.is_data[row].size() == size,
                "row ",
                row,
                " needs a value for each of the ",
                size,
                " bins");
}

//! The tags on the frame's first symbol. Before GNU Radio 3.10.5.1, the frame equalizer
//! does not hand them over, so they are read from its input.
std::vector<tag_t> frame_tags(gr::basic_block& publisher, const std::vector<tag_t>& given)
{
    const auto* caller = dynamic_cast<digital::ofdm_frame_equalizer_vcvc*>(&publisher);
    if (!caller || !caller->detail())
        return given;
    const buffer_reader_sptr input = caller->detail()->input(0);
    const uint64_t first = input->nitems_read();
    std::vector<tag_t> tags;
    input->get_tags_in_range(tags, first, first + 1, caller->unique_id());
    return tags;
}

class ofdm_equalizer_impl : public ofdm_equalizer
{
public:
    explicit ofdm_equalizer_impl(const ofdm_equalizer_spec& spec)
        : ofdm_equalizer(spec.fft_len),
          d_points(spec.points),
          // A payload's taps come from the header too.
          d_tap_weight(spec.symbols_skipped > 0 ? 2 : 1),
          d_tracker(spec),
          d_state(spec.fft_len, 1.0f)
    {
    }

    void reset() override { std::fill(d_state.begin(), d_state.end(), 1.0f); }

    void equalize(gr_complex* frame,
                  int n_sym,
                  const std::vector<gr_complex>& initial_taps,
                  const std::vector<tag_t>& tags) override
    {
        // Throwing at a malformed tag would stall the flowgraph.
        d_tracker.begin(initial_taps.size() == d_state.size() ? initial_taps.data()
                                                              : d_state.data(),
                        d_tap_weight,
                        usual_delay * d_fft_len);
        for (int symbol = 0; symbol < n_sym; symbol++)
            d_tracker.equalize(frame + size_t(symbol) * d_fft_len, d_points);
        if (d_pilot_check.has_just_failed(d_tracker))
            d_log.warn("{}", pilot_check::advice);
        std::fill(d_state.begin(), d_state.end(), 0.0f);
        d_tracker.channel(d_state.data());
        if (const auto block = d_publisher.lock();
            block && !pmt::is_null(block->message_subscribers(d_port)))
            block->message_port_pub(
                d_port,
                pmt::cons(describe(frame_tags(*block, tags)),
                          pmt::init_c32vector(d_state.size(), d_state)));
    }

    void get_channel_state(std::vector<gr_complex>& taps) override { taps = d_state; }

    void report_through(const gr::basic_block_sptr& block,
                        const std::string& port) override
    {
        require(block != nullptr, "block is null; give the frame equalizer");
        d_port = pmt::intern(port);
        block->message_port_register_out(d_port);
        d_publisher = block;
    }

private:
    pmt::pmt_t describe(const std::vector<tag_t>& tags) const
    {
        pmt::pmt_t fields = pmt::make_dict();
        for (const tag_t& tag : tags) {
            if (pmt::is_integer(tag.value))
                fields = pmt::dict_add(fields, tag.key, tag.value);
        }
        if (d_points.points().empty())
            return fields;
        return pmt::dict_add(fields,
                             pmt::intern("snr_db"),
                             pmt::from_double(10 * std::log10(d_tracker.snr())));
    }

    const slicer d_points;
    const float d_tap_weight;
    pilot_check d_pilot_check;
    gr::logger d_log{ "pace.ofdm_equalizer" };
    frame_tracker d_tracker;
    std::vector<gr_complex> d_state;
    std::weak_ptr<gr::basic_block> d_publisher;
    pmt::pmt_t d_port;
};

} // namespace

ofdm_equalizer::sptr ofdm_equalizer::make(const ofdm_equalizer_spec& spec)
{
    check(spec);
    return std::make_shared<ofdm_equalizer_impl>(spec);
}

} // namespace gr::pace
