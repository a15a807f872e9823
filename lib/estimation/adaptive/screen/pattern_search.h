// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/framing.h"
#include "estimation/adaptive/model/pilot_grid.h"

#include <optional>

namespace gr::pace {

/*!
 * Finds a stream's place in the pattern of pilots, after it has lost symbols. It needs no
 * channel: at the right place, neighbouring pilots differ little once their values are
 * out.
 */
class pattern_search
{
public:
    explicit pattern_search(const pilot_grid& grid);

    //! For each symbol while the pilots show no channel, with each antenna's. Returns how
    //! many symbols `place` is behind, once that is certain.
    std::optional<int> take(const std::vector<const gr_complex*>& symbols,
                            const framing& place);
    //! The pilots show a channel.
    void cancel() { d_symbols = std::min<int64_t>(d_symbols, 0); }

private:
    double evidence(const ArrayXcf& phasors, size_t row) const;

    const pilot_grid& d_grid;
    const int d_period;
    std::vector<int> d_offsets; //!< that are tried, the smallest first
    ArrayXd d_scores;
    int64_t d_symbols = 0; //!< of this search; negative while it rests
    int d_failures = 0;
};

} // namespace gr::pace
