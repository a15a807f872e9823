// SPDX-License-Identifier: GPL-3.0-or-later
// Highway compiles this file once for each instruction set, and picks one at run time.
#include "kernel/kernel.h"
#include "kernel/simd_targets.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/kernel_simd.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

// Unless these loops are unrolled early, GCC keeps the sums in memory.
#define PACE_EACH(index, count)                                                          \
    _Pragma("GCC unroll 8") for (int index = 0; index < count; index++)

HWY_BEFORE_NAMESPACE();
namespace gr::pace::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR

// One lane cannot hold a complex value.
kernel target_kernel() { return plain_kernel; }

#else

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, 2 * panel_rows> floats;
using vec = hn::Vec<decltype(floats)>;
constexpr int vec_rows = hn::MaxLanes(floats) / 2;

// Two vectors of rows for each symbol: half of the registers hold sums.
constexpr int symbols_at_once = HWY_ARCH_X86 && vec_rows < 8 ? 4 : 8;

HWY_INLINE vec load(const gr_complex* from)
{
    return hn::LoadU(floats, reinterpret_cast<const float*>(from));
}

HWY_INLINE void store(vec values, gr_complex* to)
{
    hn::StoreU(values, floats, reinterpret_cast<float*>(to));
}

HWY_INLINE vec broadcast(const gr_complex* value)
{
    uint64_t both_parts;
    std::memcpy(&both_parts, value, sizeof both_parts);
    const hn::Repartition<uint64_t, decltype(floats)> pairs;
    return hn::BitCast(floats, hn::Set(pairs, both_parts));
}

HWY_INLINE vec negate_real_parts(vec values)
{
    return hn::Xor(values, hn::OddEven(hn::Zero(floats), hn::Set(floats, -0.0f)));
}

//! Complex factors, spread out once to multiply several vectors.
struct factor {
    vec real, signed_imag;

    HWY_INLINE explicit factor(vec values)
        : real(hn::DupEven(values)),
          signed_imag(negate_real_parts(hn::DupOdd(values)))
    {
    }
    HWY_INLINE vec times(vec values) const
    {
        return hn::MulAdd(
            values, real, hn::Mul(hn::Reverse2(floats, values), signed_imag));
    }
};

//! Loads joined in registers beat gather instructions on most processors.
template <typename Tag>
HWY_INLINE hn::Vec<Tag> load_bins(Tag tag, const gr_complex* in, const int* bins)
{
    constexpr int count = hn::MaxLanes(Tag()) / 2;
    if constexpr (count == 1) {
        return hn::LoadU(tag, reinterpret_cast<const float*>(in + *bins));
    } else {
        const hn::Half<Tag> half;
        return hn::Combine(
            tag, load_bins(half, in, bins + count / 2), load_bins(half, in, bins));
    }
}

float gather(const gr_complex* in,
             const int* bins,
             const gr_complex* factors,
             int count,
             gr_complex* out)
{
    vec total = hn::Zero(floats);
    for (int i = 0; i < count; i += vec_rows) {
        const vec scaled =
            factor(load(factors + i)).times(load_bins(floats, in, bins + i));
        store(scaled, out + i);
        total = hn::Add(total, hn::Abs(scaled));
    }
    return hn::GetLane(hn::SumOfLanes(floats, total));
}

//! The sums of V vectors of a tile's rows for S symbols, kept in registers.
template <int V, int S>
struct block {
    vec sums[V][S];
    const float* weights[V];
    const gr_complex* inputs[S];

    HWY_INLINE
    block(const packed_stage& stage, const packed_tile& tile, int row, batch_rows in)
    {
        PACE_EACH (v, V) {
            weights[v] = &stage.coefficients[tile.index(row + v * vec_rows, 0)];
            PACE_EACH (s, S)
                sums[v][s] = hn::Zero(floats);
        }
        PACE_EACH (s, S)
            inputs[s] = in[s] + tile.first_column;
    }

    HWY_INLINE vec step_weights(int v, ptrdiff_t step) const
    {
        return hn::Load(floats, weights[v] + step * packed_tile::step_floats);
    }

    template <bool odd>
    HWY_INLINE void add_real_column(ptrdiff_t step)
    {
        vec column[V];
        PACE_EACH (v, V)
            column[v] = odd ? hn::DupOdd(step_weights(v, step))
                            : hn::DupEven(step_weights(v, step));
        PACE_EACH (s, S) {
            const vec input = broadcast(inputs[s] + 2 * step + odd);
            PACE_EACH (v, V)
                sums[v][s] = hn::MulAdd(column[v], input, sums[v][s]);
        }
    }

