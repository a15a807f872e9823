// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/band_edges.h"

#include "sync/vector_math.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {

band_edges::band_edges(const std::vector<bool>& is_used)
    : d_size(is_used.size()),
      d_sums(2 * d_size + 1)
{
    for (int bin = 0; bin < d_size; bin++) {
        if (!is_used[bin])
            continue;
        if (d_runs.empty() || d_runs.back().second < bin)
            d_runs.emplace_back(bin, bin);
        d_runs.back().second++;
        d_used++;
    }
}

void band_edges::weigh(const std::vector<float>& powers, int symbols)
{
    // Spurs and strong carriers then count for no more than others do.
    std::vector<float> sorted = powers;
    std::nth_element(
        sorted.begin(), sorted.begin() + d_used / 2, sorted.end(), std::greater());
    const float limit = sorted[d_used / 2];
    d_symbols = std::isnormal(limit) && d_used < d_size ? symbols : 0;
    // A transmitter's own sidelobes fill the empty bins to about this share.
    constexpr double leakage = 1e-3;
    for (int bin = 0; d_symbols && bin < 2 * d_size; bin++)
        d_sums[bin + 1] =
            d_sums[bin] + std::min(1.0f, powers[bin % d_size] / limit) + leakage;
}

double band_edges::at(int shift) const
{
    if (d_symbols == 0)
        return 0;
    const double* const sums = &d_sums[wrapped(shift, d_size)];
    double inside = 0;
    for (const auto& [first, end] : d_runs)
        inside += sums[end] - sums[first];
    const int unused = d_size - d_used;
    // An empty part that is louder than the band is no sign of the band.
    inside = std::max(inside, d_sums[d_size] * d_used / d_size);
    return -d_symbols *
           (d_used * std::log(inside) + unused * std::log(d_sums[d_size] - inside));
}

} // namespace gr::pace
