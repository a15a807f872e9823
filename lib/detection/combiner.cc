// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/combiner.h"

#include "kernel/carrier_values.h"

#include <gnuradio/pace/equalizer.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::pace {
namespace {

//! Single precision cannot invert a system whose noise is under this share of its signal.
constexpr float least_noise_share = 1e-6;
constexpr float largest = std::numeric_limits<float>::max(),
                smallest = std::numeric_limits<float>::min();

PACE_ALWAYS_INLINE float power_at(const complex_cells& a, size_t k)
{
    return a.real[k] * a.real[k] + a.imag[k] * a.imag[k];
}

//! to += sign a b, or with `conjugate` sign conj(a) b.
template <bool conjugate>
PACE_ALWAYS_INLINE void
add_product(complex_cells& to, float sign, const complex_cells& a, const complex_cells& b)
{
    PACE_EACH_CARRIER (k, combined_cells) {
        const float imag = conjugate ? -a.imag[k] : a.imag[k];
        to.real[k] += sign * (a.real[k] * b.real[k] - imag * b.imag[k]);
        to.imag[k] += sign * (a.real[k] * b.imag[k] + imag * b.real[k]);
    }
}

//! By 0, even NaN becomes 0.
PACE_ALWAYS_INLINE void scale(complex_cells& values, const real_cells& by)
{
    PACE_EACH_CARRIER (k, combined_cells) {
        values.real[k] = by[k] > 0 ? values.real[k] * by[k] : 0.0f;
        values.imag[k] = by[k] > 0 ? values.imag[k] * by[k] : 0.0f;
    }
}

//! Cholesky's factor L, in place, and the inverses of its diagonal, which starts as the
//! matrix's. No pivot is under `least`.
template <size_t most>
PACE_ALWAYS_INLINE void factorise(int size,
                                  complex_cells (&lower)[most][most],
                                  real_cells (&diagonal)[most],
                                  float least)
{
    for (int j = 0; j < size; j++) {
        for (int m = 0; m < j; m++) {
            PACE_EACH_CARRIER (k, combined_cells)
                diagonal[j][k] -= power_at(lower[j][m], k);
        }
        PACE_EACH_CARRIER (k, combined_cells)
            diagonal[j][k] =
                1 / std::sqrt(diagonal[j][k] > least ? diagonal[j][k] : least);
        for (int i = j + 1; i < size; i++) {
            for (int m = 0; m < j; m++)
                add_product<true>(lower[i][j], -1, lower[j][m], lower[i][m]);
            scale(lower[i][j], diagonal[j]);
        }
    }
}

//! Multiplies a column by the inverse of L.
template <size_t most>
PACE_ALWAYS_INLINE void substitute(int size,
                                   const complex_cells (&lower)[most][most],
                                   const real_cells (&inverses)[most],
                                   complex_cells* column)
{
    for (int i = 0; i < size; i++) {
        for (int m = 0; m < i; m++)
            add_product<false>(column[i], -1, lower[i][m], column[m]);
        scale(column[i], inverses[i]);
    }
}

PACE_ALWAYS_INLINE void
inner(int size, const complex_cells* a, const complex_cells* b, complex_cells& out)
{
    PACE_EACH_CARRIER (k, combined_cells) {
        out.real[k] = a->real[k] * b->real[k] + a->imag[k] * b->imag[k];
        out.imag[k] = a->real[k] * b->imag[k] - a->imag[k] * b->real[k];
    }
    for (int i = 1; i < size; i++)
        add_product<true>(out, 1, a[i], b[i]);
}

//! The closed form of `solve`, for one of two layers.
PACE_ALWAYS_INLINE void
solve_one_of_two(const matched_cells& given, int own, detected_cells& out)
{
    const int other = 1 - own;
    const complex_cells &cross = given.gram[1][0], &mine = given.matched[own],
                        &theirs = given.matched[other];
    PACE_EACH_CARRIER (k, combined_cells) {
        const float power = given.gram[own][own].real[k],
                    rival = given.gram[other][other].real[k];
        const float apart = power * rival - power_at(cross, k),
                    gain = (apart > 0 ? apart : 0.0f) + power, inverse = 1 / gain;
        const float cross_imag = own ? cross.imag[k] : -cross.imag[k];
        const float real = inverse *
                           ((rival + 1) * mine.real[k] - cross.real[k] * theirs.real[k] +
                            cross_imag * theirs.imag[k]),
                    imag = inverse *
                           ((rival + 1) * mine.imag[k] - cross.real[k] * theirs.imag[k] -
                            cross_imag * theirs.real[k]),
                    variance = inverse * (rival + 1);
        const bool is_sound = (variance < equalizer::erased_variance) &
                              (real * real + imag * imag < largest);
        out.symbols[own].real[k] = is_sound ? real : 0.0f;
        out.symbols[own].imag[k] = is_sound ? imag : 0.0f;
        out.variances[own][k] = is_sound ? variance : equalizer::erased_variance;
    }
}

} // namespace

