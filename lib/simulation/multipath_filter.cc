// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/multipath_filter.h"

#include "blocks/callback_errors.h"
#include "blocks/upstream.h"
#include "kernel/require.h"

#include <gnuradio/io_signature.h>
#include <volk/volk.h>

#include <algorithm>

namespace gr::pace {
namespace {

gr_complex
convolved(const gr_complex* now, int first_delay, const std::vector<gr_complex>& reversed)
{
    const int taps = reversed.size();
    // Always the unaligned kernel, so that rounding does not depend on chunking.
    gr_complex sum;
    volk_32fc_x2_dot_prod_32fc_u(
        &sum, now - (first_delay + taps - 1), reversed.data(), taps);
    return sum;
}

} // namespace

multipath_filter::multipath_filter(
    tap_source source, int fft_len, int symbol_len, int last_delay, uint64_t seed)
    : block("multipath_channel",
            io_signature::make(1, 1, sizeof(gr_complex)),
            io_signature::make2(1, 2, sizeof(gr_complex), fft_len * sizeof(gr_complex))),
      d_source(std::move(source)),
      d_fft_len(fft_len),
      d_symbol_len(symbol_len),
      d_last_delay(last_delay),
      d_random(seed),
      d_samples(last_delay)
{
    set_tag_propagation_policy(TPP_DONT);
}

void multipath_filter::forecast(int, gr_vector_int& required)
{
    required[0] = items_left(*this) ? 1 : lead + 1;
}

int multipath_filter::general_work(int room,
                                   gr_vector_int& available,
                                   gr_vector_const_void_star& inputs,
                                   gr_vector_void_star& outputs)
{
    // `room` is the least over both outputs. That is a few items where the response is
    // wanted, so it limits the symbols, and the samples ask their own buffer.
    const bool wants_response = outputs.size() > 1;
    int64_t limit = room;
    if (wants_response) {
        const auto samples = detail()->output(0);
        const gr::thread::scoped_lock lock(*samples->mutex());
        limit =
            std::min<int64_t>(samples->space_available(), int64_t(room) * d_symbol_len);
    }
    const int ready =
        items_left(*this) == available[0] ? available[0] : available[0] - lead;
    const int count = std::clamp<int64_t>(ready, 0, limit);

    const auto* in = static_cast<const gr_complex*>(inputs[0]);
    d_samples.insert(d_samples.end(), in, in + std::min(count + lead, available[0]));
    d_samples.resize(d_last_delay + count + lead);

    int responses = 0;
    for (int done = 0; done < count;) {
        if (d_sample_in_symbol == 0) {
            try {
                begin_symbol();
            } catch (const std::exception& error) {
                return stop_after(error, *d_logger);
            }
            if (wants_response)
                std::copy_n(d_current.response.begin(),
                            d_fft_len,
                            static_cast<gr_complex*>(outputs[1]) +
                                size_t(responses++) * d_fft_len);
        }
        const int run = std::min(count - done, d_symbol_len - d_sample_in_symbol);
        filter(&d_samples[d_last_delay + done],
               static_cast<gr_complex*>(outputs[0]) + done,
               run);
        d_sample_in_symbol = (d_sample_in_symbol + run) % d_symbol_len;
        done += run;
    }
    d_samples.erase(d_samples.begin(), d_samples.begin() + count);
    d_samples.resize(d_last_delay);

    std::vector<tag_t> tags;
    get_tags_in_window(tags, 0, 0, count);
    for (const tag_t& tag : tags)
        add_item_tag(0, tag);
    consume(0, count);
    produce(0, count);
    if (wants_response)
        produce(1, responses);
    return WORK_CALLED_PRODUCE;
}

void multipath_filter::begin_symbol()
{
    if (d_upcoming.empty()) {
        d_upcoming = d_source(d_symbols_begun);
        require(!d_upcoming.empty(), "the channel model gave no symbols");
        std::reverse(d_upcoming.begin(), d_upcoming.end());
    }
    d_current = std::move(d_upcoming.back());
    d_upcoming.pop_back();
    d_symbols_begun++;

    require((d_current.end.empty() || d_current.end.size() == d_current.start.size()) &&
                d_current.response.size() == size_t(d_fft_len),
            "the channel model's taps or response have the wrong length");
    reverse_checked(d_current.first_delay, d_current.start);
    reverse_checked(d_current.first_delay, d_current.end);
    for (shifted_taps& path : d_current.shifted)
        reverse_checked(path.first_delay, path.taps);
}

void multipath_filter::reverse_checked(int first_delay,
                                       std::vector<gr_complex>& taps) const
{
    require(first_delay >= -lead &&
                first_delay + int64_t(taps.size()) - 1 <= d_last_delay,
            "the channel model's ",
            taps.size(),
            " taps from delay ",
            first_delay,
            " do not fit the block");
    std::reverse(taps.begin(), taps.end());
}

void multipath_filter::filter(const gr_complex* in, gr_complex* out, int count)
{
    const float deviation = std::sqrt(d_noise_power / 2);
    for (int n = 0; n < count; n++) {
        const int place = d_sample_in_symbol + n;
        gr_complex sample = convolved(in + n, d_current.first_delay, d_current.start);
        if (!d_current.end.empty()) {
            const gr_complex at_end =
                convolved(in + n, d_current.first_delay, d_current.end);
            sample += (at_end - sample) * (float(place) / d_symbol_len);
        }
        for (const shifted_taps& path : d_current.shifted)
            sample += convolved(in + n, path.first_delay, path.taps) *
                      std::polar(1.0f, float(2 * M_PI * path.cycles_per_sample * place));
        out[n] =
            sample + deviation * gr_complex{ d_normal(d_random), d_normal(d_random) };
    }
}

} // namespace gr::pace
