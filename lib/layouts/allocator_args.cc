// SPDX-License-Identifier: GPL-3.0-or-later
#include "layouts/allocator_args.h"

#include "layouts/arguments.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::pace {
namespace {

//! The kernel divides by pilot values in single precision.
constexpr double weakest_pilot = 1e-12, strongest_pilot = 1e12;

void check_carriers(const char* name, const std::vector<std::vector<int>>& sets, int size)
{
    std::vector<size_t> last_set(size, sets.size());
    for (size_t index = 0; index < sets.size(); index++) {
        for (const int carrier : sets[index]) {
            if (carrier < -size || carrier >= size)
                throw std::invalid_argument(
                    indexed(name, index) + " holds " + spelled(carrier) +
                    ", which is out of range for fft_len " + spelled(size) +
                    "; use whole numbers from " + spelled(-(size / 2)) + " to " +
                    spelled((size - 1) / 2));
            size_t& seen = last_set[(carrier + size) % size];
            if (seen == index)
                throw std::invalid_argument(
                    indexed(name, index) + " has the duplicate carrier " +
                    spelled(carrier) + "; name each carrier once");
            seen = index;
        }
    }
}

void check_pilot(const char* name, size_t index, std::complex<double> value)
{
    if (const double size = std::abs(value);
        !(size >= weakest_pilot && size <= strongest_pilot))
        throw std::invalid_argument(
            indexed(name, index) + " holds a pilot value of magnitude " + spelled(size) +
            "; a pilot cannot be zero, so give it a magnitude from " +
            spelled(weakest_pilot) + " to " + spelled(strongest_pilot) +
            " or remove its carrier");
}

void check_length(const char* name, size_t index, size_t length, int fft_len)
{
    if (length != size_t(fft_len))
        throw std::invalid_argument(indexed(name, index) + " has length " +
                                    spelled(length) + ", but fft_len is " +
                                    spelled(fft_len) + "; give " + spelled(fft_len) +
                                    " values, with 0 on empty bins");
}

void add_symbol(const allocator_args& from, size_t symbol, layout_grid& grid)
{
    const size_t carrier_set = symbol % from.pilot_carriers.size(),
                 value_set = symbol % from.pilot_symbols.size(),
                 first = (grid.n_sync_words + symbol) * grid.fft_len;
    const std::vector<int>& carriers = from.pilot_carriers[carrier_set];
    const auto& values = from.pilot_symbols[value_set];
    if (carriers.size() != values.size())
        throw std::invalid_argument(
            indexed("pilot_carriers", carrier_set) + " has length " +
            spelled(carriers.size()) + " and " + indexed("pilot_symbols", value_set) +
            " has length " + spelled(values.size()) + ", but both apply to symbol " +
            spelled(symbol) + "; give one value for each pilot");
    for (const int each : from.occupied_carriers[symbol % from.occupied_carriers.size()])
        grid.is_data[first + grid.bin_of(each)] = true;
    for (size_t n = 0; n < carriers.size(); n++) {
        check_pilot("pilot_symbols", value_set, values[n]);
        const size_t cell = first + grid.bin_of(carriers[n]);
        grid.pilots[cell] = values[n];
        grid.is_data[cell] = false;
    }
}

std::vector<std::vector<std::complex<double>>>
widened(const std::vector<std::vector<gr_complex>>& sets)
{
    std::vector<std::vector<std::complex<double>>> wide;
    for (const std::vector<gr_complex>& values : sets)
        wide.emplace_back(values.begin(), values.end());
    return wide;
}

} // namespace

std::string indexed(const std::string& name, size_t index)
{
    return name + "[" + spelled(index) + "]";
}

