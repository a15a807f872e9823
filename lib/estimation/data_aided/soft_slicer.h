// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/packet/slicer.h"

namespace gr::pace {

//! What is believed of the point in each cell.
struct soft_points {
    explicit soft_points(size_t size) : mean(size), variance(size), emptiness(size) { }

    carrier_values mean;
    std::vector<float> variance;
    std::vector<float> emptiness; //!< the chance that nothing was sent
};

//! The mean and the variance of a constellation's points, given noisy values of them.
class soft_slicer
{
public:
    explicit soft_slicer(const std::vector<gr_complex>& points);

    //! `values` are unbiased and finite, and `noises` their variances. Such a share of
    //! the cells is expected to be empty.
    void decide(const carrier_values& values,
                const std::vector<float>& noises,
                float empty_share,
                soft_points& out) const;

    size_t size() const { return d_hard.points().size(); }
    float mean_power() const { return d_hard.mean_power(); }
    float weakest_power() const { return d_hard.weakest_power(); }
    //! Squared, between the closest points.
    float least_distance() const { return d_hard.least_distance(); }

    //! The points' power of 2^`squarings` has a mean of this direction, or 0 if none has.
    struct symmetry {
        int squarings;
        gr_complex direction;
    };
    const symmetry& turning_symmetry() const { return d_symmetry; }

private:
    void decide_by_axis(const carrier_values& values,
                        const float* noises,
                        float empty_odds,
                        soft_points& out) const;
    void decide_by_point(const carrier_values& values,
                         const float* noises,
                         float empty_odds,
                         soft_points& out) const;

    const slicer d_hard;
    symmetry d_symmetry{ 0, 0 };
};

} // namespace gr::pace