    HWY_INLINE void add_real(int columns)
    {
        for (ptrdiff_t step = 0; step < columns / 2; step++) {
            add_real_column<false>(step);
            add_real_column<true>(step);
        }
        if (columns % 2)
            add_real_column<false>(columns / 2);
    }

    HWY_INLINE void add_complex(int columns)
    {
        for (ptrdiff_t step = 0; step < columns; step++) {
            vec column[V], column_times_j[V];
            PACE_EACH (v, V) {
                column[v] = step_weights(v, step);
                column_times_j[v] = negate_real_parts(hn::Reverse2(floats, column[v]));
            }
            PACE_EACH (s, S) {
                const vec real = hn::Set(floats, inputs[s][step].real());
                const vec imag = hn::Set(floats, inputs[s][step].imag());
                PACE_EACH (v, V) {
                    sums[v][s] = hn::MulAdd(column[v], real, sums[v][s]);
                    sums[v][s] = hn::MulAdd(column_times_j[v], imag, sums[v][s]);
                }
            }
        }
    }

    //! Rows past a tile's end are zeros, which later tiles overwrite.
    HWY_INLINE void write(const gr_complex* ramp, batch_rows out, ptrdiff_t row)
    {
        if (ramp) {
            PACE_EACH (v, V) {
                const factor turn(load(ramp + row + v * vec_rows));
                PACE_EACH (s, S)
                    sums[v][s] = turn.times(sums[v][s]);
            }
        }
        PACE_EACH (s, S) {
            gr_complex* const to = out[s] + row;
            PACE_EACH (v, V)
                store(sums[v][s], to + v * vec_rows);
        }
    }
};

template <int V, int S>
HWY_INLINE void multiply_block(const packed_stage& stage,
                               const packed_tile& tile,
                               int row,
                               const gr_complex* ramp,
                               batch_rows in,
                               batch_rows out,
                               int out_row)
{
    block<V, S> part(stage, tile, row, in);
    if (tile.is_complex)
        part.add_complex(tile.columns);
    else
        part.add_real(tile.columns);
    part.write(ramp, out, out_row);
}

//! The last rows of a stage, where a whole vector would reach past the output.
template <int S>
HWY_NOINLINE void multiply_tail(const packed_stage& stage,
                                const packed_tile& tile,
                                int row,
                                const gr_complex* ramp,
                                batch_rows in,
                                batch_rows out)
{
    const int at = tile.first_row + row;
    gr_complex tail[S][vec_rows];
    gr_complex* tails[S];
    for (int s = 0; s < S; s++)
        tails[s] = tail[s];
    multiply_block<1, S>(stage, tile, row, ramp ? ramp + at : nullptr, in, tails, 0);
    for (int s = 0; s < S; s++)
        std::copy_n(tail[s], stage.rows - at, out[s] + at);
}

template <int S>
void multiply_tile(const packed_stage& stage,
                   const packed_tile tile,
                   const gr_complex* ramp,
                   batch_rows in,
                   batch_rows out)
{
    const int room = stage.rows - tile.first_row;
    int row = 0;
    // One symbol's two sums would leave the multipliers waiting on their own results.
    if constexpr (S <= 2) {
        for (; row + 3 * vec_rows < tile.rows && row + 4 * vec_rows <= room;
             row += 4 * vec_rows)
            multiply_block<4, S>(stage, tile, row, ramp, in, out, tile.first_row + row);
    }
    for (; row + vec_rows < tile.rows && row + 2 * vec_rows <= room; row += 2 * vec_rows)
        multiply_block<2, S>(stage, tile, row, ramp, in, out, tile.first_row + row);
    if (row < tile.rows && row + vec_rows <= room) {
        multiply_block<1, S>(stage, tile, row, ramp, in, out, tile.first_row + row);
        row += vec_rows;
    }
    if (row < tile.rows)
        multiply_tail<S>(stage, tile, row, ramp, in, out);
}

//! Takes the symbols S at a time, and the rest in ever smaller groups.
template <int S>
HWY_INLINE void multiply_groups(const packed_stage& stage,
                                const packed_tile& tile,
                                const gr_complex* ramp,
                                batch_rows in,
                                batch_rows out,
                                int count)
{
    for (; count >= S; count -= S, in += S, out += S)
        multiply_tile<S>(stage, tile, ramp, in, out);
    if constexpr (S > 1)
        multiply_groups<S / 2>(stage, tile, ramp, in, out, count);
}

//! Gaps are short, and a call to memset would cost more than the stores.
HWY_INLINE void clear(gr_complex* to, int count)
{
    if (count < vec_rows) {
        std::fill_n(to, count, gr_complex());
        return;
    }
    const vec zero = hn::Zero(floats);
    for (int i = 0; i < count - vec_rows; i += vec_rows)
        store(zero, to + i);
    store(zero, to + count - vec_rows);
}

