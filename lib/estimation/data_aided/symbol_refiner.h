// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/data_aided/excess_variance.h"
#include "estimation/data_aided/link_refiner.h"

namespace gr::pace {

//! Decides a symbol's points from all antennas, and refines each one's channel with them.
//! It learns how far the data and the pilots' variances can be believed.
class symbol_refiner
{
public:
    explicit symbol_refiner(const array_spec& spec);

    //! Of the modes' errors: what the pilots claim, and what the data have shown besides.
    void variances_of(const pilot_estimate& pilots, ArrayXf& into) const;

    //! It takes a symbol for each antenna, and sets their `phase_variance`. Returns false
    //! if the data do not fit, which may be the priors' fault.
    bool refine(std::vector<link_symbol>& antennas);

    const pilot_grid& grid() const { return d_grid; }
    const constellation_fit& fit() const { return d_fit; }

private:
    size_t kind_of(size_t row) const;
    void decide();
    bool can_decide();
    void learn_excess(const link_symbol& symbol, bool is_firm);

    const pilot_grid d_grid;
    const soft_slicer d_points;
    std::vector<float> d_is_data; //!< of the present symbol, on the band
    std::deque<link_refiner> d_links;
    std::vector<link_refiner*> d_heard;
    joint_cells d_cells;
    constellation_fit d_fit;
    bool d_had_pilots = false;
    double d_snr_sum = 0, d_snr_count = 0;         //!< over the latest symbols with data
    std::vector<excess_variance> d_mode_excess;    //!< for each kind of row
    std::array<excess_variance, 2> d_phase_excess; //!< without pilots, and with them
};

} // namespace gr::pace
