// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/prefix_detector.h"

#include "sync/vector_math.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! More would cost time, and a clock's error would blur their sum.
constexpr size_t most_segments = 64;
//! Of a peak's power over that half a symbol away. A tone repeats everywhere.
constexpr float least_contrast = 1.7f;
//! The worst error that is searched for.
constexpr double worst_clock = 160e-6;

int median_repeat(const waveform& signal, int64_t first, int count)
{
    std::vector<int> lengths;
    for (int n = 0; n < count; n++)
        lengths.push_back(std::min(signal.repeat(first + n), signal.fft_len));
    std::sort(lengths.begin(), lengths.end());
    return lengths[(count - 1) / 2];
}

int hop_within(int segment_len)
{
    int hop = 1;
    while (8 * hop <= segment_len)
        hop *= 2;
    return hop;
}

} // namespace

prefix_detector::prefix_detector(const waveform& signal, int64_t first, int count)
    : d_fft_len(signal.fft_len),
      d_segment_len(median_repeat(signal, first, count)),
      d_hop(hop_within(d_segment_len)),
      d_symbol_len(signal.symbol_len),
      d_other_lags(std::lround(worst_clock * d_fft_len)),
      d_radius(std::max<int>(signal.symbol_len / 2 / d_hop, 1)),
      d_later((d_fft_len + d_other_lags + d_hop - 1) / d_hop),
      d_sums(d_hop, d_fft_len, signal.width)
{
    // From the last symbol back, as a twin's repeat covers that of the one before it.
    const int length = d_segment_len / d_hop * d_hop;
    int64_t taken = INT64_MAX;
    for (int64_t position = first + count - 1; position >= first; position--) {
        const int64_t body = signal.body(position) - signal.body(first);
        for (int64_t end = body; signal.sends_at(position) &&
                                 4 * (end - body + signal.repeat(position)) >= 3 * length;
             end -= length) {
            if (end <= taken)
                d_segments.push_back(std::lround(double(taken = end - length) / d_hop));
        }
    }
    if (d_segments.empty())
        d_segments.push_back(-length / d_hop);
    std::reverse(d_segments.begin(), d_segments.end());
    d_segments.resize(std::min(d_segments.size(), most_segments));
    d_lead = -d_segments[0];
    for (int& segment : d_segments)
        segment += d_lead;
    d_hops = d_segments.back() + length / d_hop;
}

const std::vector<prefix_detector::peak>& prefix_detector::scan(
    const antenna_samples& samples, int64_t first, int count, double least_strength)
{
    const int places = count / d_hop + 2 * d_radius;
    d_best.assign(places, 0.0f);
    d_powers.assign(places, 0.0f);
    d_lags.resize(places);
    for (int lag = d_fft_len - d_other_lags; lag <= d_fft_len + d_other_lags; lag++) {
        correlate(samples, first - reach_before(), places, lag);
        for (int place = 0; place < places; place++) {
            if (const float power = squared(d_totals[place]); power > d_powers[place]) {
                d_powers[place] = power;
                d_best[place] = d_totals[place];
                d_lags[place] = lag;
            }
        }
    }

    const double scale = double(d_sums.products_in(d_segment_len / d_hop)) *
                         samples.size() / d_segments.size();
    const float least_power = least_strength / scale;
    d_peaks.clear();
    for (int place = d_radius; place < places - d_radius; place++) {
        const float* const at = &d_powers[place];
        if (*at > least_power && *at > at[-1] && *at >= at[1] &&
            *at > least_contrast * std::min(at[-d_radius], at[d_radius]) &&
            std::max_element(at - d_radius, at + d_radius + 1) == at)
            d_peaks.push_back({ first + (place - d_radius) * d_hop,
                                std::arg(d_best[place]) / (2 * M_PI * d_fft_len),
                                *at * scale,
                                d_lags[place] });
    }
    return d_peaks;
}

bool prefix_detector::fits_other_length(const antenna_samples& samples, const peak& found)
{
    constexpr size_t fewest_segments = 4;
    if (d_segments.size() < fewest_segments)
        return false;
    correlate(samples, found.start - reach_before(), 2 * d_radius + 1, found.lag);
    const gr_complex undo =
        std::polar(1.0f, float(-2 * M_PI * found.cycles_per_sample * d_fft_len));
    std::vector<float> seen(d_coherences.size());
    for (size_t place = 0; place < seen.size(); place++)
        seen[place] = product(d_coherences[place], undo).real();
    double own = 0;
    for (const int segment : d_segments)
        own += seen[d_radius + segment] / d_segments.size();

    // A rival shares a symbol with the peak, and that is likely the best of either half.
    const int near = std::min(d_segment_len / d_hop / 2, d_radius);
    const size_t half = d_segments.size() / 2;
    for (const auto& [from, to] :
         { std::pair<size_t, size_t>(0, half), { half, d_segments.size() } }) {
        int pivot = d_radius + d_segments[from], shared = d_segments[from];
        for (size_t n = from; n < to; n++) {
            const auto middle = seen.begin() + d_radius + d_segments[n];
            if (const auto best = std::max_element(middle - near, middle + near + 1);
                *best > seen[pivot]) {
                pivot = best - seen.begin();
                shared = d_segments[n];
            }
        }
        for (int prefix = 1; prefix <= d_fft_len; prefix++) {
            const float scale = (d_fft_len + prefix) / d_symbol_len;
            float sum = 0, count = 0;
            for (const int segment : d_segments) {
                const int place = pivot + 0.5f + scale * (segment - shared);
                if (place >= 0 && place < int(seen.size())) {
                    sum += seen[place];
                    count++;
                }
            }
            // The told length may be a hop off, and chance has many trials.
            constexpr double clearly_more = 1.1, deviations = 3;
            const double chance =
                (1 - own * own) /
                std::sqrt(2 * count * d_sums.products_in(d_segment_len / d_hop));
            if (count >= fewest_segments &&
                sum / count > clearly_more * own + deviations * chance)
                return true;
        }
    }
    return false;
}

//! Sums the segments' correlation coefficients, for each place of the first.
PACE_WIDE_VECTORS void prefix_detector::correlate(const antenna_samples& samples,
                                                  int64_t first,
                                                  int places,
                                                  int lag)
{
    const int length = d_segment_len / d_hop, starts = places + d_segments.back();
    const int hops = starts + length - 1 + d_later;
    d_coherences.assign(starts, 0.0f);
    d_energies.assign(starts, 0.0f);
    for (const sample_buffer& antenna : samples) {
        const lagged_sums::sums* const running =
            d_sums.of(antenna.at(first, hops * d_hop), hops, lag).data();
        PACE_EACH_CARRIER (i, starts) {
            const lagged_sums::sums &from = running[i], &to = running[i + length];
            d_coherences[i] += gr_complex(to.real - from.real, to.imag - from.imag);
            d_energies[i] += to.energy - from.energy;
        }
    }
    constexpr float least_energy = 1e-36f;
    PACE_EACH_CARRIER (i, starts)
        d_coherences[i] *= d_energies[i] > least_energy ? 1 / d_energies[i] : 0.0f;
    d_totals.assign(places, 0.0f);
    float* const totals = reinterpret_cast<float*>(d_totals.data());
    for (const int segment : d_segments) {
        const float* const added = reinterpret_cast<const float*>(&d_coherences[segment]);
        PACE_EACH_CARRIER (i, 2 * places)
            totals[i] += added[i];
    }
}

} // namespace gr::pace
