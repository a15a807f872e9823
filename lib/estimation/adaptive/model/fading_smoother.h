// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/fading_filter.h"

#include <deque>

namespace gr::pace {

//! The fading filter, and then a pass backwards (Bryson and Frazier's), so that every
//! marked symbol gains from all the pilots.
class fading_smoother : public fading_filter
{
public:
    using fading_filter::fading_filter;

    void advance(int64_t symbols) override;
    void reset_covariance() override;
    void mark() override;
    //! The first call makes the pass backwards, and nothing may be observed after it.
    void take_oldest(mode_belief& into) override;

private:
    enum class action { advance, reset, observe, mark };
    struct step {
        action kind;
        int64_t symbols; //!< that it advances by, or the time of a mark
    };
    //! One group at an observation, or at a mark with its mean and variance instead.
    struct moment {
        correction values;
        lanes with_mode[order];
    };
    struct hindsight;

    void before_correction(const group& own, const correction& made) override;
    void keep(const group& own, const correction& values);
    void smooth();

    std::vector<step> d_steps;
    std::deque<moment> d_moments;
    std::vector<mode_belief> d_smoothed; //!< the newest first
};

} // namespace gr::pace
