// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/snapshots.h"

namespace gr::pace {

//! A drift matters once it moves the paths by this many resolution cells.
constexpr double smallest_shift = 0.02;

//! Takes a further factor out of a symbol.
void take_out(const pilot_grid& grid, pilot_symbol& symbol, const common_factor& factor);

//! Takes a further drift out, in samples a symbol. It counts from the newest symbol, or
//! from each packet's start if they `are_packets`.
void take_out_drift(const pilot_grid& grid,
                    pilot_symbols& symbols,
                    double drift,
                    bool are_packets);

//! A delay that screening has followed along a straight line is a drift. Takes that out
//! in its place, and returns it.
double straighten_delays(const pilot_grid& grid, pilot_symbols& symbols);

//! The drift that is left within packets, in samples a symbol, and its standard error.
std::pair<double, double> drift_in_packets(const pilot_grid& grid,
                                           const symbol_list& symbols);

} // namespace gr::pace
