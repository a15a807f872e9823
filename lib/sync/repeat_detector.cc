// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/repeat_detector.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {
namespace {

//! For each position. The matcher's work on these is a small part of the whole.
constexpr double false_alarm_rate = 2e-3;
//! That of a preamble about 7 dB above the noise.
constexpr double distinct_coherence = 0.7;
constexpr int positions_at_once = 256;

//! A power of two, up to an eighth of a symbol, that divides every distance.
int hop_for(const repeat_spec& spec, int fft_len)
{
    const int distances = spec.lag | (spec.count > 1 ? spec.period | spec.length : 0);
    int hop = 1;
    while (2 * hop <= std::min(fft_len / 8, spec.length / 2) &&
           distances % (2 * hop) == 0)
        hop *= 2;
    return hop;
}

//! In noise, the squared coefficient of n products passes t with a chance of (1 - t)^(n -
//! 1).
double least_coherence(double products)
{
    return std::min(1 - std::pow(false_alarm_rate, 1 / std::max(products - 1, 1.0)),
                    distinct_coherence);
}

} // namespace

repeat_detector::repeat_detector(const repeat_spec& spec, int fft_len, int width)
    : d_spec(spec),
      d_hop(hop_for(spec, fft_len)),
      d_span((spec.count - 1) * spec.period + spec.length + spec.lag),
      d_peak_radius(std::max(spec.length, spec.lag)),
      d_sums(d_hop, fft_len, width),
      d_least_coherence(
          least_coherence(spec.count * d_sums.products_in(spec.length / d_hop)))
{
}

void repeat_detector::reset()
{
    // A stream may begin a little way into a preamble.
    d_next = d_rise = -d_peak_radius / 2 / d_hop * d_hop;
    d_last_coherence = 0;
    d_peak.reset();
}

void repeat_detector::scan(const sample_buffer& samples, std::deque<repeat>& found)
{
    const int span = (d_span + d_hop - 1) / d_hop, length = d_spec.length / d_hop,
              period = d_spec.period / d_hop;
    while (true) {
        const int64_t ready = (samples.end() - d_next) / d_hop - span + 1;
        const int positions = std::min<int64_t>(ready, std::max(positions_at_once, span));
        if (positions <= 0)
            return;
        const int hops = positions + span - 1;
        const std::vector<sums>& running =
            d_sums.of(samples.at(d_next, hops * d_hop), hops, d_spec.lag);
        for (int position = 0; position < positions; position++, d_next += d_hop) {
            sums total{ };
            for (int n = 0; n < d_spec.count; n++) {
                const sums &first = running[position + n * period],
                           &end = (&first)[length];
                total = { total.real + end.real - first.real,
                          total.imag + end.imag - first.imag,
                          total.energy + end.energy - first.energy };
            }
            judge({ total.real, total.imag }, total.energy, found);
        }
    }
}

inline void repeat_detector::judge(std::complex<double> correlation,
                                   double energy,
                                   std::deque<repeat>& found)
{
    if (d_peak && d_next - d_peak->start > d_peak_radius) {
        found.push_back(*d_peak);
        d_peak.reset();
    }
    const double power =
        correlation.real() * correlation.real() + correlation.imag() * correlation.imag();
    if (!(power > d_least_coherence * energy * energy && energy > 0)) {
        d_last_coherence = 0;
        d_rise = d_next;
        return;
    }
    const double coherence = power / (energy * energy);
    if (coherence > (d_peak ? d_peak_coherence : d_last_coherence)) {
        d_peak_coherence = coherence;
        d_peak = repeat{ d_next,
                         std::arg(correlation) / (2 * M_PI * d_spec.lag),
                         coherence > distinct_coherence && d_next - d_rise <= d_span };
    }
    d_last_coherence = coherence;
}

} // namespace gr::pace
