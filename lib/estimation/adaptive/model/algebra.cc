// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/algebra.h"

#include "kernel/carrier_values.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include <algorithm>
#include <numeric>

namespace gr::pace {
namespace {

//! Each carrier's turn, as a coarse one times a fine one, so that none waits for the
//! last.
template <typename T>
void fill_turns(const ArrayXi& carriers, double radians, std::complex<T>* turns)
{
    constexpr int stride = 32;
    if (carriers.size() == 0)
        return;
    wide_complex coarse_step = std::polar(1.0, radians);
    std::complex<T> fine[stride];
    fine[0] = 1;
    for (int known = 1; known < stride; known *= 2) {
        for (int n = 0; n < known; n++)
            fine[known + n] = product(fine[n], std::complex<T>(coarse_step));
        coarse_step = product(coarse_step, coarse_step);
    }
    wide_complex coarse = std::polar(1.0, radians * carriers[0]);
    for (Index i = 0, first = carriers[0]; i < carriers.size(); first += stride) {
        const std::complex<T> base(coarse);
        for (; i < carriers.size() && carriers[i] < first + stride; i++)
            turns[i] = product(base, fine[carriers[i] - first]);
        coarse = product(coarse, coarse_step);
    }
}

} // namespace

PACE_WIDE_VECTORS ArrayXf powers_of(const ArrayXcf& values)
{
    ArrayXf powers(values.size());
    const float* const parts = floats_of(values);
    float* const out = powers.data();
    PACE_EACH_CARRIER (i, values.size())
        out[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
    return powers;
}

PACE_WIDE_VECTORS ArrayXcf scaled(ArrayXcf values, const ArrayXf& by)
{
    auto* const parts = reinterpret_cast<float*>(values.data());
    const float* const sizes = by.data();
    PACE_EACH_CARRIER (i, values.size()) {
        parts[2 * i] *= sizes[i];
        parts[2 * i + 1] *= sizes[i];
    }
    return values;
}

MatrixXcd inner(const MatrixXcd& a, const MatrixXcd& b)
{
    MatrixXcd out(a.cols(), b.cols());
    available_kernels().front().inner_products(
        a.data(), a.cols(), b.data(), b.cols(), a.rows(), out.data());
    return out;
}

VectorXcd inner(const MatrixXcd& a, const wide_complex* b)
{
    VectorXcd out(a.cols());
    available_kernels().front().inner_products(
        a.data(), a.cols(), b, 1, a.rows(), out.data());
    return out;
}

MatrixXcd times(const MatrixXcd& a, const MatrixXcd& b)
{
    MatrixXcd out = MatrixXcd::Zero(a.rows(), b.cols());
    for (Index j = 0; j < b.cols(); j++)
        available_kernels().front().add_product(
            a.data(), a.rows(), b.rows(), b.col(j).data(), out.col(j).data());
    return out;
}

PACE_WIDE_VECTORS void subtract_scaled(const wide_complex* values,
                                       wide_complex by,
                                       Index count,
                                       wide_complex* from)
{
    const auto* const parts = reinterpret_cast<const double*>(values);
    auto* const to = reinterpret_cast<double*>(from);
    const double real = by.real(), imag = by.imag();
    PACE_EACH_CARRIER (i, count) {
        const double a = parts[2 * i], b = parts[2 * i + 1];
        to[2 * i] -= real * a - imag * b;
        to[2 * i + 1] -= real * b + imag * a;
    }
}

MatrixXcd delay_ramps(const ArrayXi& carriers, const ArrayXd& delays, int fft_len)
{
    MatrixXcd ramps(carriers.size(), delays.size());
    for (Index path = 0; path < delays.size(); path++)
        fill_turns(carriers, -two_pi * delays[path] / fft_len, ramps.col(path).data());
    return ramps;
}

ArrayXcf delay_phasors(const ArrayXi& carriers, double delay, int fft_len)
{
    ArrayXcf turns(carriers.size());
    fill_turns(carriers, -two_pi * delay / fft_len, turns.data());
    return turns;
}

void rotate(ArrayXcf& values, const ArrayXcf& turns, wide_complex gain)
{
    available_kernels().front().turn(
        values.data(), turns.data(), gr_complex(gain), values.size(), values.data());
}

MatrixXcd whitening_of(const MatrixXcd& matrix)
{
    // On the adjoints, every sum runs down a column. The matrices are too small for
    // blocks.
    const Index size = matrix.rows();
    constexpr double rounding = 1e-15;
    MatrixXcd upper = matrix, inverse = MatrixXcd::Zero(size, size);
    for (Index j = 0; j < size; j++) {
        for (Index i = 0; i < j; i++)
            upper(i, j) = (upper(i, j) - upper.col(i).head(i).dot(upper.col(j).head(i))) *
                          inverse(i, i).real();
        const double own = matrix(j, j).real();
        inverse(j, j) = 1 / std::sqrt(std::max(own - upper.col(j).head(j).squaredNorm(),
                                               rounding * own));
    }
    for (Index j = 0; j < size; j++) {
        for (Index i = j + 1; i < size; i++)
            inverse(i, j) =
                -upper.col(i).segment(j, i - j).dot(inverse.col(j).segment(j, i - j)) *
                inverse(i, i).real();
    }
    return inverse;
}

VectorXd solve_positive(const MatrixXd& matrix, const VectorXd& right)
{
    return matrix.ldlt().solve(right);
}

MatrixXcd principal_axes(const MatrixXcd& matrix)
{
    return Eigen::SelfAdjointEigenSolver<MatrixXcd>(matrix)
        .eigenvectors()
        .rowwise()
        .reverse();
}

std::vector<Index> ascending(const ArrayXd& values)
{
    std::vector<Index> order(values.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
        return values[a] < values[b];
    });
    return order;
}

double quantile(ArrayXd values, double share)
{
    double* const at =
        values.data() + std::min<Index>(share * values.size(), values.size() - 1);
    std::nth_element(values.data(), at, values.data() + values.size());
    return *at;
}

} // namespace gr::pace
