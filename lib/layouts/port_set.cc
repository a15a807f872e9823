// SPDX-License-Identifier: GPL-3.0-or-later
#include "layouts/port_set.h"

#include "kernel/packed_weights.h"
#include "layouts/arguments.h"

#include <algorithm>
#include <numeric>

namespace gr::pace {

port_set::port_set(std::vector<layout::sptr> layouts, const std::string& name)
    : d_layouts(std::move(layouts))
{
    if (d_layouts.empty() || size() > max_ports)
        refuse(name, "a list of " + spelled(size()), "give 1 to " + spelled(max_ports));
    const auto described = [](const bin_order& order) {
        return spelled(order.fft_len) + (order.shifted ? " bins, shifted" : " bins");
    };
    int64_t period = 1;
    for (int port = 0; port < size(); port++) {
        if (!d_layouts[port])
            refuse(name, "null for port " + spelled(port), "give a pace::layout");
        const layout_grid& own = (*this)[port];
        if (port && (own.fft_len != fft_len || own.shifted != shifted))
            refuse(name,
                   "a list of unlike layouts (" + described(*this) + "; " +
                       described(own) + ")",
                   "give all the same fft_len and shifted");
        static_cast<bin_order&>(*this) = own;
        n_sync_words = std::max(n_sync_words, own.n_sync_words);
        period = std::lcm<int64_t>(period, own.rows() - own.n_sync_words);
        check_grid_size(n_sync_words + period, fft_len);
    }
    rows = n_sync_words + period;
    if (size() == 1) {
        is_data = (*this)[0].is_data;
        active = (*this)[0].active;
        return;
    }
    is_data.resize(size_t(rows) * fft_len);
    active.resize(fft_len);
    const auto unite = [count = fft_len](const uint8_t* own, uint8_t* all) {
        std::transform(own, own + count, all, all, std::bit_or());
    };
    for (int port = 0; port < size(); port++)
        unite((*this)[port].active.data(), active.data());
    for (int row = 0; row < rows; row++) {
        uint8_t* const data = &is_data[size_t(row) * fft_len];
        for (int port = 0; port < size(); port++)
            unite(&(*this)[port].is_data[size_t(own_row(port, row)) * fft_len], data);
        for (int port = 0; port < size(); port++) {
            const gr_complex* const pilots = pilots_in(port, row);
            for (int bin = 0; bin < fft_len; bin++)
                data[bin] &= pilots[bin] == 0.0f;
        }
    }
}

int port_set::own_row(int port, int row) const
{
    return row_at(row, (*this)[port].n_sync_words, (*this)[port].rows());
}

const gr_complex* port_set::pilots_in(int port, int row) const
{
    return (*this)[port].pilots_in(own_row(port, row));
}

std::vector<uint8_t> port_set::pilot_mask(int row) const
{
    std::vector<uint8_t> mask(fft_len);
    for (int port = 0; port < size(); port++) {
        const gr_complex* const pilots = pilots_in(port, row);
        for (int bin = 0; bin < fft_len; bin++)
            mask[bin] |= pilots[bin] != 0.0f;
    }
    return mask;
}

int port_set::data_count(int row) const
{
    return fft_len - std::count(data_in(row), data_in(row) + fft_len, 0);
}

std::vector<std::vector<int>> port_set::data_bins() const
{
    const layout_grid& model = (*this)[0];
    const int sets = model.occupied_carriers.size();
    std::vector<std::vector<int>> bins(rows);
    for (int row = 0; row < rows; row++) {
        const auto add = [&](int bin) {
            if (data_in(row)[bin])
                bins[row].push_back(bin);
        };
        const int set = ((row - model.n_sync_words) % sets + sets) % sets;
        for (const int carrier : model.occupied_carriers[set])
            add(bin_of(carrier));
        // The other ports may have data beyond the first one's carriers.
        if (int(bins[row].size()) != data_count(row)) {
            bins[row].clear();
            for (int place = 0; place < fft_len; place++)
                add(bin_at(place));
        }
    }
    return bins;
}

void port_set::check_antennas(int antennas) const
{
    // A stream's item holds every pair's bins, and a buffer holds some dozens of items.
    constexpr int most_pair_bins = 1 << 19;
    check_integer("antennas", antennas, 1, max_antennas);
    if (antennas * size() * fft_len > most_pair_bins)
        refuse("antennas",
               spelled(antennas),
               "keep antennas times ports times fft_len within " +
                   spelled(most_pair_bins));
}

} // namespace gr::pace
