// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/nr/correlator.h"

#include "kernel/carrier_values.h"
#include "kernel/require.h"
#include "sync/vector_math.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::pace::nr {
namespace {

constexpr int segment_len = 2048;
//! Where a segment is this much quieter than its mean, rounding could pass for a match.
constexpr double quietest = 1e-9;

//! Returns how many are above `least`.
PACE_WIDE_VECTORS int
scaled_powers(const float* parts, const float* scales, int count, float least, float* out)
{
    int above = 0;
    PACE_EACH_CARRIER (n, count) {
        out[n] = (parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1]) *
                 scales[n];
        above += out[n] > least;
    }
    return above;
}

} // namespace

correlator::correlator(const gr_complex* patterns, int count, int length)
    : d_length(length),
      d_forward(segment_len),
      d_inverse(segment_len),
      d_scales(segment_len),
      d_shares(segment_len + 2)
{
    require(0 < length && length <= segment_len / 2, "a pattern has 1 to 1024 values");
    gr_complex* const in = d_forward.get_inbuf();
    for (int row = 0; row < count; row++, patterns += length) {
        std::fill(std::copy_n(patterns, length, in), in + segment_len, 0.0f);
        d_forward.execute();
        const float gain = 1 / (segment_len * std::sqrt(energy(patterns, length)));
        auto& filter = d_filters.emplace_back(segment_len);
        for (int bin = 0; bin < segment_len; bin++)
            filter[bin] = gain * std::conj(d_forward.get_outbuf()[bin]);
    }
}

void correlator::measure_energies(int positions)
{
    const gr_complex* const in = d_forward.get_inbuf();
    const double floor = quietest * energy(in, segment_len) + 1e-30;
    const auto power = [in](int n) -> double {
        return in[n].real() * in[n].real() + in[n].imag() * in[n].imag();
    };
    double sum = 0;
    for (int n = 0; n < d_length - 1; n++)
        sum += power(n);
    for (int n = 0; n < positions; n++) {
        sum += power(n + d_length - 1);
        d_scales[n] = 1 / float(sum + floor);
        sum -= power(n);
    }
}

std::vector<correlator::peak>
correlator::peaks(const gr_complex* values, size_t count, float least_share)
{
    const std::lock_guard lock(d_mutex);
    std::vector<peak> found;
    gr_complex* const in = d_forward.get_inbuf();
    const auto* const parts = reinterpret_cast<const float*>(d_inverse.get_outbuf());
    float* const shares = d_shares.data() + 1;
    for (size_t first = 0; first + d_length <= count;
         first += segment_len - d_length + 1) {
        const int taken = std::min<size_t>(count - first, segment_len);
        const int positions = taken - d_length + 1;
        std::fill(std::copy_n(values + first, taken, in), in + segment_len, 0.0f);
        measure_energies(positions);
        d_forward.execute();
        shares[positions] = 0;
        for (int pattern = 0; pattern < int(d_filters.size()); pattern++) {
            volk_32fc_x2_multiply_32fc(d_inverse.get_inbuf(),
                                       d_forward.get_outbuf(),
                                       d_filters[pattern].data(),
                                       segment_len);
            d_inverse.execute();
            int left =
                scaled_powers(parts, d_scales.data(), positions, least_share, shares);
            for (int n = 0; left; n++) {
                if (!(shares[n] > least_share))
                    continue;
                left--;
                if (shares[n] > shares[n - 1] && shares[n] >= shares[n + 1])
                    found.push_back({ int64_t(first + n), pattern, shares[n] });
            }
        }
    }
    return found;
}

} // namespace gr::pace::nr
