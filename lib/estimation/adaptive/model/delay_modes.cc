// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/delay_modes.h"

#include <algorithm>
#include <utility>

namespace gr::pace {
namespace {

//! A segment's solve grows with the cube of its modes, and its accuracy only slowly.
constexpr Index most_modes = 48;
//! A segment reads this share of its width beyond its own carriers, on each side.
constexpr double overlap = 1.0 / 6;
//! What is left of a width that needed too many modes.
constexpr double narrowing = 0.7;
constexpr int trial_carriers = 2 * most_modes;
//! A mode this far under the averaged noise would recover a twentieth of its own power.
constexpr double weakest_mode_snr = 0.05;
//! Single precision cannot follow a basis finer than this share of the channel's power.
constexpr double finest_basis = 1e-10;

//! Paths this many resolution cells apart get modes of their own, and so their own
//! Doppler spectra. The pilots see closer ones too much alike to filter them apart.
constexpr double cluster_gap_cells = 2.5;

//! E[H(k + lag) H(k)*] for each lag from 0.
ArrayXcd correlation_of(const path_set& paths, int width, int fft_len)
{
    const int stride = std::ceil(std::sqrt(width));
    const ArrayXi steps = ArrayXi::LinSpaced(stride, 0, stride - 1);
    const MatrixXcd fine = delay_ramps(steps, paths.delays, fft_len).adjoint();
    const MatrixXcd coarse = (delay_ramps(steps, paths.delays * stride, fft_len) *
                              paths.powers.matrix().asDiagonal())
                                 .transpose();
    return inner(fine, coarse).reshaped().head(width);
}

//! Pivoted Cholesky on some carriers: U U^H is their covariance short of `floor`, unless
//! U is left empty.
MatrixXcd
pivoted_factor(const ArrayXcd& correlation, const ArrayXi& carriers, double floor)
{
    const Index width = carriers.size();
    MatrixXcd factor(width, std::min(most_modes, width));
    ArrayXd left = ArrayXd::Constant(width, correlation[0].real());
    for (Index rank = 0, pivot = 0; rank < factor.cols(); rank++) {
        wide_complex* const column = factor.col(rank).data();
        for (Index i = 0; i < pivot; i++)
            column[i] = std::conj(correlation[carriers[pivot] - carriers[i]]);
        for (Index i = pivot; i < width; i++)
            column[i] = correlation[carriers[i] - carriers[pivot]];
        const VectorXcd shared = -factor.row(pivot).head(rank).adjoint();
        available_kernels().front().add_product(
            factor.data(), width, rank, shared.data(), column);
        const double scale = 1 / std::sqrt(left[pivot]);
        for (Index i = 0; i < width; i++) {
            column[i] *= scale;
            left[i] -= square(column[i].real()) + square(column[i].imag());
        }
        const double most = left.maxCoeff();
        if (most <= floor || rank + 1 == width)
            return factor.leftCols(rank + 1);
        pivot = std::find(left.begin(), left.end() - 1, most) - left.begin();
    }
    return { };
}

MatrixXcd low_rank_factor(const ArrayXcd& correlation, int width, double floor)
{
    return pivoted_factor(correlation, ArrayXi::LinSpaced(width, 0, width - 1), floor);
}

//! A quick trial on a few carriers, which can only need fewer modes than all do.
bool is_too_wide(const ArrayXcd& correlation, int width, double floor)
{
    return width > 2 * trial_carriers &&
           pivoted_factor(
               correlation, ArrayXi::LinSpaced(trial_carriers, 0, width - 1), floor)
                   .size() == 0;
}

//! The paths in groups that lie `gap` samples apart.
std::vector<path_set> clusters_of(const path_set& paths, double gap)
{
    const std::vector<Index> order = ascending(paths.delays);
    std::vector<path_set> clusters;
    for (auto first = order.begin(), last = first; last != order.end(); last++) {
        if (last + 1 == order.end() ||
            paths.delays[last[1]] - paths.delays[*last] > gap) {
            const std::vector<Index> own(std::exchange(first, last + 1), last + 1);
            clusters.push_back({ paths.delays(own), paths.powers(own) });
        }
    }
    return clusters;
}

template <typename Matrix>
void append_tile(packed_stage& stage,
                 Index first_row,
                 Index first_column,
                 const Matrix& matrix)
{
    if (matrix.size() == 0)
        return;
    constexpr bool is_complex = Eigen::NumTraits<typename Matrix::Scalar>::IsComplex;
    const packed_tile tile{ int(first_row),     int(first_column),
                            int(matrix.rows()), int(matrix.cols()),
                            is_complex,         stage.coefficients.size() };
    stage.coefficients.resize(tile.offset +
                              padded(tile.rows) / panel_rows * tile.panel_floats());
    for (int first = 0; first < tile.rows; first += panel_rows) {
        const int rows = std::min(panel_rows, tile.rows - first);
        for (int column = 0; column < tile.columns; column++) {
            auto* const to = &stage.coefficients[tile.index(first, column)];
            for (int row = 0; row < rows; row++) {
                const gr_complex value(matrix(first + row, column));
                to[2 * row] = value.real();
                if (is_complex)
                    to[2 * row + 1] = value.imag();
            }
        }
    }
    stage.tiles.push_back(tile);
}

ArrayXcf times(const packed_stage& stage, const ArrayXcf& in)
{
    ArrayXcf out(stage.rows);
    gr_complex *const from = const_cast<gr_complex*>(in.data()), *const to = out.data();
    available_kernels().front().multiply(stage, nullptr, &from, &to, 1);
    return out;
}

} // namespace

VectorXcd delay_modes::view::project(const ArrayXcf& values) const
{
    return times(to_modes, values).cast<wide_complex>();
}

ArrayXcf delay_modes::view::on_pilots(const VectorXcd& modes) const
{
    return times(to_pilots, modes.cast<gr_complex>());
}

void delay_modes::view::tame(ArrayXcf& values,
                             const ArrayXcf& estimate,
                             double noise) const
{
    for (const auto& [i, pilot_power] : interfered) {
        const gr_complex error = values[i] - estimate[i];
        if (const double excess = power(error) * pilot_power / (tamed_noise * noise);
            excess > 1)
            values[i] = estimate[i] + error / float(std::sqrt(excess));
    }
}

delay_modes::delay_modes(const pilot_grid& grid,
                         const channel_statistics& statistics,
                         double averaged)
    : d_grid(grid),

