// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/tone_canceller.h"

#include <algorithm>

namespace gr::pace {
namespace {

constexpr float largest_part = 1e12f;
//! In blocks. With no gap between packets, it leaves an error 30 dB below a carrier.
constexpr double tone_memory = 1024;
constexpr double recent_memory = 4;
//! In blocks. The gap doubles from the least while every search finds a change, as under
//! a modulated carrier, which bounds the cost of fitting.
constexpr int usual_search_gap = 256, least_search_gap = 32, most_search_gap = 1024;
//! A crowd of tones, or a narrow signal, would keep the search busy. It may do twice what
//! it does in noise. The credit, in blocks, pays for four fits of the most tones.
constexpr int work_per_block = 2, search_credit = 1 << 14;
//! Past the credit, the known tones are measured in one of so many blocks.
constexpr int indebted_stride = 4;

//! About a symbol: one that is shorter resolves too few bands, and the search for a
//! longer one takes seconds to plan.
int block_len_for(int fft_len)
{
    int length = 64;
    while (2 * length <= std::min(fft_len, 512))
        length *= 2;
    return length;
}

PACE_WIDE_VECTORS void copy_usable(const gr_complex* in,
                                   const gr_complex* correction,
                                   size_t count,
                                   gr_complex* raw,
                                   gr_complex* out)
{
    const auto *from = reinterpret_cast<const float*>(in),
               *added = reinterpret_cast<const float*>(correction);
    auto *kept = reinterpret_cast<float*>(raw), *to = reinterpret_cast<float*>(out);
    PACE_EACH_CARRIER (i, 2 * count) {
        kept[i] = std::abs(from[i]) < largest_part ? from[i] : 0.0f;
        to[i] = kept[i] + added[i];
    }
}

} // namespace

tone_canceller::tone_canceller(int fft_len, double own_line, bool has_own_dc)
    : d_block_len(block_len_for(fft_len)),
      d_search(d_block_len, own_line, has_own_dc),
      d_budget(search_credit),
      d_history(2 * tone_search::most_blocks * d_block_len),
      d_correction(d_block_len)
{
    reset();
}

void tone_canceller::reset()
{
    d_tones.clear();
    d_errors.clear();
    d_budget.reset();
    std::fill(d_correction.begin(), d_correction.end(), 0.0f);
    d_filled = d_blocks = d_last_search = 0;
    d_next_search = tone_search::fewest_blocks;
    d_search_gap = least_search_gap;
}

void tone_canceller::process(const gr_complex* in, size_t count, gr_complex* out)
{
    for (size_t done = 0, run; done < count; done += run) {
        const size_t place = d_filled % d_block_len;
        run = std::min(d_block_len - place, count - done);
        copy_usable(
            in + done, &d_correction[place], run, &d_history[d_filled], out + done);
        d_filled += run;
        if (place + run == size_t(d_block_len))
            end_block();
    }
}

void tone_canceller::end_block()
{
    const bool had_tones = !d_tones.empty();
    d_blocks++;
    const bool has_credit = d_budget.allows(d_blocks);
    if (had_tones && (has_credit || d_blocks % indebted_stride == 0)) {
        follow(&d_history[d_filled - d_block_len]);
    } else {
        for (tone& each : d_tones)
            each.evidence.add(0, 1 - 1 / tone_memory);
    }
    if (d_blocks >= d_next_search && has_credit)
        search();
    if (had_tones)
        std::fill(d_correction.begin(), d_correction.end(), 0.0f);
    for (tone& each : d_tones) {
        each.amplitude = product(each.amplitude, each.step());
        each.add_to(d_correction.data(), -each.amplitude);
    }
    if (d_filled == d_history.size()) {
        d_filled /= 2;
        std::copy_n(&d_history[d_filled], d_filled, d_history.begin());
    }
}

//! Recursive least squares, for each tone's size and for a line through its phase.
void tone_canceller::follow(const gr_complex* block)
{
    gr_complex* const residual = d_correction.data();
    add_scaled(block, 1, d_block_len, residual);
    const double weight = block_weight(residual, d_block_len, d_tones);
    for (size_t n = d_tones.size(); n-- > 0;) {
        tone& each = d_tones[n];
        const double power = std::norm(each.amplitude);
        const tone::wide error =
            product(each.measure(residual), std::conj(each.amplitude)) / power;
        recent_error& recent = d_errors[n];
        recent.sum += weight * error - recent.sum / recent_memory;
        recent.weight += weight - recent.weight / recent_memory;
        const tone::wide mean_error = recent.sum / recent.weight;
        const bool has_changed = is_beyond_chance(mean_error, recent.weight * power);
        if (has_changed)
            d_next_search = std::min(d_next_search,
                                     std::max(d_blocks + tone_search::fewest_blocks,
                                              d_last_search + d_search_gap));
        // With under half of it left, subtracting it does harm.
        if (!(power > 0) || (has_changed && mean_error.real() < -0.5)) {
            d_tones.erase(d_tones.begin() + n);
            d_errors.erase(d_errors.begin() + n);
            continue;
        }

        tone::moments& past = each.evidence;
        past.add(weight, 1 - 1 / tone_memory);
        const auto gain = [&](double moment) {
            return weight * moment / std::max(past.determinant(), weight * moment);
        };
        // Past a radian the phase error is no longer the imaginary part.
        const double turn =
            std::clamp(error.imag(), -1 / gain(past.second), 1 / gain(past.second));
        each.amplitude +=
            product(each.amplitude,
                    { error.real() * weight / past.weight, turn * gain(past.second) });
        each.retune(turn * gain(past.first));
    }
}

void tone_canceller::search()
{
    const int blocks = std::min<int64_t>(d_blocks, tone_search::most_blocks);
    const gr_complex* const samples = &d_history[d_filled - blocks * d_block_len];
    const bool has_changed = d_search.finds_more(samples, blocks, d_tones);
    if (has_changed) {
        d_tones = d_search.fit(samples, blocks, d_tones);
        d_errors.assign(d_tones.size(), { });
    }
    d_last_search = d_blocks;
    d_budget.spend(d_blocks, d_search.take_work() / work_per_block);
    d_search_gap = has_changed && d_blocks > tone_search::most_blocks
                       ? std::min(2 * d_search_gap, most_search_gap)
                       : least_search_gap;
    // A stream's first samples are searched each time that they double.
    d_next_search = d_blocks + (blocks < tone_search::most_blocks ? blocks
                                : has_changed                     ? d_search_gap
                                                                  : usual_search_gap);
}

} // namespace gr::pace
