// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/fading_smoother.h"

namespace gr::pace {

//! What later rows say of a group's state. Whatever has the covariance c with it moves by
//! c' pull, and loses c' information c.
struct fading_smoother::hindsight {
    lanes real[order] = { }, imag[order] = { };
    symmetric information{ };

    //! What they do to something that has the covariance `with_state`.
    struct effect {
        lanes shared[order];
        moments change;
    };

    PACE_ALWAYS_INLINE void rotate_back(const group_transition& step)
    {
        phasor back[order / 2];
        PACE_UNROLLED
        for (int i = 0; i < order / 2; i++)
            back[i] = { step.poles[i].cosine, -step.poles[i].sine };
        rotate(real, imag, information, back);
    }

    PACE_ALWAYS_INLINE effect on(const lanes* with_state) const
    {
        effect made{ };
        PACE_UNROLLED
        for (int i = 0; i < order; i++) {
            PACE_UNROLLED
            for (int j = 0; j < order; j++)
                made.shared[i] += information(i, j) * with_state[j];
            made.change.real += with_state[i] * real[i];
            made.change.imag += with_state[i] * imag[i];
            made.change.variance -= with_state[i] * made.shared[i];
        }
        return made;
    }

    PACE_ALWAYS_INLINE void take_in(const observation& seen)
    {
        const lanes& gain = seen.made.gain;
        const effect later = on(seen.with_mode);
        const lanes added = gain * (1 - gain * later.change.variance);
        // The mode is the sum of the even states.
        PACE_UNROLLED
        for (int i = 0; i < order; i++) {
            if (i % 2 == 0) {
                real[i] += seen.made.pull_real - gain * later.change.real;
                imag[i] += seen.made.pull_imag - gain * later.change.imag;
            }
            PACE_UNROLLED
            for (int j = i; j < order; j++) {
                if (i % 2 == 0)
                    information(i, j) -= gain * later.shared[j];
                if (j % 2 == 0)
                    information(i, j) -= gain * later.shared[i];
                if (i % 2 == 0 && j % 2 == 0)
                    information(i, j) += added;
            }
        }
    }

    PACE_ALWAYS_INLINE void
    improve(const marked& own, size_t group, mode_belief& into) const
    {
        const moments change = on(own.with_state).change;
        write({ own.mode.real + change.real,
                own.mode.imag + change.imag,
                own.mode.variance + change.variance },
              own.turn,
              group,
              into);
    }
};

void fading_smoother::advance(int64_t symbols)
{
    fading_filter::advance(symbols);
    if (symbols)
        d_steps.push_back({ action::advance, symbols });
}

void fading_smoother::reset_covariance()
{
    fading_filter::reset_covariance();
    d_steps.push_back({ action::reset, 0 });
}

void fading_smoother::observe(const VectorXcd& shift, const ArrayXd& variance)
{
    fading_filter::observe(shift, variance);
    // Nothing that comes before the first mark is wanted again.
    if (d_kept_marks.empty())
        return d_steps.clear();
    for (const group& each : d_groups) {
        observation& kept = d_observations.emplace_back();
        kept.made = each.last;
        for (int i = 0; i < order; i++)
            kept.with_mode[i] = each.with_mode[i];
    }
    d_steps.push_back({ action::observe, 0 });
}

void fading_smoother::mark()
{
    for (const group& each : d_groups)
        d_kept_marks.push_back(mark_of(each));
    d_steps.push_back({ action::mark, 0 });
}

PACE_WIDE_VECTORS void fading_smoother::smooth()
{
    std::vector<hindsight> groups(d_groups.size());
    auto seen = d_observations.rbegin();
    auto marks = d_kept_marks.rbegin();
    for (auto step = d_steps.rbegin(); step != d_steps.rend(); step++) {
        if (step->kind == action::mark)
            d_smoothed.push_back(
                { VectorXcd(d_spectra.size()), ArrayXd(d_spectra.size()) });
        const transition* const moved =
            step->kind == action::advance ? &over(step->symbols) : nullptr;
        for (size_t n = groups.size(); n-- > 0;) {
            switch (step->kind) {
            case action::advance:
                groups[n].rotate_back(moved->of(n));
                break;
            case action::reset:
                groups[n] = { };
                break;
            case action::observe:
                groups[n].take_in(*seen++);
                break;
            case action::mark:
                groups[n].improve(*marks++, n, d_smoothed.back());
            }
        }
    }
}

void fading_smoother::take_oldest(mode_belief& into)
{
    if (d_smoothed.empty())
        smooth();
    into = std::move(d_smoothed.back());
    d_smoothed.pop_back();
}

} // namespace gr::pace
