// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/adaptive_spec.h"
#include "estimation/adaptive/model/algebra.h"

namespace gr::pace {

//! The pilots' carriers in some symbols, ascending.
struct pilot_comb {
    ArrayXi carriers;
    ArrayXi places; //!< among the grid's pilot carriers
    ArrayXf powers;
    int spacing = 1; //!< at which they mostly repeat

    Index size() const { return carriers.size(); }
};

//! The first carrier of a run, and the one after its last.
struct carrier_span {
    int first, end;

    int width() const { return end - first; }
    //! The first of some ascending carriers that it holds, and how many.
    std::pair<Index, Index> within(const ArrayXi& carriers) const;
};

//! A checked layout, in the forms that filtering and learning use.
class pilot_grid
{
public:
    static constexpr int block_carriers = 12;

    explicit pilot_grid(adaptive_spec given);

    //! -1 for a symbol without pilots.
    int comb_of(size_t row) const
    {
        return spec.rows[row].bins.empty() ? -1 : spec.rows[row].filter;
    }
    int bin_of(int carrier) const
    {
        return spec.shifted ? carrier + spec.fft_len / 2
                            : carrier + (carrier < 0) * spec.fft_len;
    }
    //! Whether a comb shows the channel across the band, and not just its common phase.
    bool is_dense(int comb) const
    {
        return 5 * combs[comb].size() >= 2 * combs[densest].size();
    }
    double resolution() const { return double(spec.fft_len) / band.width(); }
    //! Delays this far apart look alike to the densest symbol's pilots.
    double alias_period() const { return double(spec.fft_len) / combs[densest].spacing; }
    //! Whether other symbols have pilots between the densest one's.
    bool is_staggered() const { return joint_spacing < combs[densest].spacing; }
    //! Whether the pilots' values come again so soon that their distortion does too.
    bool repeats_values() const
    {
        constexpr int most_cycles = 4;
        return spec.n_sync_words || spec.rows.size() <= size_t(most_cycles * spec.cycle);
    }
    //! The band cut into bundles of so many resource blocks; whole for 0.
    std::vector<carrier_span> bundles(int blocks) const;

    const adaptive_spec spec;
    std::vector<pilot_comb> combs;
    ArrayXi pilot_carriers; //!< of all symbols, ascending
    ArrayXi carriers;       //!< to estimate
    carrier_span band;      //!< holds both
    int densest = 0;        //!< the comb with the most pilots
    int joint_spacing = 1;  //!< the same for `pilot_carriers`
    double pilot_interval;  //!< mean symbols from one with pilots to the next
};

//! A shape on each carrier of the band, from that on the pilots.
ArrayXd between_pilots(const pilot_grid& grid, const ArrayXd& shape);

} // namespace gr::pace
