// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/complex_math.h"
#include "kernel/packed_weights.h"

#include <string>

namespace gr::pace {

//! Symbols that go through a filter together, so that each weight is loaded once for all.
constexpr int max_batch = 8;

//! Transforms that run side by side.
constexpr int dft_lanes = 8;

//! Vectors of a batch, one for each symbol.
using batch_rows = gr_complex* const*;

//! The arithmetic, for one instruction set. A symbol's result never depends on its batch.
struct kernel {
    const char* name;

    /*!
     * out[i] = in[bins[i]] * factors[i]. `bins`, `factors` and `out` are padded.
     * Returns the sum of the magnitudes of all parts, which is NaN if any of them is.
     */
    float (*gather)(const gr_complex* in,
                    const int* bins,
                    const gr_complex* factors,
                    int count,
                    gr_complex* out);

    //! out[s] = ramp * (stage in[s]) for `count` symbols. `ramp` may be null.
    void (*multiply)(const packed_stage& stage,
                     const gr_complex* ramp,
                     batch_rows in,
                     batch_rows out,
                     int count);

    //! out[i] = the sum of weights[t] * terms[t][i]. The terms and `out` are padded.
    void (*weighted_sum)(const gr_complex* const* terms,
                         const float* weights,
                         int count,
                         int size,
                         gr_complex* out);

    //! out[i] = factors[i] * common * in[i]. Nothing is padded, and `in` may be `out`.
    void (*turn)(const gr_complex* in,
                 const gr_complex* factors,
                 gr_complex common,
                 int count,
                 gr_complex* out);

    //! out = a^H b, for matrices of `length` rows, all stored column by column.
    void (*inner_products)(const std::complex<double>* a,
                           int a_columns,
                           const std::complex<double>* b,
                           int b_columns,
                           int length,
                           std::complex<double>* out);

    //! out += a b, for a matrix that is stored column by column, and a vector.
    void (*add_product)(const std::complex<double>* a,
                        int rows,
                        int columns,
                        const std::complex<double>* b,
                        std::complex<double>* out);

    /*!
     * Inverse DFTs in place, unscaled, from bit-reversed order. Each of `size` points is
     * `dft_lanes` real parts and as many imaginary ones. `turns` are the first half of
     * the roots of 1.
     */
    void (*inverse_dfts)(float* points, const gr_complex* turns, int size);
};

//! Plain loops. Unlike the others it skips zero weights, so NaN spreads no further than
//! it must.
extern const kernel plain_kernel;

//! The kernels that this processor runs: the fastest first, the plain one last.
PACE_API const std::vector<kernel>& available_kernels();

} // namespace gr::pace