PACE_WIDE_VECTORS void match(received_cells& given, matched_cells& out)
{
    const int antennas = given.antennas, layers = out.layers = given.layers;
    real_cells sizes[max_antennas];
    for (int i = 0; i < antennas; i++) {
        real_cells signal;
        PACE_EACH_CARRIER (k, combined_cells)
            signal[k] = power_at(given.channel[0][i], k);
        for (int layer = 1; layer < layers; layer++) {
            PACE_EACH_CARRIER (k, combined_cells)
                signal[k] += power_at(given.channel[layer][i], k);
        }
        PACE_EACH_CARRIER (k, combined_cells) {
            const float noise = given.variances[i][k] + least_noise_share * signal[k];
            const bool is_sound = (given.variances[i][k] >= 0) & (noise > smallest) &
                                  (noise < equalizer::erased_variance) &
                                  (power_at(given.symbols[i], k) < largest);
            sizes[i][k] = is_sound ? 1 / std::sqrt(noise) : 0.0f;
        }
        scale(given.symbols[i], sizes[i]);
        for (int layer = 0; layer < layers; layer++)
            scale(given.channel[layer][i], sizes[i]);
    }
    if (given.is_correlated) {
        for (int i = 0; i < antennas; i++) {
            std::fill_n(given.variances[i], combined_cells, 1.0f);
            for (int j = 0; j < i; j++) {
                scale(given.covariance[i][j], sizes[i]);
                scale(given.covariance[i][j], sizes[j]);
            }
        }
        factorise(antennas, given.covariance, given.variances, least_noise_share);
        substitute(antennas, given.covariance, given.variances, given.symbols);
        for (int layer = 0; layer < layers; layer++)
            substitute(antennas, given.covariance, given.variances, given.channel[layer]);
    }
    for (int i = 0; i < layers; i++) {
        inner(antennas, given.channel[i], given.symbols, out.matched[i]);
        for (int j = 0; j <= i; j++)
            inner(antennas, given.channel[i], given.channel[j], out.gram[i][j]);
    }
}

// The first cell has h0 x0 - h1 conj(x1), and the second h0 x1 + h1 conj(x0).
PACE_WIDE_VECTORS void join_pairs(matched_cells& first, const matched_cells& second)
{
    PACE_EACH_CARRIER (k, combined_cells) {
        first.gram[0][0].real[k] += second.gram[1][1].real[k];
        first.gram[1][1].real[k] += second.gram[0][0].real[k];
        first.gram[1][0].set(k, second.gram[1][0][k] - first.gram[1][0][k]);
        first.matched[0].set(k, first.matched[0][k] + std::conj(second.matched[1][k]));
        first.matched[1].set(k, std::conj(second.matched[0][k]) - first.matched[1][k]);
    }
}

// With G the Gram matrix and B = (G + I)^-1, a layer's estimate has the bias (B G)_ii,
// and the variance B_ii over that.
PACE_WIDE_VECTORS void solve(const matched_cells& given, detected_cells& out)
{
    const int layers = given.layers;
    if (layers == 2) {
        solve_one_of_two(given, 0, out);
        solve_one_of_two(given, 1, out);
        return;
    }
    complex_cells lower[max_ports][max_ports], matched[max_ports];
    real_cells diagonal[max_ports];
    for (int i = 0; i < layers; i++) {
        matched[i] = given.matched[i];
        std::copy_n(given.gram[i], i, lower[i]);
        PACE_EACH_CARRIER (k, combined_cells)
            diagonal[i][k] = given.gram[i][i].real[k] + 1;
    }
    factorise(layers, lower, diagonal, 1);
    substitute(layers, lower, diagonal, matched);
    for (int layer = 0; layer < layers; layer++) {
        complex_cells unit[max_ports], column[max_ports], left, bias;
        for (int i = 0; i < layers; i++) {

            column[i] = i >= layer ? given.gram[i][layer] : given.gram[layer][i];
            PACE_EACH_CARRIER (k, combined_cells) {
                unit[i].set(k, i == layer);
                column[i].imag[k] *= i >= layer ? 1 : -1;
            }
        }
        substitute(layers, lower, diagonal, unit);
        substitute(layers, lower, diagonal, column);
        inner(layers, unit, unit, left);
        inner(layers, unit, column, bias);
        inner(layers, unit, matched, out.symbols[layer]);
        real_cells unbias;
        PACE_EACH_CARRIER (k, combined_cells) {
            // Each of the two forms is exact where the other cancels.
            const float share = left.real[k] < 0.5f ? 1 - left.real[k] : bias.real[k],
                        inverse = 1 / share;
            const bool is_sound =
                (share > 1 / equalizer::erased_variance) &
                (left.real[k] * inverse < equalizer::erased_variance) &
                (power_at(out.symbols[layer], k) * inverse * inverse < largest);
            unbias[k] = is_sound ? inverse : 0.0f;
            out.variances[layer][k] =
                is_sound ? left.real[k] * inverse : equalizer::erased_variance;
        }
        scale(out.symbols[layer], unbias);
    }
}

} // namespace gr::pace
