// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/symbol_tracker.h"

namespace gr::pace {

//! Weighs a burst's place by where the signal starts and stops, since a comb of pilots
//! fits as well a few symbols off. A sender may leave its data carriers empty, so a
//! symbol's power serves only to compare places.
class burst_ends
{
public:
    //! The symbols that are weighed on each side of each end.
    static int depth(const waveform& signal);

    //! For the burst at the position `first`. Another may hold the samples before
    //! `earliest`.
    burst_ends(const waveform& signal,
               const symbol_tracker& tracker,
               int64_t first,
               double earliest);

    //! For each of its symbols in turn, with what a run counted it for.
    void add(const symbol_tracker& tracker, int64_t position, double evidence);

    //! The log of how much likelier the burst is here than earlier or later.
    double lead(const symbol_tracker& tracker) const;

    //! Whether its pattern or a silence shows its place, or it follows on from a burst
    //! whose place is sure.
    bool is_marked(const symbol_tracker& tracker, bool is_last_sure) const;

private:
    const waveform* d_signal;
    int64_t d_first, d_last;
    int d_depth;
    //! The evidence for a symbol at each place, the nearest to the end first.
    std::deque<double> d_before, d_front, d_back;
};

} // namespace gr::pace
