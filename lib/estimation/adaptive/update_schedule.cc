// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/update_schedule.h"

#include <algorithm>
#include <utility>

namespace gr::pace {
namespace {

//! The log-likelihood of a change. Chance reaches it less than once in 10^8 symbols.
constexpr double certain_change = 20;

//! Paths beside the old ones must show in this many symbols, as a click looks like one.
constexpr int lasting_path_symbols = 2;
//! Changes or steps on more than one symbol in 16 mean that the filter is too slow; this
//! many beyond that are the alarm.
constexpr double usual_unexpected = 1.0 / 16, most_unexpected = 3;
//! Symbols over which a faint path is looked for in the residual. They show one 13 dB
//! under the noise on 50 pilots.
constexpr double coherence_memory = 48;
//! The fit leaves neighbours correlated by up to the share of the pilots that it takes.
constexpr double bias_margin = 1.3;

// In symbols. The profile gains little from more than doubling them while it is young.
constexpr int64_t young_profile_symbols = 32, doubled_symbols = 100,
                  longest_interval = 8192, longest_wait_for_signal = 64;
constexpr int early_growth = 2, late_growth = 3;
//! Symbols that will be smoothed need a model only to screen them meanwhile.
constexpr int recorded_growth = 4;
//! Alarms that learning does not cure must not take over the processor. Each doubles the
//! wait for the next, and this many calm symbols halve it.
constexpr double calm_symbols = 128, longest_holdoff = 1024;

} // namespace

std::optional<update_reason> change_detector::update(const filtered_symbol& symbol)
{
    const verdict& found = symbol.found;
    const bool follows_boundary = symbol.screened.follows_boundary();
    d_new_path_symbols = found.shows_new_paths ? d_new_path_symbols + 1 : 0;
    bool is_misfit = symbol.has_new_noise;
    const bool is_unexpected =
        !follows_boundary && (found.kind != finding::regular || found.steps.count());
    d_unexpected = std::max(d_unexpected + is_unexpected - usual_unexpected, 0.0);
    is_misfit |= d_unexpected > most_unexpected;
    if (!found.is_disturbed()) {
        const double kept = 1 - 1 / coherence_memory;
        d_coherence = d_coherence * kept + symbol.coherence;
        d_coherence_bias = d_coherence_bias * kept + symbol.coherence_bias;
        d_coherence_variance =
            d_coherence_variance * square(kept) + 1.0 / found.values.size();
        is_misfit |=
            std::abs(d_coherence) > bias_margin * d_coherence_bias +
                                        std::sqrt(certain_change * d_coherence_variance);
    }
    if (found.shows_new_paths && found.kind == finding::new_channel)
        return follows_boundary ? update_reason::new_paths : update_reason::new_channel;
    if (d_new_path_symbols >= lasting_path_symbols)
        return update_reason::new_paths;
    return is_misfit ? std::optional(update_reason::misfit) : std::nullopt;
}

double update_schedule::holdoff::left() const
{
    return symbols * std::exp2(-since / std::max(calm_symbols, 4 * symbols));
}

std::optional<update_reason> update_schedule::update(std::optional<update_reason> alarm)
{
    d_known_symbols++;
    for (holdoff& each : d_holdoffs)
        each.since++;
    // Learning takes in a stronger mode only as fast as its symbols come.
    if (alarm == update_reason::outgrown &&
        d_waited < std::min(d_known_symbols / 8, young_profile_symbols))
        alarm.reset();
    if (alarm && ++d_waited > holdoff_of(*alarm).left())
        return alarm;
    d_waited += !alarm;
    return d_waited >= d_interval ? std::optional(update_reason::due) : std::nullopt;
}

void update_schedule::learned(update_reason reason, std::optional<double> looks)
{
    if (reason != update_reason::due) {
        holdoff& own = holdoff_of(reason);
        own = { std::min(2 * own.left() + 1, longest_holdoff), 0 };
        const int64_t known = reason == update_reason::outgrown      ? d_known_symbols
                              : reason == update_reason::new_channel ? 1
                              : reason == update_reason::new_paths
                                  ? young_profile_symbols / 4
                                  : young_profile_symbols;
        d_known_symbols =
            std::min(d_known_symbols, std::max<int64_t>(known, own.symbols));
    }
    const bool is_young =
        d_known_symbols < doubled_symbols || looks.value_or(0) < few_looks;
    const int growth = !d_is_live ? recorded_growth
                       : is_young ? early_growth
                                  : late_growth;
    d_interval = std::min(d_known_symbols * (growth - 1),
                          looks ? longest_interval : longest_wait_for_signal);
    d_waited = 0;
}

} // namespace gr::pace
