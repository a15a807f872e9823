// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/delay_modes.h"
#include "estimation/adaptive/model/pilot_symbol.h"

namespace gr::pace {

//! All that learning hands to a link's filter.
struct link_model {
    channel_statistics statistics;
    channel_dynamics dynamics;
    std::shared_ptr<delay_modes> modes;
    common_factor origin; //!< of the oldest symbol that it was learned from
    double looks = 1;     //!< independent ones at the channel so far
};

} // namespace gr::pace
