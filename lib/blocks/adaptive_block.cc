// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/adaptive_block.h"

#include "blocks/callback_errors.h"
#include "blocks/to_pmt.h"
#include "blocks/upstream.h"
#include "layouts/arguments.h"
#include "setup/estimator_setup.h"

#include <gnuradio/io_signature.h>

namespace gr::pace {
namespace {

// The input's buffer holds twice this, which must outlast the learning at the start: 1024
// symbols of LTE are 73 ms. The bytes keep the largest symbols' buffers in bounds.
constexpr int learning_symbols = 512, most_learning_bytes = 1 << 23;

io_signature::sptr output_ports(const array_spec& spec, bool is_mimo)
{
    const int bins = spec.antennas * spec.all_ports.fft_len, ports = spec.ports();
    const int symbol = bins * sizeof(gr_complex), powers = bins * sizeof(float);
    return is_mimo ? io_signature::makev(
                         1, 4, { ports * symbol, symbol, ports * powers, powers })
                   : io_signature::makev(
                         1, 5, { symbol, symbol, sizeof(float), powers, powers });
}

std::shared_ptr<adaptive_block>
make_adaptive_block(const port_set& ports,
                    int antennas,
                    bool is_mimo,
                    const adaptive_estimator_options& options)
{
    ports.check_antennas(antennas);
    check_sample_rate(options.sample_rate);
    return gnuradio::make_block_sptr<adaptive_block>(
        estimator_setup(ports).spec(antennas, options),
        is_mimo,
        options.frame_tag,
        options.sample_rate);
}

} // namespace

adaptive_estimator::sptr
adaptive_estimator::make(const layout::sptr& layout,
                         const adaptive_estimator_options& options)
{
    return make_adaptive_block(port_set({ layout }, "layout"), 1, false, options);
}

mimo_estimator::sptr mimo_estimator::make(const std::vector<layout::sptr>& layouts,
                                          int antennas,
                                          const adaptive_estimator_options& options)
{
    return make_adaptive_block(port_set(layouts), antennas, true, options);
}

adaptive_block::adaptive_block(const array_spec& spec,
                               bool is_mimo,
                               const std::string& frame_tag,
                               std::optional<double> sample_rate)
    : sync_block(is_mimo ? "mimo_estimator" : "adaptive_estimator",
                 io_signature::make(spec.antennas,
                                    spec.antennas,
                                    spec.all_ports.fft_len * sizeof(gr_complex)),
                 output_ports(spec, is_mimo)),
      d_frame_tag(frame_tag.empty() ? nullptr : pmt::intern(frame_tag)),
      d_fft_len(spec.all_ports.fft_len),
      d_antennas(spec.antennas),
      d_ports(spec.ports()),
      d_is_mimo(is_mimo),
      d_cleans(!spec.constellation.empty()),
      d_lookahead(spec.all_ports.lookahead),
      d_sample_rate(sample_rate),
      d_symbol_len(spec.all_ports.fft_len + spec.all_ports.cp_len),
      d_stream(spec, { nullptr, [this](const channel_report& report) {
                          message_port_pub(d_report_port, to_pmt()(with_units(report)));
                      } })
{
    message_port_register_out(d_report_port);
    // Every antenna usually carries the same tags, and users want them once.
    set_tag_propagation_policy(TPP_DONT);
}

pmt::pmt_t adaptive_block::report() const { return to_pmt()(learned()); }

channel_report adaptive_block::learned() const
{
    const std::lock_guard lock(d_mutex);
    return with_units(d_stream.report());
}

channel_report adaptive_block::with_units(channel_report report) const
{
    if (!d_sample_rate || report.empty())
        return report;
    const double rate = *d_sample_rate;
    const auto number = [&](const char* key) { return std::get<double>(report.at(key)); };
    auto delays = std::get<std::vector<double>>(report.at("profile_delays_samples"));
    for (double& delay : delays)
        delay /= rate;
    report["profile_delays_s"] = delays;
    report["mean_delay_s"] = number("mean_delay_samples") / rate;
    report["rms_delay_spread_s"] = number("rms_delay_spread_samples") / rate;
    report["doppler_hz"] = number("doppler_cycles_per_symbol") * rate / d_symbol_len;
    report["cfo_hz"] = number("cfo_cycles_per_symbol") * rate / d_symbol_len;
    report["drift_ppm"] = number("drift_samples_per_symbol") / d_symbol_len * 1e6;
    return report;
}

bool adaptive_block::check_topology(int inputs, int outputs)
{
    const int for_learning = std::min<int>(
        learning_symbols, most_learning_bytes / (d_fft_len * sizeof(gr_complex)));
    // Posing as a decimator while buffers are allocated enlarges the input's alone.
    set_relative_rate(1, (for_learning + d_lookahead) / symbols_per_call() + 1);
    return symbol_block::check_topology(inputs, outputs);
}

bool adaptive_block::start()
{
    const std::lock_guard lock(d_mutex);
    d_stream.drop_lookahead();
    set_relative_rate(1, 1);
    return symbol_block::start();
}

void adaptive_block::forecast(int, gr_vector_int& required)
{
    for (size_t port = 0; port < d_antennas; port++)
        required[port] = d_lookahead && !items_left(*this, port) ? d_lookahead + 1 : 1;
}

int adaptive_block::general_work(int room,
                                 gr_vector_int& available,
                                 gr_vector_const_void_star& inputs,
                                 gr_vector_void_star& outputs)
{
    const int common = *std::min_element(available.begin(), available.end());
    int held = d_lookahead;
    // The shortest input ends the stream.
    for (size_t port = 0; port < d_antennas && held; port++)
        held = items_left(*this, port) == common ? 0 : held;
    // Short calls hand the input's buffer back while it still has room, and stay in the
    // cache.
    const int count = std::clamp(common - held, 0, std::min(room, symbols_per_call()));
    d_readable = std::min(common, count + d_lookahead);
    const int done = work(count, inputs, outputs);
    consume_each(std::max(done, 0));
    return done;
}

int adaptive_block::work(int count,
                         gr_vector_const_void_star& inputs,
                         gr_vector_void_star& outputs)
{
    d_in.clear();
    for (const void* antenna : inputs)
        d_in.push_back(static_cast<const gr_complex*>(antenna));
    const auto floats = [&](size_t port) {
        return port < outputs.size() ? static_cast<float*>(outputs[port]) : nullptr;
    };
    d_frame_starts.clear();
    for (const tag_t& tag : tags_ahead(d_readable)) {
        const int symbol = tag.offset - nitems_read(0);
        if (tag.key == d_frame_tag)
            d_frame_starts.push_back(symbol);
        for (size_t port = 0; symbol < count && port < outputs.size(); port++)
            add_item_tag(port, tag);
    }
    const size_t pairs = d_antennas * d_ports, errors = d_is_mimo ? 2 : 3;
    const auto copies =
        interleaved(outputs.size() > 1 ? static_cast<gr_complex*>(outputs[1]) : nullptr,
                    d_antennas,
                    d_fft_len);
    try {
        const std::lock_guard lock(d_mutex);
        d_stream.estimate(
            d_in,
            count,
            d_readable - count,
            d_frame_starts,
            { interleaved(static_cast<gr_complex*>(outputs[0]), pairs, d_fft_len),
              interleaved(floats(errors), pairs, d_fft_len),
              interleaved(floats(errors + 1), d_antennas, d_fft_len),
              d_is_mimo ? nullptr : floats(2),
              true,
              copies });
    } catch (const std::exception& error) {
        return stop_after(error, *d_logger);
    }
    if (copies.data && !d_cleans) {
        for (int n = 0; n < count; n++) {
            for (size_t antenna = 0; antenna < d_antennas; antenna++)
                std::copy_n(
                    d_in[antenna] + n * d_fft_len, d_fft_len, copies.at(n, antenna));
        }
    }
    return count;
}

} // namespace gr::pace
