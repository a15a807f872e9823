// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/dvbt/tps_reader.h"

#include <type_traits>

namespace gr::pace::dvbt {

struct clock_figures {
    double ratio = 1;   //!< the input's nominal rate over the signal's own
    double stretch = 0; //!< the share by which a symbol has too many samples
    double cycles_per_sample = 0;
    bool is_mirrored = false;
};

//! What passes from pace.dvbt_rx's front end to its decoder, for each symbol.
struct cell_record {
    static constexpr int most_cells = 6048;
    //! Whole pages, or GNU Radio would round the buffer up and warn of it.
    static constexpr int item_size = 18 * 4096;

    int count; //!< of cells; 0 says that there is no signal
    bool is_odd;
    std::optional<int> in_superframe;
    std::optional<tps_reader> signalling;
    clock_figures clocks;
    gr_complex cells[most_cells];
    float variances[most_cells];
};

static_assert(sizeof(cell_record) <= cell_record::item_size &&
              std::is_trivially_copyable_v<cell_record>);

} // namespace gr::pace::dvbt