      d_noise_shape(statistics.noise_shape),
      d_passband(statistics.passband),
      d_mean_weights(ArrayXd::Zero(grid.band.width())),
      d_views(grid.combs.size())
{
    for (const pilot_comb& comb : grid.combs)
        d_mean_weights(comb.carriers - grid.band.first) +=
            comb.powers.cast<double>() / d_noise_shape(comb.places) / grid.combs.size();
    const double power = statistics.prior.powers.sum(),
                 noise = statistics.noise / averaged;

    const std::vector<carrier_span> bundles = grid.bundles(statistics.bundle_blocks);
    int width = 0;
    for (const carrier_span& bundle : bundles)
        width = std::max(width, bundle.width());
    const ArrayXcd correlation =
        correlation_of(statistics.prior, width, grid.spec.fft_len);
    const bool has_partner = statistics.partner.size();
    const ArrayXcd of_partner =
        has_partner ? correlation_of(statistics.partner, width, grid.spec.fft_len)
                    : ArrayXcd();
    MatrixXcd factor, partner;
    double floor;
    for (;; width = std::max<int>(width * narrowing, most_modes)) {
        const double pilots = d_mean_weights.mean() * width;
        floor = std::max(std::min(noise, power) / pilots, finest_basis * power);
        if (is_too_wide(correlation, width, floor))
            continue;
        factor = low_rank_factor(correlation, width, floor);
        if (has_partner)
            partner = low_rank_factor(of_partner, width, floor);
        if (factor.size() && (partner.size() || !has_partner))
            break;
    }
    std::vector<MatrixXcd> factors{ factor };
    const std::vector<path_set> clusters =
        clusters_of(statistics.prior, cluster_gap_cells * grid.spec.fft_len / width);
    if (has_partner) {
        factors[0].conservativeResize(Eigen::NoChange, factor.cols() + partner.cols());
        factors[0].rightCols(partner.cols()) = partner;
    } else if (clusters.size() > 1 && width == grid.band.width()) {
        factors.clear();
        for (const path_set& each : clusters)
            factors.push_back(low_rank_factor(
                correlation_of(each, width, grid.spec.fft_len), width, floor));
        if (std::any_of(factors.begin(), factors.end(), [](const MatrixXcd& each) {
                return each.size() == 0;
            }))
            factors = { factor };
    }
    const Index partner_columns = partner.cols();
    // Whole resource blocks keep the pilots of most standards alike in every segment.
    const int margin = width * overlap;
    const int step = std::max((width - 2 * margin) / pilot_grid::block_carriers, 1) *
                     pilot_grid::block_carriers;
    for (const carrier_span& bundle : bundles) {
        if (bundle.width() <= width) {
            add_segment(
                bundle, bundle, factors, partner_columns, weakest_mode_snr * noise);
            continue;
        }
        for (int first = bundle.first; first < bundle.end; first += step) {
            const int seen = std::clamp(first - margin, bundle.first, bundle.end - width);
            add_segment({ seen, seen + width },
                        { first, std::min(first + step, bundle.end) },
                        factors,
                        partner_columns,
                        weakest_mode_snr * noise);
        }
    }
    d_known_rotations.clear();
    pack_expansion(power);
}

void delay_modes::add_segment(carrier_span seen,
                              carrier_span own,
                              const std::vector<MatrixXcd>& factors,
                              Index partner_columns,
                              double weakest)
{
    const Index from = seen.first - d_grid.band.first, width = seen.width();
    const auto passband = d_passband.segment(from, width);
    const ArrayXd weights = d_mean_weights.segment(from, width) * passband.square();
    auto known = std::find_if(
        d_known_rotations.begin(), d_known_rotations.end(), [&](const auto& each) {
            return each.weights.size() == width && (each.weights == weights).all();
        });
    if (known == d_known_rotations.end()) {
        std::vector<Index> pilots;
        for (Index i = 0; i < width; i++) {
            if (weights[i] > 0)
                pilots.push_back(i);
        }
        rotated_factor made{ weights, MatrixXcd(width, 0), MatrixXcd(width, 0) };
        for (const MatrixXcd& factor : factors) {
            const MatrixXcd weighted = weights(pilots).sqrt().matrix().asDiagonal() *
                                       factor(pilots, Eigen::indexing::all);
            const MatrixXcd gram = inner(weighted, weighted), axes = principal_axes(gram);
            const ArrayXd strengths = inner(axes, inner(gram, axes)).diagonal().real();
            const Index kept = std::max<Index>((strengths > weakest).count(), 1);
            const auto turned = [&](Index columns) {
                // A bundle at the band's edge may be narrower than the factor.
                return MatrixXcd(
                    times(factor, axes.topLeftCorner(columns, kept)).topRows(width));
            };
            made.whole.conservativeResize(Eigen::NoChange, made.whole.cols() + kept);
            made.whole.rightCols(kept) = turned(factor.cols());
            if (partner_columns)
                made.own_basis = turned(factor.cols() - partner_columns);
        }
        known = d_known_rotations.insert(known, std::move(made));
    }
    const Index first_mode =
        d_segments.empty() ? 0 : d_segments.back().first_mode + d_segments.back().size();
    d_segments.push_back(
        { seen,
          own,
          first_mode,
          (passband.matrix().asDiagonal() * known->whole).cast<gr_complex>(),
          (passband.matrix().asDiagonal() * known->own_basis).cast<gr_complex>() });
}

void delay_modes::pack_expansion(double power)
{
    const carrier_span band = d_grid.band;
    Eigen::VectorXf is_active = Eigen::VectorXf::Zero(band.width());
    is_active(d_grid.carriers - band.first).setOnes();
    d_powers.resize(d_segments.back().first_mode + d_segments.back().size());
    d_expansion.rows = d_grid.spec.fft_len;
    for (const segment& part : d_segments) {
        const Index from = part.own.first - band.first, width = part.own.width();
        const Eigen::MatrixXcf own =
            is_active.segment(from, width).asDiagonal() *
            (part.own_basis.size() ? part.own_basis : part.basis)
                .middleRows(part.own.first - part.seen.first, width);
        const Eigen::MatrixXf powers = own.cwiseAbs2();
        d_powers.segment(part.first_mode, part.size()) =
            powers.colwise().sum().cast<double>() / d_grid.carriers.size();
        const ArrayXf left_out =
            ((power * d_passband.segment(from, width).square()).cast<float>() -
             powers.rowwise().sum().array())
                .max(0) *
            is_active.segment(from, width).array();
        d_mean_left_out += left_out.sum() / d_grid.carriers.size();
        d_mode_powers.emplace_back()
                .setZero(2 * padded((width + 1) / 2), part.size() + 1)
                .topRows(width)
            << powers,
            left_out.matrix();
        const Index below_dc =
            d_grid.spec.shifted ? 0 : std::clamp<Index>(-part.own.first, 0, width);
        append_tile(d_expansion,
                    d_grid.bin_of(part.own.first),
                    part.first_mode,
                    own.topRows(below_dc));
        append_tile(d_expansion,
                    d_grid.bin_of(part.own.first + below_dc),
                    part.first_mode,
                    own.bottomRows(width - below_dc));
    }
    std::sort(d_expansion.tiles.begin(),
              d_expansion.tiles.end(),
              [](const auto& a, const auto& b) { return a.first_row < b.first_row; });
}

const delay_modes::view& delay_modes::seen_by(int number)
{
    if (d_views[number])
        return *d_views[number];
    const pilot_comb& comb = d_grid.combs[number];
    view& made = *(d_views[number] = std::make_unique<view>());
    made.weights = comb.powers / d_noise_shape(comb.places).cast<float>();
    for (Index i = 0; i < comb.size(); i++) {
        if (d_noise_shape[comb.places[i]] > tamed_noise)
            made.interfered.emplace_back(i, comb.powers[i]);
    }
    made.strengths = made.shares = ArrayXd(size());
    made.to_modes.rows = size();
    made.to_pilots.rows = comb.size();
    for (const segment& part : d_segments) {
        const auto [first, count] = part.seen.within(comb.carriers);
        const auto [first_own, own] = part.own.within(comb.carriers);
        const MatrixXcd rows =
            part.basis(comb.carriers.segment(first, count) - part.seen.first,
                       Eigen::indexing::all)
                .cast<wide_complex>();
        const MatrixXcd weighted =
            made.weights.segment(first, count).cast<double>().matrix().asDiagonal() *
            rows;
        append_tile(made.to_modes, part.first_mode, first, weighted.adjoint());
        append_tile(made.to_pilots,
                    first_own,
                    part.first_mode,
                    rows.middleRows(first_own - first, own));
        const MatrixXcd& gram = made.grams.emplace_back(inner(rows, weighted));
        made.couplings.emplace_back(gram.cwiseAbs2()).diagonal().setZero();
        made.strengths.segment(part.first_mode, part.size()) = gram.diagonal().real();
        made.shares.segment(part.first_mode, part.size()) =
            double(own) / std::max<Index>(count, 1);
    }
    return made;
}

const delay_modes::band_view& delay_modes::on_band()
{
    if (d_band_view)
        return *d_band_view;
    band_view& made = d_band_view.emplace();
    made.to_modes.rows = made.to_strengths.rows = size();
    made.to_band.rows = made.to_errors.rows = d_grid.band.width();
    made.powers = d_powers.cast<float>();
    made.shares.resize(size());
    for (const segment& part : d_segments) {
        const Index seen = part.seen.first - d_grid.band.first,
                    own = part.own.first - d_grid.band.first;
        const Eigen::MatrixXf powers = part.basis.cwiseAbs2();
        append_tile(made.to_modes, part.first_mode, seen, part.basis.adjoint());
        append_tile(made.to_strengths, part.first_mode, seen, powers.transpose());
        append_tile(made.to_band,
                    own,
                    part.first_mode,
                    part.basis.middleRows(own - seen, part.own.width()));
        append_tile(made.to_errors,
                    own,
                    part.first_mode,
                    powers.middleRows(own - seen, part.own.width()));
        made.shares.segment(part.first_mode, part.size()) =
            float(part.own.width()) / part.seen.width();
    }
    return made;
}

void delay_modes::expand(batch_rows modes, batch_rows out, int count) const
{
    available_kernels().front().multiply(d_expansion, nullptr, modes, out, count);
}

void delay_modes::error_on_bins(const ArrayXd& variances, float* out) const
{
    const carrier_span band = d_grid.band;
    ArrayXf errors(band.width() + 2 * panel_rows);
    for (size_t n = 0; n < d_segments.size(); n++) {
        const segment& part = d_segments[n];
        const Eigen::MatrixXf& powers = d_mode_powers[n];
        ArrayXf weights(powers.cols());
        weights << variances.segment(part.first_mode, part.size()).cast<float>(), 1;
        // The kernel takes each two carriers for a complex value.
        pool::vector<const gr_complex*> terms(powers.cols());
        for (Index mode = 0; mode < powers.cols(); mode++)
            terms[mode] = reinterpret_cast<const gr_complex*>(&powers(0, mode));
        available_kernels().front().weighted_sum(
            terms.data(),
            weights.data(),
            terms.size(),
            (part.own.width() + 1) / 2,
            reinterpret_cast<gr_complex*>(&errors[part.own.first - band.first]));
    }
    const int fft_len = d_grid.spec.fft_len, first = d_grid.bin_of(band.first),
              unwrapped = std::min(band.width(), fft_len - first),
              wrapped = band.width() - unwrapped;
    std::copy_n(&errors[unwrapped], wrapped, out);
    std::fill(out + wrapped, out + first, 0.0f);
    std::fill(std::copy_n(errors.data(), unwrapped, out + first), out + fft_len, 0.0f);
}

} // namespace gr::pace
