// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/model/fading_smoother.h"

#include <algorithm>

namespace gr::pace {

//! What later rows say of a group's state. Whatever has the covariance c with it moves by
//! c' pull, and loses c' information c.
struct fading_smoother::hindsight {
    lanes real[order], imag[order], information[order][order];

    hindsight()
    {
        for (int i = 0; i < order; i++) {
            real[i] = imag[i] = 0;
            std::fill_n(information[i], order, lanes::Zero());
        }
    }

    void rotate_back(const group_transition& step)
    {
        for (int i = 0; i < order; i += 2) {
            const lanes cosine = step.cosines[i / 2], sine = -step.sines[i / 2];
            rotate(real[i], real[i + 1], cosine, sine);
            rotate(imag[i], imag[i + 1], cosine, sine);
            for (int j = 0; j < order; j++)
                rotate(information[i][j], information[i + 1][j], cosine, sine);
            for (int j = 0; j < order; j++)
                rotate(information[j][i], information[j][i + 1], cosine, sine);
        }
    }

    static lanes dot(const lanes* a, const lanes* b)
    {
        lanes sum = a[0] * b[0];
        for (int i = 1; i < order; i++)
            sum += a[i] * b[i];
        return sum;
    }

    void take_in(const moment& seen)
    {
        const auto& [pull_real, pull_imag, gain] = seen.values;
        const lanes more_real = pull_real - gain * dot(seen.with_mode, real),
                    more_imag = pull_imag - gain * dot(seen.with_mode, imag);
        lanes shared[order];
        for (int i = 0; i < order; i++)
            shared[i] = gain * dot(information[i], seen.with_mode);
        const lanes added = gain * (1 + dot(shared, seen.with_mode));
        // The mode is the sum of the even states.
        for (int i = 0; i < order; i += 2) {
            real[i] += more_real;
            imag[i] += more_imag;
            for (int j = 0; j < order; j++) {
                information[i][j] -= shared[j];
                information[j][i] -= shared[j];
            }
            for (int j = 0; j < order; j += 2)
                information[i][j] += added;
        }
    }

    void improve(const moment& marked, Index first_mode, mode_belief& into) const
    {
        const auto& [mean_real, mean_imag, variance] = marked.values;
        lanes shared[order];
        for (int i = 0; i < order; i++)
            shared[i] = dot(information[i], marked.with_mode);
        const lanes new_real = mean_real + dot(marked.with_mode, real),
                    new_imag = mean_imag + dot(marked.with_mode, imag),
                    left = (variance - dot(shared, marked.with_mode)).max(least_variance);
        for (Index lane = 0; lane < width && first_mode + lane < into.mean.size();
             lane++) {
            into.mean[first_mode + lane] = { new_real[lane], new_imag[lane] };
            into.variance[first_mode + lane] = left[lane];
        }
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

void fading_smoother::keep(const group& own, const correction& values)
{
    moment& kept = d_moments.emplace_back();
    kept.values = values;
    std::copy_n(own.with_mode, order, kept.with_mode);
}

void fading_smoother::before_correction(const group& own, const correction& made)
{
    keep(own, made);
    if (&own == &d_groups.back())
        d_steps.push_back({ action::observe, 0 });
}

void fading_smoother::mark()
{
    now();
    for (const group& each : d_groups)
        keep(each, { mode_of(each.real), mode_of(each.imag), mode_of(each.with_mode) });
    d_steps.push_back({ action::mark, d_time });
}

void fading_smoother::take_oldest(mode_belief& into)
{
    if (d_smoothed.empty())
        smooth();
    into = std::move(d_smoothed.back());
    d_smoothed.pop_back();
}

void fading_smoother::smooth()
{
    std::vector<hindsight> groups(d_groups.size());
    auto kept = d_moments.rbegin();
    for (auto step = d_steps.rbegin(); step != d_steps.rend(); step++) {
        if (step->kind == action::mark)
            d_smoothed.push_back(now());
        for (size_t n = groups.size(); n-- > 0;) {
            switch (step->kind) {
            case action::advance:
                groups[n].rotate_back(over(step->symbols).of(n));
                break;
            case action::reset:
                groups[n] = { };
                break;
            case action::observe:
                groups[n].take_in(*kept++);
                break;
            case action::mark:
                groups[n].improve(*kept++, n * width, d_smoothed.back());
            }
        }
        if (step->kind == action::mark)
            modulate(d_smoothed.back().mean, step->symbols);
    }
}

} // namespace gr::pace