void multiply(const packed_stage& stage,
              const gr_complex* ramp,
              batch_rows in,
              batch_rows out,
              int count)
{
    int written = 0;
    const auto clear_up_to = [&](int end) {
        for (int s = 0; s < count && written < end; s++)
            clear(out[s] + written, end - written);
    };
    for (const packed_tile& tile : stage.tiles) {
        clear_up_to(tile.first_row);
        multiply_groups<symbols_at_once>(stage, tile, ramp, in, out, count);
        written = tile.first_row + tile.rows;
    }
    clear_up_to(stage.rows);
}

//! Takes the values V vectors at a time, and the rest in ever smaller groups.
template <int V>
HWY_INLINE void weighted_sum_from(int first,
                                  const gr_complex* const* terms,
                                  const float* weights,
                                  int count,
                                  int size,
                                  gr_complex* out)
{
    for (; first + (V - 1) * vec_rows < size; first += V * vec_rows) {
        vec sums[V];
        PACE_EACH (v, V)
            sums[v] = hn::Zero(floats);
        for (int term = 0; term < count; term++) {
            const vec weight = hn::Set(floats, weights[term]);
            PACE_EACH (v, V)
                sums[v] =
                    hn::MulAdd(weight, load(terms[term] + first + v * vec_rows), sums[v]);
        }
        PACE_EACH (v, V)
            store(sums[v], out + first + v * vec_rows);
    }
    if constexpr (V > 1)
        weighted_sum_from<V / 2>(first, terms, weights, count, size, out);
}

void weighted_sum(const gr_complex* const* terms,
                  const float* weights,
                  int count,
                  int size,
                  gr_complex* out)
{
    weighted_sum_from<8>(0, terms, weights, count, size, out);
}

void turn(const gr_complex* in,
          const gr_complex* factors,
          gr_complex common,
          int count,
          gr_complex* out)
{
    const factor all(broadcast(&common));
    int i = 0;
    for (; i + vec_rows <= count; i += vec_rows)
        store(factor(all.times(load(factors + i))).times(load(in + i)), out + i);
    if (i < count)
        plain_kernel.turn(in + i, factors + i, common, count - i, out + i);
}

void inverse_dfts(float* points, const gr_complex* turns, int size)
{
    constexpr hn::CappedTag<float, dft_lanes> lanes;
    constexpr ptrdiff_t point = 2 * dft_lanes;
    for (int half = 1; half < size; half *= 2) {
        const int stride = size / (2 * half);
        for (float* low = points; low < points + size * point; low += half * point) {
            for (int k = 0; k < half; k++, low += point) {
                const auto cosine = hn::Set(lanes, turns[k * stride].real()),
                           sine = hn::Set(lanes, turns[k * stride].imag());
                for (int lane = 0; lane < dft_lanes; lane += hn::MaxLanes(lanes)) {
                    float *const a = low + lane, *const b = a + half * point;
                    const auto a_real = hn::LoadU(lanes, a),
                               a_imag = hn::LoadU(lanes, a + dft_lanes),
                               b_real = hn::LoadU(lanes, b),
                               b_imag = hn::LoadU(lanes, b + dft_lanes);
                    const auto real =
                                   hn::NegMulAdd(sine, b_imag, hn::Mul(cosine, b_real)),
                               imag = hn::MulAdd(sine, b_real, hn::Mul(cosine, b_imag));
                    hn::StoreU(hn::Add(a_real, real), lanes, a);
                    hn::StoreU(hn::Add(a_imag, imag), lanes, a + dft_lanes);
                    hn::StoreU(hn::Sub(a_real, real), lanes, b);
                    hn::StoreU(hn::Sub(a_imag, imag), lanes, b + dft_lanes);
                }
            }
        }
    }
}

#if HWY_HAVE_FLOAT64

using wide = std::complex<double>;

template <int A, int B>
HWY_INLINE void
inner_block(const wide* a, const wide* b, ptrdiff_t length, wide* out, ptrdiff_t out_rows)
{
    constexpr hn::CappedTag<double, 8> doubles;
    constexpr int step = hn::MaxLanes(doubles) / 2;
    using doubles_vec = hn::Vec<decltype(doubles)>;
    doubles_vec straight[A][B], crossed[A][B];
    PACE_EACH (i, A) {
        PACE_EACH (j, B)
            straight[i][j] = crossed[i][j] = hn::Zero(doubles);
    }
    ptrdiff_t k = 0;
    for (; k + step <= length; k += step) {
        PACE_EACH (j, B) {
            const auto right =
                hn::LoadU(doubles, reinterpret_cast<const double*>(b + j * length + k));
            const auto swapped = hn::Reverse2(doubles, right);
            PACE_EACH (i, A) {
                const auto left = hn::LoadU(
                    doubles, reinterpret_cast<const double*>(a + i * length + k));
                straight[i][j] = hn::MulAdd(left, right, straight[i][j]);
                crossed[i][j] = hn::MulAdd(left, swapped, crossed[i][j]);
            }
        }
    }
    PACE_EACH (j, B) {
        PACE_EACH (i, A) {
            const auto imag = hn::OddEven(hn::Neg(crossed[i][j]), crossed[i][j]);
            wide sum(hn::GetLane(hn::SumOfLanes(doubles, straight[i][j])),
                     hn::GetLane(hn::SumOfLanes(doubles, imag)));
            for (ptrdiff_t rest = k; rest < length; rest++)
                sum += product(std::conj(a[i * length + rest]), b[j * length + rest]);
            out[j * out_rows + i] = sum;
        }
    }
}

