// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/adaptive_spec.h"
#include "layouts/port_set.h"

namespace gr::pace {

//! A port's own pilots, and how each row adds to them.
struct despread_port {
    std::vector<gr_complex> pilots; //!< by row and bin
    std::vector<despread_cells> cells;
    //! From the middle of their cells, in symbols and in carriers.
    std::pair<double, double> offset;
};

//! Tells some of the ports apart under any codes, by least squares on small groups of
//! neighbouring cells. Empty if no group would do.
std::vector<despread_port> despread(const port_set& ports,
                                    const std::vector<int>& members);

} // namespace gr::pace
