// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layouts/layout_grid.h"
#include "layouts/port_limits.h"

namespace gr::pace {

/*!
 * Several ports' layouts on one grid, whose rows are the sync words and a common period.
 * Where any port has a pilot, the others send their own pilot or nothing.
 */
class PACE_API port_set : public bin_order
{
public:
    //! `name` is the argument's, for errors.
    explicit port_set(std::vector<layout::sptr> layouts,
                      const std::string& name = "layouts");

    const std::vector<layout::sptr>& layouts() const { return d_layouts; }
    int size() const { return d_layouts.size(); }
    const layout_grid& operator[](int port) const
    {
        return static_cast<const layout_impl&>(*d_layouts[port]).grid;
    }
    //! By bin.
    const gr_complex* pilots_in(int port, int row) const;
    //! By bin.
    const uint8_t* data_in(int row) const { return &is_data[size_t(row) * fft_len]; }
    //! By bin, whether some port has a pilot.
    std::vector<uint8_t> pilot_mask(int row) const;
    int data_count(int row) const;
    //! Each row's, in the order in which the carrier allocator fills them.
    std::vector<std::vector<int>> data_bins() const;

    void check_antennas(int antennas) const;

    int n_sync_words = 0, rows = 0;
    std::vector<uint8_t>
        is_data;                 //!< by row and bin: some port has data, and none a pilot
    std::vector<uint8_t> active; //!< by bin, for some port

private:
    int own_row(int port, int row) const;

    std::vector<layout::sptr> d_layouts;
};

} // namespace gr::pace
