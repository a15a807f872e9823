// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/burst_ends.h"

namespace gr::pace {
namespace {

bool is_periodic(const waveform& signal)
{
    return signal.n_sync_words == 0 && signal.frame_len > signal.cycle();
}

double presence(const symbol_tracker& tracker, int64_t position, int symbols_later = 0)
{
    constexpr double most = 1.5 * symbol_run::decisive;
    return std::clamp(tracker.power_evidence(position, symbols_later), -most, most);
}

//! Symbols that are plainly there stay, so of bursts without gaps the first is taken
//! first.
double lead_over_moving(const std::deque<double>& dropped,
                        const std::deque<double>& gained)
{
    double lead = INFINITY, own = 0, other = 0;
    for (size_t n = 0; n < std::min(dropped.size(), gained.size()); n++) {
        own += dropped[n];
        other += gained[n];
        if (own >= symbol_run::decisive)
            break;
        lead = std::min(lead, own - other);
    }
    return lead;
}

} // namespace

int burst_ends::depth(const waveform& signal)
{
    // A weak burst may seem to be this many symbols from its place, or a cycle.
    constexpr int most_misplaced = 4;

    return std::min(std::max(most_misplaced, is_periodic(signal) ? signal.cycle() : 0),
                    signal.frame_len - 1);
}

burst_ends::burst_ends(const waveform& signal,
                       const symbol_tracker& tracker,
                       int64_t first,
                       double earliest)
    : d_signal(&signal),
      d_first(first),
      d_last(first + signal.frame_len - 1),
      d_depth(depth(signal))
{
    const double room = tracker.start_of(first) + signal.guard - earliest;
    for (int n = 1; n <= d_depth && n * signal.symbol_len < room; n++)
        d_before.push_back(presence(tracker, first, -n));
}

void burst_ends::add(const symbol_tracker& tracker, int64_t position, double evidence)
{
    const bool is_front = position < d_first + d_depth;
    const bool is_back = position > d_last - d_depth;
    if ((is_front || is_back) && d_signal->sends_at(position))
        evidence += presence(tracker, position);
    if (is_front)
        d_front.push_back(evidence);
    if (is_back)
        d_back.push_front(evidence);
}

double burst_ends::lead(const symbol_tracker& tracker) const
{
    std::deque<double> after;
    for (int n = 1; n <= d_depth; n++)
        after.push_back(presence(tracker, d_last, n));
    return std::min(lead_over_moving(d_front, after), lead_over_moving(d_back, d_before));
}

bool burst_ends::is_marked(const symbol_tracker& tracker, bool is_last_sure) const
{
    return !is_periodic(*d_signal) || presence(tracker, d_last, 1) < 0 ||
           (d_before.empty() ? is_last_sure : d_before[0] < 0);
}

} // namespace gr::pace
