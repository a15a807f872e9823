// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/kernel.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {
namespace {

float gather(const gr_complex* in,
             const int* bins,
             const gr_complex* factors,
             int count,
             gr_complex* out)
{
    float total = 0;
    for (int i = 0; i < count; i++) {
        out[i] = product(in[bins[i]], factors[i]);
        total += std::abs(out[i].real()) + std::abs(out[i].imag());
    }
    return total;
}

gr_complex row_product(const packed_stage& stage,
                       const packed_tile& tile,
                       int row,
                       const gr_complex* in)
{
    gr_complex sum = 0;
    for (int column = 0; column < tile.columns && !std::isnan(sum.real()); column++) {
        const float* parts = &stage.coefficients[tile.index(row, column)];
        const gr_complex weight(parts[0], tile.is_complex ? parts[1] : 0.0f);
        if (weight != 0.0f)
            sum += product(weight, in[tile.first_column + column]);
    }
    return sum;
}

void multiply(const packed_stage& stage,
              const gr_complex* ramp,
              batch_rows in,
              batch_rows out,
              int count)
{
    for (int symbol = 0; symbol < count; symbol++) {
        std::fill_n(out[symbol], stage.rows, gr_complex());
        for (const packed_tile& tile : stage.tiles) {
            for (int row = 0; row < tile.rows; row++) {
                const gr_complex sum = row_product(stage, tile, row, in[symbol]);
                const int at = tile.first_row + row;
                out[symbol][at] = ramp ? product(sum, ramp[at]) : sum;
            }
        }
    }
}

void weighted_sum(const gr_complex* const* terms,
                  const float* weights,
                  int count,
                  int size,
                  gr_complex* out)
{
    std::fill_n(out, size, gr_complex());
    for (int term = 0; term < count; term++) {
        for (int i = 0; i < size; i++)
            out[i] += weights[term] * terms[term][i];
    }
}

void turn(const gr_complex* in,
          const gr_complex* factors,
          gr_complex common,
          int count,
          gr_complex* out)
{
    for (int i = 0; i < count; i++)
        out[i] = product(product(factors[i], common), in[i]);
}

void inner_products(const std::complex<double>* a,
                    int a_columns,
                    const std::complex<double>* b,
                    int b_columns,
                    int length,
                    std::complex<double>* out)
{
    for (ptrdiff_t j = 0; j < b_columns; j++) {
        for (ptrdiff_t i = 0; i < a_columns; i++, out++) {
            *out = 0;
            for (int k = 0; k < length; k++)
                *out += product(std::conj(a[i * length + k]), b[j * length + k]);
        }
    }
}

void add_product(const std::complex<double>* a,
                 int rows,
                 int columns,
                 const std::complex<double>* b,
                 std::complex<double>* out)
{
    for (ptrdiff_t j = 0; j < columns; j++) {
        for (int i = 0; i < rows; i++)
            out[i] += product(a[j * rows + i], b[j]);
    }
}

void inverse_dfts(float* points, const gr_complex* turns, int size)
{
    for (int half = 1; half < size; half *= 2) {
        for (ptrdiff_t n = 0; n < size; n += (n + 1) % half ? 1 : half + 1) {
            float *const low = points + n * 2 * dft_lanes, *const high =
                                                               low + half * 2 * dft_lanes;
            for (int real = 0, imag = dft_lanes; real < dft_lanes; real++, imag++) {
                const gr_complex turned = product(turns[n % half * (size / (2 * half))],
                                                  { high[real], high[imag] });
                high[real] = low[real] - turned.real();
                high[imag] = low[imag] - turned.imag();
                low[real] += turned.real();
                low[imag] += turned.imag();
            }
        }
    }
}

} // namespace

const kernel plain_kernel{ "plain", gather,         multiply,    weighted_sum,
                           turn,    inner_products, add_product, inverse_dfts };

} // namespace gr::pace
