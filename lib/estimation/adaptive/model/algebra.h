// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/kernel.h"
#include "kernel/pooled_eigen.h"

#include <cmath>

namespace gr::pace {

using wide_complex = std::complex<double>;
using Eigen::ArrayXcd, Eigen::ArrayXcf, Eigen::ArrayXd, Eigen::ArrayXf, Eigen::ArrayXi;
using Eigen::Index, Eigen::MatrixXcd, Eigen::MatrixXd, Eigen::VectorXcd, Eigen::VectorXd;

constexpr double two_pi = 2 * M_PI;

inline double square(double value) { return value * value; }

//! The angle from -pi to pi that is the same turn.
inline double wrapped(double angle)
{
    return angle - two_pi * std::round(angle / two_pi);
}

inline const float* floats_of(const ArrayXcf& values)
{
    return reinterpret_cast<const float*>(values.data());
}

//! Each value times a real one, which Eigen does not vectorise.
ArrayXcf scaled(ArrayXcf values, const ArrayXf& by);

//! As `abs2`, for the same reason.
ArrayXf powers_of(const ArrayXcf& values);

//! a^H b. Eigen's own product cannot choose its instructions at run time.
MatrixXcd inner(const MatrixXcd& a, const MatrixXcd& b);
//! The same for one column.
VectorXcd inner(const MatrixXcd& a, const wide_complex* b);

//! a b, from as many of the first columns of `a` as `b` has rows.
MatrixXcd times(const MatrixXcd& a, const MatrixXcd& b);

//! from -= by values
void subtract_scaled(const wide_complex* values,
                     wide_complex by,
                     Index count,
                     wide_complex* from);

//! The response of each path on ascending carriers, a column for each delay in samples.
MatrixXcd delay_ramps(const ArrayXi& carriers, const ArrayXd& delays, int fft_len);

//! The same for one path.
ArrayXcf delay_phasors(const ArrayXi& carriers, double delay, int fft_len);

//! Multiplies each value by its turn, and by `gain`.
void rotate(ArrayXcf& values, const ArrayXcf& turns, wide_complex gain);

//! Makes every path later by `delay` samples, and multiplies by `gain`.
inline void delay_by(ArrayXcf& values,
                     const ArrayXi& carriers,
                     double delay,
                     int fft_len,
                     wide_complex gain)
{
    if (delay)
        rotate(values, delay_phasors(carriers, delay, fft_len), gain);
    else
        values *= gr_complex(gain);
}

//! The inverse W of a positive definite matrix's Cholesky factor: W^H W inverts it.
MatrixXcd whitening_of(const MatrixXcd& matrix);

//! Solves a positive definite system.
VectorXd solve_positive(const MatrixXd& matrix, const VectorXd& right);

//! Orthonormal eigenvectors of a Hermitian matrix, the strongest first.
MatrixXcd principal_axes(const MatrixXcd& matrix);

//! The value that a share of them do not exceed.
double quantile(ArrayXd values, double share);

//! The places of the values, from the least to the greatest.
std::vector<Index> ascending(const ArrayXd& values);
inline double median(const ArrayXd& values) { return quantile(values, 0.5); }

} // namespace gr::pace
