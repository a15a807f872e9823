// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/symbol_run.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! What one symbol can count for. A good one confirms those before it, and three bad ones
//! end the run.
constexpr double most_for = 12, most_against = 25, lost_below_peak = 60;
//! Pilots that confirm nothing for so many symbols show nothing. It bounds the memory
//! too.
constexpr size_t most_pending = 600;
//! For or against a prefix. Lost samples anywhere in a symbol keep it from repeating.
constexpr double clear_prefix = 5;
//! It is enough beside clear pilots. A short prefix with echoes gives no more.
constexpr double fair_prefix = 1.5;

} // namespace

double symbol_run::add(const symbol_verdict& verdict)
{
    const double evidence =
        std::clamp(verdict.by_pilots.value_or(d_is_burst ? verdict.by_prefix : 0),
                   -most_against,
                   most_for);
    d_total =
        verdict.by_pilots ? d_total + evidence : std::min(d_total + evidence, d_peak);
    d_is_spliced |= verdict.is_spliced;
    d_pending.push_back({ verdict, d_total });
    if (d_is_spliced || !verdict.by_pilots || d_total <= d_peak)
        return evidence;
    d_peak = d_total;
    const auto latest =
        std::find_if(d_pending.rbegin(), d_pending.rend(), [&](const pending& each) {
            return d_total - each.total >= decisive;
        });
    d_confirmed += latest.base() - d_pending.begin();
    d_pending.erase(d_pending.begin(), latest.base());
    d_up_to_peak = d_pending.size();
    return evidence;
}

bool symbol_run::is_lost() const
{
    return d_is_spliced || d_peak - d_total > lost_below_peak ||
           (!d_is_burst && d_pending.size() > most_pending);
}

int64_t symbol_run::kept() const
{
    const auto is_intact = [&](size_t n) {
        const symbol_verdict& own = d_pending[n].verdict;
        return own.by_prefix >
               (own.by_pilots > 2 * decisive ? fair_prefix : clear_prefix);
    };
    if (d_up_to_peak == 0 || !is_intact(d_up_to_peak - 1))
        return d_confirmed;
    // Intact symbols without pilots are in their place if what broke the run came after
    // them.
    size_t end = d_up_to_peak;
    while (end < d_pending.size() && !d_pending[end].verdict.by_pilots && is_intact(end))
        end++;
    const bool is_explained =
        end == d_pending.size() || d_pending[end].verdict.by_prefix < 0;
    return d_confirmed + (is_explained ? end : d_up_to_peak);
}

} // namespace gr::pace
