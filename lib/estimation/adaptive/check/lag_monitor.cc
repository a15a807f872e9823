// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/check/lag_monitor.h"

namespace gr::pace {
namespace {

//! In pilot symbols: one for a sudden change, and one for a faint one.
constexpr double memories[] = { 8, 48 };
//! The log-likelihood of a lag. Chance reaches it in one mode once in 60,000 symbols.
constexpr double clear_lag = 11;

} // namespace

ArrayXd lag_monitor::add(const ArrayXd& prior_variance, const mode_update& update)
{
    const Index modes = prior_variance.size();
    const double limit = clear_lag + std::log(modes);
    ArrayXd lags;
    for (size_t n = 0; n < d_sums.size(); n++) {
        auto& [shift, variance, gain] = d_sums[n];
        if (shift.size() == 0) {
            shift.setZero(modes);
            variance = gain.setZero(modes);
        }
        const double kept = 1 - 1 / memories[n];
        for (Index m = 0; m < modes; m++) {
            const double learned = prior_variance[m] - update.variance[m],
                         own_gain = learned / prior_variance[m];
            shift[m] = kept * shift[m] + update.shift[m];
            variance[m] = square(kept) * variance[m] + learned;
            gain[m] = kept * gain[m] + own_gain;
            const double moved = square(shift[m].real()) + square(shift[m].imag());
            if (moved > limit * variance[m] && variance[m] > 0) {
                if (lags.size() == 0)
                    lags.setZero(modes);
                lags[m] = std::max(
                    lags[m], std::min(moved * square((1 - own_gain) / gain[m]), 1.0));
            }
        }
    }
    for (Index m = 0; m < lags.size(); m++) {
        for (sums& each : d_sums)
            each.shift[m] = lags[m] > 0 ? 0 : each.shift[m];
    }
    return lags;
}

} // namespace gr::pace
