// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier_values.h"
#include "sync/waveform/band_edges.h"
#include "sync/waveform/symbol_clock.h"

#include <optional>

namespace gr::pace {

/*!
 * Ranks the places in the pattern, and the shifts by whole carriers, that a run of
 * symbols may have. The channel cancels in the product of two pilots that are neighbours
 * in frequency or in time, so it correlates those products with the layout's own.
 */
class pilot_search
{
public:
    struct hypothesis {
        int64_t first; //!< the position of the first symbol
        int shift;     //!< in carriers
        double score;  //!< about 1 by chance
        double edges;  //!< see band_edges
    };

    //! Runs of `count` symbols, which start at one of `choices` positions from `first`.
    pilot_search(const waveform& signal, int64_t first, int choices, int count);

    //! Whether the few symbols with the most pilots are worth a look at the rest. `clock`
    //! is at the position `first`, with the main paths in the middle of the guard.
    bool is_promising(const antenna_samples& samples, const symbol_clock& clock);

    //! The best, and those that come close to it.
    const std::vector<hypothesis>& likeliest(const antenna_samples& samples,
                                             const symbol_clock& clock);

    //! After that, the shift beyond the search's reach that suits the band's edges best,
    //! of those that lie a multiple of `spacing` from this one.
    std::optional<hypothesis> beyond_reach(const hypothesis& near, int spacing) const;

    //! The products that `likeliest` takes for each antenna, times the shifts.
    double work() const { return d_work; }

private:
    struct pilot_pair {
        int bin, other_bin;
        int lag;   //!< the symbols by which the other is earlier
        int group; //!< of those whose products turn alike
        gr_complex undo;
    };
    struct group_sums {
        int distance; //!< in carriers; 0 for pairs in time
        int count = 0;
        carrier_values by_shift;
    };

    void find_pairs(int choices);
    void choose_key_symbols();
    void transform(const antenna_samples& samples, const symbol_clock& clock, int symbol);
    void score(int choice, const std::vector<int>& symbols, size_t antennas);
    void add(const pilot_pair& pair, int symbol, size_t antennas);

    const waveform& d_signal;
    const int64_t d_first;
    const int d_choices, d_period; //!< the latter is that of the pilots alone
    const int d_reach, d_shifts;   //!< the latter is padded, for whole vectors
    clocked_fft d_fft;
    band_edges d_edges;
    std::vector<int> d_symbols, d_key_symbols;
    std::vector<std::vector<pilot_pair>> d_pairs; //!< by position, from `d_first`
    std::vector<group_sums> d_groups;
    double d_work = 0, d_key_score = 0;

    std::vector<gr_complex> d_spectrum;
    std::vector<carrier_values> d_phases; //!< by symbol and antenna, wrapped round
    std::vector<float> d_bin_powers;
    std::vector<hypothesis> d_found;
};

} // namespace gr::pace
