// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/adaptive_spec.h"
#include "layouts/layout_grid.h"

namespace gr::pace {

//! All that a layout decides. The options have their defaults, but that `partner_delay`
//! is the layout's own. \throws std::invalid_argument if it has too many pilots
adaptive_spec pilot_spec(const layout_grid& grid);

} // namespace gr::pace
