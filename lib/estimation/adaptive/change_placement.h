// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/symbol_estimate.h"

namespace gr::pace {

/*!
 * A filter takes a change at the pilots that show it. This finds from the data where it
 * came before them, in the smoothed estimates from `first` on. `symbols` are the
 * antenna's, from the time `origin`.
 */
void place_changes(const pilot_grid& grid,
                   const gr_complex* symbols,
                   int64_t origin,
                   pool::deque<symbol_estimate>& settled,
                   size_t first);

} // namespace gr::pace
