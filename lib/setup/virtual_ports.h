// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/adaptive_spec.h"
#include "layouts/port_set.h"

namespace gr::pace {

/*!
 * Two ports under the codes (+, +) and (+, -) show the sum of their channels on every
 * other pilot, and the difference on the rest. Each of those is a channel with pilots of
 * its own. That undoes the codes exactly, however the channel changes between pilots.
 */
struct virtual_port {
    layout_grid grid;
    //! Its part in each port, and then in each partner that was not asked for.
    std::vector<std::complex<double>> weights;
    //! As in adaptive_spec; empty if the pilots are read as they are.
    std::vector<despread_cells> despreading;
    std::pair<double, double> despreading_offset;
};

//! Empty for a lone port without partners, which needs none. \throws
//! std::invalid_argument if the ports cannot be told apart
PACE_API std::vector<virtual_port> virtual_ports_of(const port_set& ports);

//! Other pilots on the ports' grid, with the data that lie on the `active` bins.
layout_grid grid_like(const port_set& ports,
                      std::vector<gr_complex> pilots,
                      const std::vector<uint8_t>& active);

} // namespace gr::pace
