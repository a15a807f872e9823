// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/estimator_setup.h"

#include "kernel/require.h"
#include "layouts/arguments.h"
#include "setup/pilot_patterns.h"
#include "setup/virtual_ports.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {
namespace {

constexpr int most_symbols_ahead = 256;
//! With no stream waiting, a slow channel is worth learning from so many pilot symbols.
constexpr int two_sided_rows = 1024;
//! Points off a square grid are tried one by one in every cell.
constexpr size_t most_data_points = 4096;
//! Of their RMS size. The pilots are usually about 1, and the arithmetic is in single
//! precision.
constexpr double smallest_points = 1e-3, largest_points = 1e3;

void apply_options(const adaptive_estimator_options& options, adaptive_spec& spec)
{
    check_real("cp_len", options.cp_len, 0, max_layout_bins, "samples");
    check_integer("lookahead", options.lookahead, 0, most_symbols_ahead);
    const auto [early, late] = options.delay_range.value_or(std::pair(0.0, 0.0));
    const double size = spec.fft_len;
    if (!(-size <= early && early <= late && late <= std::min(size, early + size)))
        refuse("delay_range",
               "(" + spelled(early) + ", " + spelled(late) + ")",
               "give the earliest and the latest delay in samples, such as (0, 16), "
               "within " +
                   spelled(size) + " of 0 and of each other");
    spec.cp_len = options.cp_len;
    spec.lookahead = options.lookahead;
    spec.delay_range = options.delay_range;
    // Paths that may lie further apart could not be told from a partner's.
    if (std::max(late - early, options.cp_len) >= spec.partner_delay)
        spec.partner_delay = 0;
}

//! Each once, and in one order however they were given.
std::vector<gr_complex> distinct_points(const std::vector<gr_complex>& given)
{
    std::vector<gr_complex> points;
    double energy = 0;
    for (size_t n = 0; n < given.size() && n < most_data_points; n++) {
        const auto place =
            std::partition_point(points.begin(), points.end(), [&](auto each) {
                return std::pair(each.real(), each.imag()) <
                       std::pair(given[n].real(), given[n].imag());
            });
        if (place == points.end() || *place != given[n])
            energy += std::norm(std::complex<double>(*points.insert(place, given[n])));
    }
    const double size = std::sqrt(energy / points.size());
    if (given.size() > most_data_points || points.size() < 2 ||
        !(size > smallest_points && size < largest_points))
        refuse("constellation",
               "a list of " + spelled(given.size()) + " with the size " + spelled(size),
               "give a digital.constellation, or a list of 2 to " +
                   spelled(most_data_points) + " different points whose size is from " +
                   spelled(smallest_points) + " to " + spelled(largest_points));
    return points;
}

//! Every port's pilots, each at the size of the strongest in its cell.
layout_grid all_pilots(const port_set& ports)
{
    std::vector<gr_complex> sizes(ports.is_data.size());
    for (int port = 0; port < ports.size(); port++) {
        for (int row = 0; row < ports.rows; row++) {
            const gr_complex* const own = ports.pilots_in(port, row);
            gr_complex* const all = &sizes[size_t(row) * ports.fft_len];
            for (int bin = 0; bin < ports.fft_len; bin++) {
                if (own[bin] != 0.0f)
                    all[bin] = std::max(all[bin].real(), std::abs(own[bin]));
            }
        }
    }
    layout_grid grid = grid_like(ports, std::move(sizes), ports.active);
    // Unlike a virtual port, it has any data that lie outside the active bins too.
    const size_t first = size_t(ports.n_sync_words) * ports.fft_len;
    std::copy(ports.is_data.begin() + first, ports.is_data.end(), &grid.is_data[first]);
    return grid;
}

} // namespace

estimator_setup::estimator_setup(const port_set& ports) : d_pilots(adaptive_spec())
{
    std::vector<virtual_port> separated = virtual_ports_of(ports);
    if ((d_is_lone_port = separated.empty())) {
        d_pilots.virtual_ports[0] = d_pilots.all_ports = pilot_spec(ports[0]);
        return;
    }
    d_pilots.virtual_ports.clear();
    d_pilots.mix.assign(separated[0].weights.size(), { });
    d_pilots.partners = d_pilots.mix.size() - ports.size();
    for (virtual_port& each : separated) {
        adaptive_spec& own = d_pilots.virtual_ports.emplace_back(pilot_spec(each.grid));
        own.despreading = std::move(each.despreading);
        own.despreading_offset = each.despreading_offset;
        for (size_t port = 0; port < each.weights.size(); port++)
            d_pilots.mix[port].emplace_back(each.weights[port]);
    }
    layout_grid all = all_pilots(ports);
    all.slots = separated[0].grid.slots;
    d_pilots.all_ports = pilot_spec(all);
}

array_spec estimator_setup::spec(int antennas,
                                 const adaptive_estimator_options& options,
                                 bool is_two_sided) const
{
    array_spec made = d_pilots;
    made.antennas = antennas;
    const auto finish = [&](adaptive_spec& port) {
        apply_options(options, port);
        if (is_two_sided)
            port.history_rows = two_sided_rows;
    };
    finish(made.all_ports);
    for (adaptive_spec& port : made.virtual_ports)
        finish(port);
    if (!options.constellation.empty()) {
        require(
            d_is_lone_port,
            "constellation is given for ",
            made.ports(),
            " ports, whose layers cannot be decided one by one; leave it out, or give "
            "one port's layout");
        made.constellation = distinct_points(options.constellation);
    }
    return made;
}

adaptive_spec port_spec(const layout_grid& grid,
                        const adaptive_estimator_options& options)
{
    adaptive_spec spec = pilot_spec(grid);
    apply_options(options, spec);
    return spec;
}

} // namespace gr::pace
