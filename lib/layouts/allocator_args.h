// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layouts/layout_grid.h"

namespace gr::pace {

//! The arguments of GNU Radio's carrier allocator. Python keeps every digit of a value.
struct allocator_args : bin_order {
    std::vector<std::vector<int>> occupied_carriers, pilot_carriers;
    std::vector<std::vector<std::complex<double>>> pilot_symbols, sync_words;
};

//! Every bin that ever has a pilot or data is active.
layout_grid grid_of(allocator_args arguments);

//! Such as pilot_carriers[2], for a message.
std::string indexed(const std::string& name, size_t index);

} // namespace gr::pace
