// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/kernel.h"

namespace gr::pace {

//! The recent pilots of each lane, and their sums over time. Only the constructor
//! allocates.
class pilot_history
{
public:
    explicit pilot_history(const packed_time_filter& filter);

    //! Whether the other's pilots could stand in for these.
    bool has_shape_of(const pilot_history& other) const;

    void clear();

    //! Keeps a symbol's pilots. They count as future ones until `pass` reaches them.
    void add(const kernel& arithmetic, const packed_symbol& pilots, const gr_complex* in);
    void pass(const packed_symbol& pilots);

    //! All lanes, laid out as in packed_lane, with the tapped ones filtered.
    const gr_complex* filtered(const kernel& arithmetic, const time_taps& taps);

private:
    struct ring {
        packed_lane lane;
        aligned_vector<gr_complex> values;
        int newest = 0; //!< the slot last added
        int now = 0;    //!< the slot of age 0

        gr_complex* slot(int number)
        {
            return &values[size_t(number) * padded(lane.size)];
        }
    };

    std::vector<ring> d_rings;
    std::vector<const gr_complex*> d_terms;
    aligned_vector<gr_complex> d_sums;
};

} // namespace gr::pace