template <int B>
HWY_INLINE void
inner_columns(const wide* a, int a_columns, const wide* b, ptrdiff_t length, wide* out)
{
    int i = 0;
    for (; i + 2 <= a_columns; i += 2)
        inner_block<2, B>(a + i * length, b, length, out + i, a_columns);
    if (i < a_columns)
        inner_block<1, B>(a + i * length, b, length, out + i, a_columns);
}

void inner_products(
    const wide* a, int a_columns, const wide* b, int b_columns, int length, wide* out)
{
    ptrdiff_t j = 0;
    for (; j + 2 <= b_columns; j += 2)
        inner_columns<2>(a, a_columns, b + j * length, length, out + j * a_columns);
    if (j < b_columns)
        inner_columns<1>(a, a_columns, b + j * length, length, out + j * a_columns);
}

//! Takes the rows V vectors at a time, and the rest in ever smaller groups.
template <int V>
HWY_INLINE void add_product_from(
    int row, const wide* a, ptrdiff_t rows, int columns, const wide* b, wide* out)
{
    constexpr hn::CappedTag<double, 8> doubles;
    constexpr int step = hn::MaxLanes(doubles) / 2;
    for (; row + V * step <= rows; row += V * step) {
        double* const to = reinterpret_cast<double*>(out + row);
        hn::Vec<decltype(doubles)> by_real[V], by_imag[V];
        PACE_EACH (v, V) {
            by_real[v] = hn::LoadU(doubles, to + 2 * step * v);
            by_imag[v] = hn::Zero(doubles);
        }
        for (int j = 0; j < columns; j++) {
            const auto* const from = reinterpret_cast<const double*>(a + j * rows + row);
            const auto real = hn::Set(doubles, b[j].real()),
                       imag = hn::Set(doubles, b[j].imag());
            PACE_EACH (v, V) {
                const auto values = hn::LoadU(doubles, from + 2 * step * v);
                by_real[v] = hn::MulAdd(values, real, by_real[v]);
                by_imag[v] = hn::MulAdd(values, imag, by_imag[v]);
            }
        }
        PACE_EACH (v, V) {
            const auto swapped = hn::Reverse2(doubles, by_imag[v]);
            hn::StoreU(hn::Add(by_real[v], hn::OddEven(swapped, hn::Neg(swapped))),
                       doubles,
                       to + 2 * step * v);
        }
    }
    if constexpr (V > 1) {
        add_product_from<1>(row, a, rows, columns, b, out);
    } else {
        for (; row < rows; row++) {
            for (int j = 0; j < columns; j++)
                out[row] += product(a[j * rows + row], b[j]);
        }
    }
}

void add_product(const wide* a, int rows, int columns, const wide* b, wide* out)
{
    add_product_from<4>(0, a, rows, columns, b, out);
}

#else

const auto& inner_products = plain_kernel.inner_products;
const auto& add_product = plain_kernel.add_product;

#endif

kernel target_kernel()
{
    return { hwy::TargetName(HWY_TARGET),
             gather,
             multiply,
             weighted_sum,
             turn,
             inner_products,
             add_product,
             inverse_dfts };
}

#endif

} // namespace gr::pace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pace {

HWY_EXPORT(target_kernel);

const std::vector<kernel>& available_kernels()
{
    static const std::vector<kernel> kernels = [] {
        std::vector<kernel> found;
        // Highway's only way to reach a slower target is to hide the faster ones.
        for (const auto target : hwy::SupportedAndGeneratedTargets()) {
            hwy::SetSupportedTargetsForTest(target);
            if (target != HWY_SCALAR)
                found.push_back(HWY_DYNAMIC_DISPATCH(target_kernel)());
        }
        hwy::SetSupportedTargetsForTest(0);
        found.push_back(plain_kernel);
        return found;
    }();
    return kernels;
}

} // namespace gr::pace
#endif
