// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pace/layout.h>

#include <cstdint>
#include <optional>

namespace gr::pace {

constexpr int max_layout_bins = 1 << 16;

//! What NR's transmitter may change from slot to slot, and from symbol to symbol.
struct slot_format {
    int length = 0;                 //!< symbols
    int block_origin = 0;           //!< the carrier that resource blocks are counted from
    int bundle_blocks = 0;          //!< that share a precoder; 0 if that is not declared
    std::vector<double> row_cycles; //!< each row's phase; empty if that is not declared
    //! Samples by which the other code over frequency shifts a port's paths.
    double partner_delay = 0;
    //! The other code over time, for each symbol; empty for none.
    std::vector<int> partner_signs;
};

//! Carrier numbers and bin positions, by GNU Radio's conventions.
struct bin_order {
    int fft_len = 0;
    bool shifted = true;

    //! As in the allocator, k and k + fft_len agree.
    int bin_of(int carrier) const
    {
        return (carrier + (shifted ? fft_len / 2 : 0) + fft_len) % fft_len;
    }
    //! A place counts bins from the lowest carrier, so DC's is fft_len / 2.
    int bin_at(int place) const
    {
        const int bin = shifted ? place : place - fft_len / 2;
        return bin < 0 ? bin + fft_len : bin;
    }
    int place_of(int bin) const { return shifted ? bin : (bin + fft_len / 2) % fft_len; }
    int carrier_of(int bin) const { return place_of(bin) - fft_len / 2; }
};

//! A layout's cells. Its rows are the sync words, and then a period.
struct layout_grid : bin_order {
    int n_sync_words = 0;
    std::vector<gr_complex> pilots; //!< by row and bin; 0 where there is none
    std::vector<uint8_t> is_data;   //!< likewise
    std::vector<uint8_t> active;    //!< by bin
    //! A cycle of sets, which gives the order in which points fill the data cells.
    std::vector<std::vector<int>> occupied_carriers;
    std::optional<slot_format> slots;

    int rows() const { return pilots.size() / fft_len; }
    const gr_complex* pilots_in(int row) const { return &pilots[size_t(row) * fft_len]; }
};

class PACE_API layout_impl final : public layout
{
public:
    explicit layout_impl(layout_grid cells);

    int fft_len() const override { return grid.fft_len; }
    std::vector<bool> active() const override
    {
        return { grid.active.begin(), grid.active.end() };
    }

    const layout_grid grid;
};

//! Refuses a grid that is too large, before it is made.
void check_grid_size(int64_t symbols, int fft_len);

//! The shortest cycle that divides `count` items, of which `are_alike` compares two.
template <typename Comparison>
int shortest_cycle(int count, const Comparison& are_alike)
{
    for (int cycle = 1;; cycle++) {
        int next = cycle;
        while (count % cycle == 0 && next < count && are_alike(next - cycle, next))
            next++;
        if (next >= count)
            return cycle;
    }
}

} // namespace gr::pace
