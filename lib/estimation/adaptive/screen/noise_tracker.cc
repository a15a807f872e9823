// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/screen/noise_tracker.h"

namespace gr::pace {
namespace {

//! Residuals that the noise is averaged over. They give it within 0.1 dB.
constexpr double memory = 2000;
//! The changes that are looked for.
constexpr double rise = 1.6, fall = 0.5;
//! The log-likelihood of a change. Chance reaches it less than once in 10^8 symbols.
constexpr double certain_new_noise = 20;
//! Fewer disturbed symbols together are a burst, however strong.
constexpr double longest_burst = 4.5;

} // namespace

noise_tracker::noise_tracker(double level, double freedom)
    : d_mean(memory, level, std::min(freedom, memory)),
      d_tests{ { rise }, { fall } }
{
}

bool noise_tracker::add(double measured, double freedom, bool is_disturbed)
{
    for (auto& [ratio, evidence, since] : d_tests) {
        if (evidence == 0)
            since = running_mean(memory);
        const double more =
            freedom * (measured / level() * (1 - 1 / ratio) - std::log(ratio));
        evidence =
            std::max(evidence + std::min(more, certain_new_noise / longest_burst), 0.0);
        since.add(measured, freedom);
        if (evidence > certain_new_noise) {
            *this = noise_tracker(since.value(), since.weight());
            return true;
        }
    }
    if (!is_disturbed)
        d_mean.add(measured, freedom);
    return false;
}

} // namespace gr::pace
