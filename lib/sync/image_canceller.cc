// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/image_canceller.h"

#include "sync/vector_math.h"

#include <algorithm>

namespace gr::pace {
namespace {

constexpr int block_len = image_meter::block_len, hop = block_len / 2;
//! In samples. It leaves an image about 58 dB down.
constexpr double image_memory = 1 << 24;
//! A block that adds less to the energy so far is measured only at a stride, which bounds
//! the cost. The stride is a prime number of hops, so that it keeps step with no usual
//! symbol.
constexpr double telling_share = 1.0 / 1024;
constexpr int stride = 61 * hop;
//! So long after the last block that added more, the others are not even looked at.
constexpr int64_t watchful_samples = 1 << 18;
//! The estimate is renewed after so much more energy, or else so many samples.
constexpr double renewing_share = 1.0 / 32;
constexpr int64_t renewing_samples = 1 << 16;
//! Minus the log of the chance. An image that was clear stays so with less, or it would
//! come and go.
constexpr double clear_significance = 20, lasting_significance = 12,
                 probable_significance = 2.5;
//! Forgetting moves the samples that are kept. So many stay in the fastest cache.
constexpr int tidying_samples = 2048;
//! Above this, a block holds no radio's samples.
constexpr float largest_energy = 1e26f;

PACE_WIDE_VECTORS float energy_without_dc(const gr_complex* samples)
{
    // Sums side by side, as the order of additions must stay as it is written.
    constexpr int lanes = 16;
    const auto* const parts = reinterpret_cast<const float*>(samples);
    float sums[lanes] = { };
    for (int first = 0; first < 2 * hop; first += lanes) {
        PACE_EACH_CARRIER (lane, lanes)
            sums[lane] += parts[first + lane];
    }
    gr_complex sum = 0;
    for (int lane = 0; lane < lanes; lane += 2)
        sum += gr_complex(sums[lane], sums[lane + 1]);
    return std::max(energy(samples, hop) - std::norm(sum) / hop, 0.0f);
}

} // namespace

PACE_WIDE_VECTORS void
remove_image(const gr_complex* in, size_t count, gr_complex image, gr_complex* out)
{
    const float gain = 1 / (1 - std::norm(image)), real_gain = gain * (1 - image.real()),
                imag_gain = gain * (1 + image.real()), leak = -gain * image.imag();
    const auto* const from = reinterpret_cast<const float*>(in);
    auto* const to = reinterpret_cast<float*>(out);
    PACE_EACH_CARRIER (i, count) {
        const float real = from[2 * i], imag = from[2 * i + 1];
        to[2 * i] = real_gain * real + leak * imag;
        to[2 * i + 1] = imag_gain * imag + leak * real;
    }
}

image_canceller::image_canceller(int symbol_len, double own_image)
    : d_symbol_len(symbol_len),
      d_own_image(own_image),
      d_samples(0)
{
    reset();
}

void image_canceller::reset()
{
    d_meter.clear();
    d_samples = sample_buffer(d_symbol_len);
    d_energy = d_energy_since_estimate = 0;
    d_last_estimate = 0;
    d_watch_until = watchful_samples;
    d_estimate = { };
    d_is_clear = false;
}

void image_canceller::measure(const gr_complex* samples, size_t count)
{
    for (size_t done = 0, run; done < count; done += run) {
        run = std::min(run_len(), count - done);
        if (unwanted_samples()) {
            d_samples.restart_at(d_samples.end() + run);
            continue;
        }
        d_samples.append(samples + done, run);
        const int64_t first = d_samples.end() - block_len;
        if (first % hop == 0 && first >= 0 && first - d_symbol_len >= d_samples.begin())
            end_block();
    }
}

void image_canceller::process(gr_complex* samples, size_t count)
{
    for (size_t done = 0, run; done < count; done += run) {
        run = std::min(run_len(), count - done);
        const gr_complex known = image();
        measure(samples + done, run);
        if (known != 0.0f)
            remove_image(samples + done, run, known, samples + done);
    }
}

gr_complex image_canceller::probable_image() const
{
    return d_estimate.significance > probable_significance ? d_estimate.image : 0;
}

double image_canceller::image_db() const
{
    return d_is_clear ? 10 * std::log10(std::norm(d_estimate.image)) : NAN;
}

//! Those from here on that no block will need.
size_t image_canceller::unwanted_samples() const
{
    const int64_t position = d_samples.end(), until_stride = stride - position % stride;
    return position < d_watch_until
               ? 0
               : std::max<int64_t>(until_stride - block_len - d_symbol_len, 0);
}

//! The samples in which nothing is decided.
size_t image_canceller::run_len() const
{
    const size_t unwanted = unwanted_samples();
    return unwanted ? unwanted : hop - d_samples.end() % hop;
}

void image_canceller::end_block()
{
    const int64_t end = d_samples.end(), first = end - block_len;
    const gr_complex* const block = d_samples.at(first, block_len);
    // The window keeps little but the middle, and DC would hide a burst.
    const float middle = energy_without_dc(block + hop / 2);
    const bool is_telling = middle > telling_share * d_energy;
    if (middle < largest_energy && (is_telling || end % stride == 0)) {
        if (is_telling)
            d_watch_until = end + watchful_samples;
        d_meter.add(block,
                    d_symbol_len ? d_samples.at(first - d_symbol_len, block_len)
                                 : nullptr);
        if (d_meter.has_changed()) {
            d_meter.clear();
            d_energy = 0;
        }
        d_energy += middle;
        d_energy_since_estimate += middle;
    }
    if (d_energy_since_estimate > renewing_share * d_energy ||
        end - d_last_estimate >= renewing_samples) {
        const double kept = std::exp((d_last_estimate - end) / image_memory);
        d_meter.fade(kept);
        d_energy *= kept;
        d_energy_since_estimate = 0;
        d_last_estimate = end;
        d_estimate = d_meter.solve(d_own_image);
        d_is_clear = d_estimate.significance >
                     (d_is_clear ? lasting_significance : clear_significance);
    }
    if (end % tidying_samples == 0)
        d_samples.forget_before(first - d_symbol_len);
}

} // namespace gr::pace
