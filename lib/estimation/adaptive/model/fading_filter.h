// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/mode_update.h"

#include <array>

namespace gr::pace {

/*!
 * A Kalman filter along time for each mode. It steps over missing symbols, takes any
 * weight for those that come, and knows its own error.
 *
 * A mode is white noise through a Chebyshev low-pass filter that ends at its Doppler
 * spread, moved to its Doppler shift. Its state is three damped oscillators, whose first
 * parts add up to the mode.
 */
class fading_filter
{
public:
    static constexpr int order = 6;
    //! Rounding must not take a variance to 0.
    static constexpr double least_variance = 1e-13;

    //! `lookahead` is the most marks that wait while another is made.
    fading_filter(std::vector<doppler_spectrum> spectra, int lookahead = 0);
    virtual ~fading_filter() = default;

    virtual void advance(int64_t symbols);
    //! Forgets all.
    virtual void reset_covariance();
    //! Allows each mode a sudden change of this variance.
    void inflate(const ArrayXd& variances);

    const mode_belief& now();
    void observe(const VectorXcd& shift, const ArrayXd& variance);

    //! Keeps the present symbol's modes, which later pilots go on to improve.
    virtual void mark();
    virtual void take_oldest(mode_belief& into);

protected:
    using lanes = Eigen::Array4d;
    static constexpr int width = lanes::SizeAtCompileTime;

    struct group {
        lanes real[order], imag[order];
        lanes covariance[order][order];
        lanes with_mode[order]; //!< the state's covariance with the mode
    };
    struct marked {
        lanes real, imag, variance;
        lanes with_state[order];
    };
    struct group_transition {
        lanes cosines[order / 2], sines[order / 2]; //!< damped
        lanes added[order][order];
    };
    struct transition {
        int64_t symbols = 0;
        std::vector<group_transition> groups; //!< one for all, if their spectra are alike
        const group_transition& of(size_t group) const
        {
            return groups[std::min(group, groups.size() - 1)];
        }
    };

    //! Whatever has the covariance c with the mode moves by c pull, and loses c^2 gain.
    struct correction {
        lanes pull_real, pull_imag, gain;
    };

    EIGEN_ALWAYS_INLINE static void
    rotate(lanes& first, lanes& second, const lanes& cosine, const lanes& sine)
    {
        const lanes turned = cosine * first - sine * second;
        second = sine * first + cosine * second;
        first = turned;
    }
    EIGEN_ALWAYS_INLINE static lanes mode_of(const lanes* state)
    {
        return state[0] + state[2] + state[4];
    }

    virtual void before_correction(const group&, const correction&) { }
    const transition& over(int64_t symbols);
    //! Moves modes to their Doppler shifts, which the states leave out.
    void modulate(VectorXcd& modes, int64_t time) const;
    marked* mark_at(size_t age)
    {
        return &d_marks[(d_oldest + age) % d_slots * d_groups.size()];
    }

    const std::vector<doppler_spectrum> d_spectra;
    std::vector<Index> d_shifted; //!< the modes that have a Doppler shift
    int64_t d_time = 0;
    std::vector<group> d_groups;
    std::array<transition, 16> d_transitions;
    mode_belief d_now;
    bool d_is_current = false;
    VectorXcd d_unmodulated;
    std::vector<marked> d_marks;
    std::vector<int64_t> d_mark_times;
    size_t d_slots, d_oldest = 0, d_waiting = 0;
};

} // namespace gr::pace
