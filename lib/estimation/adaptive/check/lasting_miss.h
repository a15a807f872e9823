// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/symbol_estimate.h"

namespace gr::pace {

/*!
 * Sums the residuals of neighbouring symbols, in each of their one model's modes. An
 * error that is far under one symbol's noise shows in such a sum, and is added to the
 * variances.
 */
void add_lasting_misses(const pilot_grid& grid,
                        pool::deque<symbol_estimate>::iterator first,
                        pool::deque<symbol_estimate>::iterator end);

} // namespace gr::pace