layout_grid grid_of(allocator_args from)
{
    const int size = from.fft_len;
    check_integer("fft_len", size, 1, max_layout_bins);
    check_carriers("occupied_carriers", from.occupied_carriers, size);
    check_carriers("pilot_carriers", from.pilot_carriers, size);
    const auto cycle_of = [](auto& sets) {
        if (sets.empty())
            sets.emplace_back();
        return int64_t(sets.size());
    };
    int64_t period = 1;
    for (const int64_t cycle : { cycle_of(from.occupied_carriers),
                                 cycle_of(from.pilot_carriers),
                                 cycle_of(from.pilot_symbols) })
        check_grid_size(period = std::lcm(period, cycle), size);

    layout_grid grid;
    static_cast<bin_order&>(grid) = from;
    for (const auto& word : from.sync_words) {
        // Companion's allocator block writes "none" as one empty word.
        if (word.empty())
            continue;
        check_length("sync_words", grid.n_sync_words, word.size(), size);
        check_grid_size(grid.n_sync_words + 1 + period, size);
        for (const std::complex<double> value : word) {
            if (value != 0.0)
                check_pilot("sync_words", grid.n_sync_words, value);
            grid.pilots.emplace_back(value);
        }
        grid.n_sync_words++;
    }
    grid.pilots.resize((grid.n_sync_words + period) * size);
    grid.is_data.resize(grid.pilots.size());
    for (int64_t symbol = 0; symbol < period; symbol++)
        add_symbol(from, symbol, grid);
    grid.active.resize(size);
    for (size_t cell = 0; cell < grid.pilots.size(); cell++)
        grid.active[cell % size] |= grid.is_data[cell] || grid.pilots[cell] != 0.0f;
    grid.occupied_carriers = std::move(from.occupied_carriers);
    return grid;
}

layout::sptr layout::make(int fft_len,
                          const std::vector<std::vector<int>>& occupied_carriers,
                          const std::vector<std::vector<int>>& pilot_carriers,
                          const std::vector<std::vector<gr_complex>>& pilot_symbols,
                          const std::vector<std::vector<gr_complex>>& sync_words,
                          bool shifted)
{
    return std::make_shared<layout_impl>(grid_of({ { fft_len, shifted },
                                                   occupied_carriers,
                                                   pilot_carriers,
                                                   widened(pilot_symbols),
                                                   widened(sync_words) }));
}

layout::sptr layout::from_grid(const std::vector<std::vector<gr_complex>>& pilot_values,
                               const std::vector<bool>& active)
{
    layout_grid grid;
    const size_t size = pilot_values.empty() ? 0 : pilot_values[0].size();
    check_integer("the length of pilot_values[0]", size, 1, max_layout_bins);
    check_grid_size(pilot_values.size(), grid.fft_len = size);
    size_t lowest = size, highest = 0;
    for (size_t row = 0; row < pilot_values.size(); row++) {
        check_length("pilot_values", row, pilot_values[row].size(), size);
        for (size_t bin = 0; bin < size; bin++) {
            const gr_complex value = grid.pilots.emplace_back(pilot_values[row][bin]);
            if (value == 0.0f)
                continue;
            check_pilot("pilot_values", row, value);
            lowest = std::min(lowest, bin);
            highest = std::max(highest, bin);
        }
    }
    if (lowest == size)
        refuse("pilot_values", "all 0", "put each pilot's value in its bin");
    const size_t chosen = std::count(active.begin(), active.end(), true);
    if (!active.empty() && (active.size() != size || !chosen))
        refuse("active",
               spelled(active.size()) + " booleans, " + spelled(chosen) + " of them true",
               "give " + spelled(size) + ", true for each bin to estimate");

    std::vector<int>& occupied = grid.occupied_carriers.emplace_back();
    for (size_t bin = 0; bin < size; bin++) {
        if (grid.active.emplace_back(chosen ? active[bin]
                                            : bin >= lowest && bin <= highest))
            occupied.push_back(grid.carrier_of(bin));
    }
    for (size_t cell = 0; cell < grid.pilots.size(); cell++)
        grid.is_data.push_back(grid.active[cell % size] && grid.pilots[cell] == 0.0f);
    return std::make_shared<layout_impl>(std::move(grid));
}

} // namespace gr::pace
