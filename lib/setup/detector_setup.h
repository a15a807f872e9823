// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/detector_spec.h"
#include "layouts/port_set.h"

namespace gr::pace {

PACE_API detector_spec detector_spec_of(const port_set& ports,
                                        int antennas,
                                        bool alamouti,
                                        bool is_two_sided);

} // namespace gr::pace
