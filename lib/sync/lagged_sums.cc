// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/lagged_sums.h"

#include "kernel/carrier_values.h"

#include <algorithm>

namespace gr::pace {

lagged_sums::lagged_sums(int hop, int fft_len, int width)
    : d_hop(hop),
      // Each hop's mean holds DC and a transmitter's leakage. It is taken out if that
      // costs under a quarter of the signal.
      d_removes_mean(width * hop > 4 * fft_len)
{
}

PACE_WIDE_VECTORS const std::vector<lagged_sums::sums>&
lagged_sums::of(const gr_complex* samples, int hops, int distance)
{
    const size_t count = size_t(hops) * d_hop, lag = distance;
    for (std::vector<float>& part : d_parts)
        part.resize(std::max(part.size(), count));
    d_spare.resize(d_parts[0].size());
    auto& [real, imag, energy, product_real, product_imag] = d_parts;
    PACE_EACH_CARRIER (i, count) {
        real[i] = samples[i].real();
        imag[i] = samples[i].imag();
        energy[i] = squared(samples[i]);
    }
    PACE_EACH_CARRIER (i, count - lag) {
        product_real[i] = real[i + lag] * real[i] + imag[i + lag] * imag[i];
        product_imag[i] = imag[i + lag] * real[i] - real[i + lag] * imag[i];
    }
    for (std::vector<float>& part : d_parts) {
        for (size_t size = count / 2; size >= size_t(hops); size /= 2) {
            PACE_EACH_CARRIER (i, size)
                d_spare[i] = part[2 * i] + part[2 * i + 1];
            part.swap(d_spare);
        }
    }

    // This much energy stays, so that the rounding of a constant does not look like a
    // signal.
    constexpr float rounding = 1e-5f;
    const float share = d_removes_mean ? 1.0f / d_hop : 0;
    const size_t later = (lag + d_hop - 1) / d_hop, products = hops - later;
    PACE_EACH_CARRIER (i, products) {
        product_real[i] -=
            share * (real[i + later] * real[i] + imag[i + later] * imag[i]);
        product_imag[i] -=
            share * (imag[i + later] * real[i] - real[i + later] * imag[i]);
    }
    PACE_EACH_CARRIER (i, hops)
        energy[i] -= share * (1 - rounding) * (real[i] * real[i] + imag[i] * imag[i]);
    d_sums.resize(products + 1);
    sums total = d_sums[0] = { };
    for (size_t i = 0; i < products; i++)
        d_sums[i + 1] = total = { total.real + product_real[i],
                                  total.imag + product_imag[i],
                                  total.energy + 0.5f * (energy[i] + energy[i + later]) };
    return d_sums;
}

} // namespace gr::pace
