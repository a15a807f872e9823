// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/delay_grid.h"

#include <numeric>

namespace gr::pace {
namespace {

//! A path between two points then loses under 1.5 dB.
constexpr double least_oversampling = 1.6;

} // namespace

int common_step(const ArrayXi& carriers)
{
    int step = 0;
    for (const int carrier : carriers)
        step = std::gcd(step, carrier - carriers[0]);
    return step;
}

delay_grid::delay_grid(int fft_len, int spacing, int width)
    : spacing(spacing),
      cells(width / spacing + 1),
      period(double(fft_len) / spacing),
      resolution(period / cells),
      d_order(1)
{
    while (size() < least_oversampling * cells) {
        const Index half = size();
        d_order.resize(2 * half);
        for (Index i = 0; i < half; i++)
            d_order[half + i] = (d_order[i] *= 2) + 1;
    }
    const wide_complex step = std::polar(1.0, two_pi / size());
    for (wide_complex turn = 1; Index(d_turns.size()) < size() / 2;
         turn = product(turn, step))
        d_turns.emplace_back(turn);
}

// FFTW picks its algorithm by timing and by stored wisdom. Its rounding would then differ
// between runs, and with it which paths are found.
ArrayXd delay_grid::power(const ArrayXi& carriers, const MatrixXcd& columns) const
{
    const double norm = columns.norm();
    if (!(norm > 0))
        return ArrayXd::Zero(size());
    const ArrayXi places = carriers.unaryExpr(
        [&](int carrier) { return d_order[(carrier - carriers[0]) / spacing]; });
    Eigen::Array<float, 2 * dft_lanes, Eigen::Dynamic> work(2 * dft_lanes, size());
    ArrayXd sums = ArrayXd::Zero(size());
    for (Index first = 0; first < columns.cols(); first += dft_lanes) {
        work.setZero();
        for (Index i = 0; i < carriers.size(); i++) {
            for (int lane = 0; lane < dft_lanes && first + lane < columns.cols();
                 lane++) {
                const wide_complex value = columns(i, first + lane) * (1 / norm);
                work(lane, places[i]) = value.real();
                work(dft_lanes + lane, places[i]) = value.imag();
            }
        }
        available_kernels().front().inverse_dfts(work.data(), d_turns.data(), size());
        for (Index i = 0; i < size(); i++)
            sums[i] += work.col(i).square().sum();
    }
    return sums * square(norm);
}

} // namespace gr::pace
