// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/mode_update.h"
#include "kernel/carrier_values.h"

#include <array>

#define PACE_UNROLLED _Pragma("GCC unroll 6")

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

    const mode_belief& now()
    {
        if (!d_is_current)
            refresh();
        return d_now;
    }
    virtual void observe(const VectorXcd& shift, const ArrayXd& variance);

    //! Keeps the present symbol's modes, which later pilots go on to improve.
    virtual void mark();
    virtual void take_oldest(mode_belief& into);

protected:
    //! Modes go side by side, in groups. Only inlined functions may pass these by value.
    static constexpr int width = 4;
    using lanes = double __attribute__((vector_size(width * sizeof(double))));

    struct alignas(sizeof(lanes)) moments {
        lanes real, imag, variance;
    };
    //! Moves modes to their Doppler shifts, which the states leave out.
    struct alignas(sizeof(lanes)) phasor {
        lanes cosine, sine;
    };
    //! Whatever has the covariance c with the mode moves by c pull, and loses c^2 gain.
    struct alignas(sizeof(lanes)) correction {
        lanes pull_real, pull_imag, gain;
    };
    //! Only its upper half is kept.
    struct alignas(sizeof(lanes)) symmetric {
        lanes upper[order * (order + 1) / 2];

        PACE_ALWAYS_INLINE static int place(int i, int j)
        {
            return i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j;
        }
        PACE_ALWAYS_INLINE lanes& operator()(int i, int j) { return upper[place(i, j)]; }
        PACE_ALWAYS_INLINE const lanes& operator()(int i, int j) const
        {
            return upper[place(i, j)];
        }
    };
    struct group {
        lanes real[order], imag[order];
        symmetric covariance;
        lanes with_mode[order]; //!< the state's covariance with the mode
        phasor turn;
        correction last;
    };
    struct marked {
        moments mode;
        phasor turn;
        lanes with_state[order];
    };
    struct group_transition {
        phasor poles[order / 2]; //!< damped
        symmetric added;
    };
    struct transition {
        int64_t symbols = 0;
        //! One for all, if their spectra are alike.
        pool::vector<group_transition> groups;
        pool::vector<phasor> turns; //!< empty if none has a shift
        const group_transition& of(size_t group) const
        {
            return groups[std::min(group, groups.size() - 1)];
        }
    };

    PACE_ALWAYS_INLINE static void rotate(lanes& first, lanes& second, const phasor& by)
    {
        const lanes turned = by.cosine * first - by.sine * second;
        second = by.sine * first + by.cosine * second;
        first = turned;
    }
    //! Each pole's two states, and their rows and columns of a matrix.
    PACE_ALWAYS_INLINE static void
    rotate(lanes* real, lanes* imag, symmetric& matrix, const phasor* poles)
    {
        PACE_UNROLLED
        for (int i = 0; i < order; i += 2) {
            rotate(real[i], real[i + 1], poles[i / 2]);
            rotate(imag[i], imag[i + 1], poles[i / 2]);
            PACE_UNROLLED
            for (int j = i; j < order; j += 2) {
                lanes a = matrix(i, j), b = matrix(i, j + 1), c = matrix(i + 1, j),
                      d = matrix(i + 1, j + 1);
                rotate(a, c, poles[i / 2]);
                rotate(b, d, poles[i / 2]);
                rotate(a, b, poles[j / 2]);
                rotate(c, d, poles[j / 2]);
                matrix(i, j) = a;
                matrix(i + 1, j) = c;
                matrix(i, j + 1) = b;
                matrix(i + 1, j + 1) = d;
            }
        }
    }
    PACE_ALWAYS_INLINE static marked mark_of(const group& own)
    {
        marked made;
        PACE_UNROLLED
        for (int i = 0; i < order; i++)
            made.with_state[i] =
                own.covariance(i, 0) + own.covariance(i, 2) + own.covariance(i, 4);
        made.mode = { own.real[0] + own.real[2] + own.real[4],
                      own.imag[0] + own.imag[2] + own.imag[4],
                      made.with_state[0] + made.with_state[2] + made.with_state[4] };
        made.turn = own.turn;
        return made;
    }
    //! Of group `n`.
    PACE_ALWAYS_INLINE static void
    write(moments mode, const phasor& turn, size_t n, mode_belief& into)
    {
        rotate(mode.real, mode.imag, turn);
        const lanes least = lanes{ } + least_variance,
                    variance = mode.variance > least ? mode.variance : least;
        const Index first = n * width, left = into.mean.size() - first;
        PACE_UNROLLED
        for (int lane = 0; lane < width; lane++) {
            if (lane < left) {
                into.mean[first + lane] = { mode.real[lane], mode.imag[lane] };
                into.variance[first + lane] = variance[lane];
            }
        }
    }

    const transition& over(int64_t symbols);

    const std::vector<doppler_spectrum> d_spectra;
    pool::vector<group> d_groups;

private:
    //! The covariance of the state, for a mode of unit power.
    static const symmetric& stationary();

    // A virtual function cannot have a version for each instruction set.
    void advance_groups(const transition& step);
    void observe_groups(const VectorXcd& shift, const ArrayXd& variance);
    void mark_groups();
    void refresh();

    marked* mark_at(size_t age)
    {
        return &d_marks[(d_oldest + age) % d_slots * d_groups.size()];
    }

    std::array<transition, 16> d_transitions;
    mode_belief d_now;
    bool d_is_current = false;
    pool::vector<marked> d_marks;
    size_t d_slots, d_oldest = 0, d_waiting = 0;
};

} // namespace gr::pace
