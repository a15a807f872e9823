// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/channel_statistics.h"
#include "estimation/adaptive/model/pilot_grid.h"

#include <memory>

namespace gr::pace {

/*!
 * The channel as H = U x, where the few modes x are independent and of unit power.
 *
 * U comes from the delay profile. It is turned so that the pilots see the modes nearly
 * apart. A band that needs too many is cut into overlapping segments, each with its own.
 */
class delay_modes
{
public:
    struct segment {
        carrier_span seen; //!< the pilots that it reads
        carrier_span own;  //!< the carriers that it estimates
        Index first_mode;
        Eigen::MatrixXcf basis; //!< a row for each carrier of `seen`
        Eigen::MatrixXcf
            own_basis; //!< the same for the port's own channel, if they differ

        Index size() const { return basis.cols(); }
    };

    //! How one comb's pilots see the modes. W is `weights`.
    struct view {
        ArrayXf weights;   //!< pilot power over the noise's shape
        ArrayXd strengths; //!< the diagonal of U^H W U
        ArrayXd shares; //!< of each mode: its segment's own pilots over all that it reads
        std::vector<MatrixXcd> grams;    //!< U^H W U for each segment
        std::vector<MatrixXd> couplings; //!< their squared sizes, off the diagonal
        std::vector<std::pair<Index, float>> interfered; //!< their places and powers
        packed_stage to_modes, to_pilots;

        //! U^H W values
        VectorXcd project(const ArrayXcf& values) const;
        ArrayXcf on_pilots(const VectorXcd& modes) const;
        //! Holds interfered pilots near their estimate, so that no unweighted look at a
        //! row sees the interference. `noise` is a unit pilot's.
        void tame(ArrayXcf& values, const ArrayXcf& estimate, double noise) const;
    };

    //! How all carriers of the band see the modes.
    struct band_view {
        packed_stage to_modes, to_band;       //!< U^H and U
        packed_stage to_strengths, to_errors; //!< the same with squared sizes
        ArrayXf powers;
        ArrayXf
            shares; //!< of each mode: its segment's own carriers over all that it reads
    };

    //! Pilots with more than this many times the usual noise are tamed to that.
    static constexpr double tamed_noise = 4;

    //! Modes that stay under the noise after `averaged` pilot symbols are left out.
    delay_modes(const pilot_grid& grid,
                const channel_statistics& statistics,
                double averaged);

    Index size() const { return d_powers.size(); }
    const std::vector<segment>& segments() const { return d_segments; }

    const view& seen_by(int comb);
    const band_view& on_band();

    //! Each mode's part of the mean power on a carrier.
    const ArrayXd& powers() const { return d_powers; }

    //! The mean power of those left out.
    double left_out() const { return d_mean_left_out; }

    //! Whole symbols from their modes, up to `max_batch` at once.
    void expand(batch_rows modes, batch_rows out, int count) const;
    //! Each bin's error variance, from those of the modes.
    void error_on_bins(const ArrayXd& variances, float* out) const;

private:
    void add_segment(carrier_span seen,
                     carrier_span own,
                     const std::vector<MatrixXcd>& factors,
                     Index partner_columns,
                     double weakest);
    void pack_expansion(double power);

    const pilot_grid& d_grid;

    const ArrayXd d_noise_shape, d_passband;
    ArrayXd d_mean_weights; //!< of each carrier of the band
    std::vector<segment> d_segments;
    std::vector<std::unique_ptr<view>> d_views;
    std::optional<band_view> d_band_view;
    ArrayXd d_powers;
    double d_mean_left_out = 0;
    //! On each segment's own carriers, padded. The last column is of those left out.
    std::vector<Eigen::MatrixXf> d_mode_powers;
    packed_stage d_expansion;

    // Regular pilots repeat along the band, and so do the segments' axes.
    struct rotated_factor {
        ArrayXd weights;
        MatrixXcd whole, own_basis;
    };
    std::vector<rotated_factor> d_known_rotations;
};

} // namespace gr::pace
