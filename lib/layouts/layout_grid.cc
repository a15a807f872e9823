// SPDX-License-Identifier: GPL-3.0-or-later
#include "layouts/layout_grid.h"

#include "kernel/require.h"

#include <algorithm>

namespace gr::pace {

layout_impl::layout_impl(layout_grid cells) : grid(std::move(cells))
{
    require(std::any_of(grid.pilots.begin(),
                        grid.pilots.end(),
                        [](gr_complex value) { return value != 0.0f; }),
            "the layout has no pilots; give pilot_carriers and pilot_symbols, or "
            "sync_words");
    require(grid.fft_len > 0 && grid.n_sync_words < grid.rows() &&
                grid.pilots.size() == size_t(grid.rows()) * grid.fft_len &&
                grid.is_data.size() == grid.pilots.size() &&
                grid.active.size() == size_t(grid.fft_len) &&
                std::count(grid.active.begin(), grid.active.end(), 0) < grid.fft_len &&
                !grid.occupied_carriers.empty(),
            "the layout's parts do not fit together; make it again");
}

void check_grid_size(int64_t symbols, int fft_len)
{
    constexpr int64_t most_cells = 1 << 24;
    require(symbols <= most_cells / fft_len,
            "the layout repeats after ",
            symbols,
            " symbols of ",
            fft_len,
            " bins, past the limit of ",
            most_cells,
            " cells; shorten the pilot and carrier cycles");
}

} // namespace gr::pace
