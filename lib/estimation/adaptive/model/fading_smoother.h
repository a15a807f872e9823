// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/fading_filter.h"

namespace gr::pace {

//! The fading filter, and then a pass backwards (Bryson and Frazier's), so that every
//! marked symbol gains from all the pilots.
class fading_smoother : public fading_filter
{
public:
    using fading_filter::fading_filter;

    void advance(int64_t symbols) override;
    void reset_covariance() override;
    void observe(const VectorXcd& shift, const ArrayXd& variance) override;
    void mark() override;
    //! The first call makes the pass backwards, and nothing may be observed after it.
    void take_oldest(mode_belief& into) override;

private:
    enum class action { advance, reset, observe, mark };
    struct step {
        action kind;
        int64_t symbols; //!< that it advances by
    };
    struct observation {
        correction made;
        lanes with_mode[order];
    };
    struct hindsight;

    void smooth();

    std::vector<step> d_steps;
    // Of each group in turn.
    pool::deque<observation> d_observations;
    pool::deque<marked> d_kept_marks;
    std::vector<mode_belief> d_smoothed; //!< the newest first
};

} // namespace gr::pace
