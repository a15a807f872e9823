// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/check/lasting_miss.h"

#include "estimation/adaptive/check/residual_check.h"
#include "estimation/adaptive/model/chance.h"

namespace gr::pace {
namespace {

using estimates = pool::deque<symbol_estimate>::iterator;

//! Pilot symbols on each side that are summed.
constexpr Index reaches[] = { 2, 8, 32 };

//! Where the modes together show nothing, one must stand out by this log-likelihood.
constexpr double lone_margin = 5;

//! For symbols that have one channel. `seen` are those with pilots.
void measure(const pilot_grid& grid,
             estimates first,
             estimates end,
             const std::vector<estimates>& seen)
{
    delay_modes& modes = *first->model->modes;
    const Index count = seen.size();
    // Running sums, with a column of zeros first.
    Eigen::ArrayXXcd residuals = Eigen::ArrayXXcd::Zero(modes.size(), count + 1);
    Eigen::ArrayXXd information = Eigen::ArrayXXd::Zero(modes.size(), count + 1);
    for (Index n = 0; n < count; n++) {
        const symbol_estimate& own = *seen[n];
        const delay_modes::view& view = modes.seen_by(own.comb);
        residuals.col(n + 1) =
            residuals.col(n) + view.project(residual_of(grid, own)).array() / own.noise;
        information.col(n + 1) = information.col(n) + view.strengths / own.noise;
    }
    ArrayXd missed, shown, sums;
    for (Index n = 0; n < count; n++) {
        // A few pilots show the same few mixtures in every mode.
        const double freedom = std::min(modes.size(), grid.combs[seen[n]->comb].size());
        missed.setZero(modes.size());
        for (const Index reach : reaches) {
            const Index from = std::max<Index>(n - reach, 0),
                        to = std::min(n + reach + 1, count);
            sums = information.col(to) - information.col(from) + 1e-30;
            shown = (residuals.col(to) - residuals.col(from)).abs2() / sums;
            const double limit = shown.mean() > chi2_limit(freedom, one_in_a_hundred)
                                     ? 1
                                     : std::log(freedom) + lone_margin;
            missed = missed.max((shown > limit).select((shown - 1) / sums, 0).min(1) *
                                (freedom / modes.size()));
        }
        for (auto own = n ? seen[n - 1] + (seen[n] - seen[n - 1] + 1) / 2 : first;
             own != (n + 1 < count ? seen[n] + (seen[n + 1] - seen[n] + 1) / 2 : end);
             own++)
            own->belief.variance +=
                (missed - own->uncertainty * own->belief.mean.array().abs2()).max(0);
    }
}

} // namespace

void add_lasting_misses(const pilot_grid& grid, estimates first, estimates end)
{
    std::vector<estimates> seen;
    for (estimates own = first; own != end; own++) {
        if (own->pilots && !own->is_gap && !own->is_disturbed)
            seen.push_back(own);
        if (own + 1 == end || own[1].starts >= boundary::packet) {
            if (!seen.empty())
                measure(grid, first, own + 1, seen);
            seen.clear();
            first = own + 1;
        }
    }
}

} // namespace gr::pace
