// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layouts/allocator_args.h"

#include <string_view>

namespace gr::pace {

//! NR's widest layout, with four pilot symbols in each of 80 slots, takes 22 MiB.
constexpr size_t max_layout_bytes = 32 << 20;
//! Each symbol costs a loop in Python, so this keeps a load to seconds.
constexpr int max_layout_file_symbols = 1 << 16;

//! What a layout's file says, and the layout that this makes.
struct layout_file {
    allocator_args arguments;
    std::shared_ptr<layout_impl> made;
};

//! \throws std::invalid_argument, whose message is in ASCII
PACE_API layout_file decode_layout(std::string_view bytes);

} // namespace gr::pace
