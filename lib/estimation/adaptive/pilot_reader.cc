// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/pilot_reader.h"

#include <algorithm>

namespace gr::pace {
namespace {

// Squares of values beyond these leave single precision.
constexpr float largest_value = 1e18f, smallest_power = 1e-36f;

bool is_readable(gr_complex value)
{
    return std::abs(value.real()) + std::abs(value.imag()) < largest_value;
}
bool is_audible(gr_complex value)
{
    return is_readable(value) && squared(value) > smallest_power;
}

} // namespace

pilot_reader::pilot_reader(const pilot_grid& grid)
    : d_grid(grid),
      d_inverse_pilots(grid.spec.rows.size()),
      d_despreader(grid.spec),
      d_framing(grid.spec)
{
}

received_symbol pilot_reader::read(const gr_complex*& symbol, frame_place place)
{
    received_symbol now;
    now.time = ++d_time;
    now.starts = d_framing.next(place);
    now.row = d_framing.row();
    now.comb = d_grid.comb_of(now.row);
    now.is_silent = d_is_silent && place != frame_place::starts_grid;
    symbol = d_despreader.take(symbol, now.row, place != frame_place::goes_on);
    read_pilots(symbol, now);
    d_is_silent = now.is_silent;
    return now;
}

void pilot_reader::silence(received_symbol& symbol)
{
    symbol.pilots.reset();
    d_is_silent = symbol.is_silent = true;
}

//! Made when first needed, as one slot has few of a frame's rows.
const ArrayXcf& pilot_reader::inverse_pilots(size_t row)
{
    ArrayXcf& inverses = d_inverse_pilots[row];
    if (inverses.size() == 0) {
        const std::vector<double>& cycles = d_grid.spec.row_cycles;
        const std::vector<gr_complex>& values = d_grid.spec.rows[row].values;
        const wide_complex sent =
            std::polar(1.0, cycles.empty() ? 0 : two_pi * cycles[row]);
        inverses.resize(values.size());
        for (size_t i = 0; i < values.size(); i++)
            inverses[i] = std::conj(product<double>(values[i], sent)) / power(values[i]);
    }
    return inverses;
}

void pilot_reader::read_pilots(const gr_complex* symbol, received_symbol& into)
{
    const std::vector<int>&bins = d_grid.spec.rows[into.row].bins,
          &carriers = d_grid.spec.carriers;
    const auto any_carrier = [&](auto test) {
        return std::any_of(carriers.begin(), carriers.end(), [&](int carrier) {
            return test(symbol[d_grid.bin_of(carrier)]);
        });
    };
    if (bins.empty()) {
        into.is_silent = into.is_silent && !any_carrier(is_audible);
        return;
    }
    if (std::none_of(
            bins.begin(), bins.end(), [&](int bin) { return is_audible(symbol[bin]); })) {
        // NaN on the pilots alone says that they were not sent, though the channel goes
        // on.
        into.is_silent = !std::all_of(bins.begin(), bins.end(), [&](int bin) {
            return std::isnan(symbol[bin].real());
        }) || !any_carrier([](gr_complex value) { return !std::isnan(value.real()); });
        return;
    }
    ArrayXcf values(bins.size());
    for (size_t i = 0; i < bins.size(); i++)
        values[i] = symbol[bins[i]];
    if (!(ArrayXf::Map(reinterpret_cast<float*>(values.data()), 2 * bins.size())
              .abs()
              .sum() < largest_value))
        values = values.unaryExpr(
            [](gr_complex value) { return is_readable(value) ? value : NAN; });
    rotate(values, inverse_pilots(into.row), 1);
    into.pilots =
        std::allocate_shared<ArrayXcf>(pool::allocator<ArrayXcf>(), std::move(values));
    into.is_silent = false;
}

} // namespace gr::pace
