// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/wifi/dsss_detector.h"

#include "sync/vector_math.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::pace::wifi {
namespace {

constexpr std::array<int, 11> barker{ 1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1 };
constexpr double symbol_rate = 1e6;
//! In a segment, which is also the bins in 1 MHz.
constexpr int symbols = 8, segments = 8;
//! In bins: the chip rate, after which the pattern repeats, and where most power lies.
constexpr int pattern_len = barker.size() * symbols, signal_width = 10 * symbols;
//! In bins. The word still matches at half of it, 125 kHz, off.
constexpr int offset_step = 2;
//! Of a perfect match, and the same in bins. A narrow signal that also has a symbol each
//! microsecond, as Bluetooth does, matches over fewer.
constexpr float least_match = 0.3, least_matched_bins = 14;
constexpr int least_hits = 2;

//! 1 for a rate at which nothing is looked for.
int segment_len(double sample_rate)
{
    const bool is_usable = sample_rate >= dsss_detector::least_rate &&
                           sample_rate <= dsss_detector::most_rate;
    return is_usable ? std::lround(symbols * sample_rate / symbol_rate) : 1;
}

gr_complex barker_spectrum(int bin)
{
    gr_complex sum = 0;
    for (size_t chip = 0; chip < barker.size(); chip++)
        sum += std::polar<float>(1, -2 * M_PI * bin * chip / pattern_len) *
               float(barker[chip]);
    return sum;
}

} // namespace

dsss_detector::dsss_detector(double sample_rate, int stride)
    : d_size(segment_len(sample_rate)),
      d_width(std::min(signal_width, d_size - symbols)),
      d_period(int64_t(stride) * segments * d_size),
      d_cycles(d_size * symbol_rate / sample_rate),
      d_fft(d_size),
      d_block(segments * d_size),
      d_spectrum(d_size),
      d_products(d_size),
      d_powers(d_size),
      d_sums(d_size)
{
    for (int bin = 0; bin < pattern_len + signal_width; bin++) {
        const gr_complex tie =
            barker_spectrum(bin + symbols) * std::conj(barker_spectrum(bin));
        d_pattern.push_back(tie / std::abs(tie));
    }
}

void dsss_detector::push(const gr_complex* samples, size_t count)
{
    for (size_t done = 0, run; d_width > 0 && done < count; done += run) {
        const size_t place = d_position % d_period;
        const bool is_kept = place < d_block.size();
        run =
            std::min<size_t>((is_kept ? d_block.size() : d_period) - place, count - done);
        d_position += run;
        if (is_kept)
            std::copy_n(samples + done, run, &d_block[place]);
        if (!is_kept || place + run < d_block.size())
            continue;
        d_looks++;
        measure_products();
        if (matches_barker()) {
            d_hits++;
            d_last_hit = d_position;
        }
    }
}

std::optional<int64_t> dsss_detector::last_heard() const
{
    return d_hits >= least_hits ? std::optional(d_last_hit) : std::nullopt;
}

//! Every segment counts alike, so that no short burst can match by chance.
void dsss_detector::measure_products()
{
    std::fill(d_products.begin(), d_products.end(), 0.0f);
    std::fill(d_powers.begin(), d_powers.end(), 0.0f);
    gr_complex *const bins = d_fft.get_outbuf(), *const ties = d_fft.get_inbuf();
    for (int segment = 0; segment < segments; segment++) {
        std::copy_n(&d_block[segment * d_size], d_size, d_fft.get_inbuf());
        d_fft.execute();
        bins[0] = 0; // a radio's DC
        const float gain = 1 / energy(bins, d_size);
        if (!std::isnormal(gain))
            continue;
        std::rotate_copy(
            bins, bins + (d_size + 1) / 2, bins + d_size, d_spectrum.begin());
        PACE_EACH_CARRIER (i, d_size)
            d_powers[i] += gain * squared(d_spectrum[i]);
        conjugate_products(&d_spectrum[symbols], &d_spectrum[0], d_size - symbols, ties);
        add_scaled(ties,
                   std::polar<float>(gain, -2 * M_PI * d_cycles * segment),
                   d_size - symbols,
                   d_products.data());
    }
}

bool dsss_detector::matches_barker()
{
    const int count = d_size - symbols;
    const float least = std::max(least_match, least_matched_bins / d_width);
    for (int bin = 0; bin < count; bin++)
        d_sums[bin + 1] = d_sums[bin] + d_powers[bin] * d_powers[bin + symbols];
    // A channel's centre may lie outside the band. The part that is matched stays inside.
    for (int centre = -pattern_len / 2; centre < count + pattern_len / 2;
         centre += offset_step) {
        const int first = std::clamp(centre - d_width / 2, 0, count - d_width);
        const gr_complex* const pattern =
            &d_pattern[wrapped(first - centre - symbols / 2, pattern_len)];
        const float most = d_width * (d_sums[first + d_width] - d_sums[first]);
        if (most > 0 &&
            squared(correlation(&d_products[first], pattern, d_width)) > least * most)
            return true;
    }
    return false;
}

} // namespace gr::pace::wifi
