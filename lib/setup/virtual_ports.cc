// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/virtual_ports.h"

#include "layouts/arguments.h"
#include "setup/despreading.h"
#include "setup/gram_matrix.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::pace {
namespace {

//! Enough for twelve cyclic shifts, or four ports with their partners.
constexpr size_t most_virtual_ports = 16;
//! Of their power, what cells may lack to count as one mixture. It allows for single
//! precision.
constexpr double mixture_rounding = 1e-10;
//! A mixture is of use if it has this share of the richest's carriers, and of the band's
//! width.
constexpr double least_carrier_share = 0.25, least_width_share = 0.7;
//! Telling ports apart may amplify the noise by 26 dB at most.
constexpr double least_singular_value = 0.05;

using port_values = std::vector<std::complex<double>>;

//! A port that is asked for, or the partner that NR's code over time may put with it.
struct sender {
    int port;
    bool is_partner;
};

//! The cells in which some sender has a pilot.
struct shared_cells {
    size_t senders;
    std::vector<int> cells; //!< as places in the grid
    port_values values;     //!< by cell and sender

    const std::complex<double>* at(size_t n) const { return &values[n * senders]; }
};

struct mixture {
    port_values direction;          //!< its weights of the senders
    std::vector<gr_complex> pilots; //!< by row and bin
    double energy;
};

//! How many carriers have pilots, and how far apart the outermost are.
struct coverage {
    int count, width;
};

shared_cells cells_of(const port_set& ports, const std::vector<sender>& senders)
{
    shared_cells found{ senders.size(), { }, { } };
    const std::optional<slot_format>& slots = ports[senders[0].port].slots;
    std::vector<const gr_complex*> pilots(senders.size());
    for (int row = 0; row < ports.rows; row++) {
        for (size_t n = 0; n < senders.size(); n++)
            pilots[n] = ports.pilots_in(senders[n].port, row);
        for (int bin = 0; bin < ports.fft_len; bin++) {
            bool is_sent = false;
            for (const gr_complex* own : pilots)
                is_sent |= own[bin] != 0.0f;
            if (!is_sent)
                continue;
            found.cells.push_back(row * ports.fft_len + bin);
            for (size_t n = 0; n < senders.size(); n++) {
                const float sign =
                    senders[n].is_partner
                        ? slots->partner_signs[row % slots->partner_signs.size()]
                        : 1;
                found.values.emplace_back(pilots[n][bin] * sign);
            }
        }
    }
    return found;
}

bool can_be_told_apart(const shared_cells& shared)
{
    gram_matrix gram(shared.senders);
    for (size_t n = 0; n < shared.cells.size(); n++)
        gram.add(shared.at(n));
    return gram.has_full_rank(least_singular_value);
}

coverage coverage_of(const bin_order& order, const std::vector<int>& cells)
{
    std::vector<uint8_t> is_covered(order.fft_len);
    int count = 0, lowest = order.fft_len, highest = 0;
    for (const int cell : cells) {
        const int place = order.place_of(cell % order.fft_len);
        count += !is_covered[place];
        is_covered[place] = true;
        lowest = std::min(lowest, place);
        highest = std::max(highest, place);
    }
    return { count, highest - lowest };
}

double energy_of(const std::complex<double>* values, size_t count)
{
    double energy = 0;
    for (size_t n = 0; n < count; n++)
        energy += std::norm(values[n]);
    return energy;
}

//! Empty if they would not do. The first `wanted` senders are ports that were asked for.
std::vector<mixture>
mixtures_of(const port_set& ports, const shared_cells& shared, size_t wanted)
{
    const size_t senders = shared.senders, count = shared.cells.size();
    std::vector<mixture> found;
    std::vector<coverage> covered;
    std::vector<uint8_t> is_taken(count);
    int richest = 0;
    for (size_t first = 0; first < count; first++) {
        if (is_taken[first])
            continue;
        if (found.size() == most_virtual_ports)
            return { };
        port_values direction(shared.at(first), shared.at(first) + senders);
        const std::complex<double> lead = *std::find_if(
            direction.begin(), direction.end(), [](auto value) { return value != 0.0; });
        const double length = std::sqrt(energy_of(direction.data(), senders));
        for (auto& weight : direction)
            weight = weight * (std::abs(lead) / lead) / length;
        // In this scale a virtual port has the power of a port that was asked for.
        const double size = std::sqrt(energy_of(direction.data(), wanted));
        mixture made{ { }, std::vector<gr_complex>(ports.is_data.size()), 0 };
        std::vector<int> cells;
        for (size_t n = first; n < count; n++) {
            std::complex<double> along = 0;
            for (size_t port = 0; port < senders; port++)
                along += std::conj(direction[port]) * shared.at(n)[port];
            if (is_taken[n] || std::norm(along) <= (1 - mixture_rounding) *
                                                       energy_of(shared.at(n), senders))
                continue;
            is_taken[n] = true;
            cells.push_back(shared.cells[n]);
            made.pilots[shared.cells[n]] = along * size;
            made.energy += std::norm(along * size);
        }
        for (const auto weight : direction)
            made.direction.push_back(weight / size);
        found.push_back(std::move(made));
        covered.push_back(coverage_of(ports, cells));
        richest = std::max(richest, covered.back().count);
    }
    const int width = coverage_of(ports, shared.cells).width;
    std::vector<mixture> useful;
    gram_matrix gram(senders);
    for (size_t n = 0; n < found.size(); n++) {
        if (covered[n].count >= least_carrier_share * richest &&
            covered[n].width >= least_width_share * width) {
            gram.add(found[n].direction.data());
            useful.push_back(std::move(found[n]));
        }
    }
    if (!gram.has_full_rank(least_singular_value))
        useful.clear();
    return useful;
}

std::vector<gr_complex> pilots_of(const port_set& ports, int port)
{
    std::vector<gr_complex> pilots;
    pilots.reserve(ports.is_data.size());
    for (int row = 0; row < ports.rows; row++) {
        const gr_complex* const first = ports.pilots_in(port, row);
        pilots.insert(pilots.end(), first, first + ports.fft_len);
    }
    return pilots;
}

int most_in_a_row(const layout_grid& grid)
{
    int most = 0;
    for (int row = 0; row < grid.rows(); row++) {
        const gr_complex* const first = grid.pilots_in(row);
        most = std::max<int>(
            most, grid.fft_len - std::count(first, first + grid.fft_len, 0.0f));
    }
    return most;
}

//! With no weights yet.
virtual_port port_with(const port_set& ports,
                       const std::vector<int>& members,
                       std::vector<gr_complex> pilots,
                       size_t senders_so_far)
{
    std::vector<uint8_t> active(ports.fft_len);
    for (const int port : members) {
        for (int bin = 0; bin < ports.fft_len; bin++)
            active[bin] |= ports[port].active[bin];
    }
    layout_grid grid = grid_like(ports, std::move(pilots), active);
    const layout_grid& model = ports[members[0]];
    if ((grid.slots = model.slots)) {
        std::vector<double>& cycles = grid.slots->row_cycles;
        for (size_t own = cycles.size(), row = own; own && int(row) < ports.rows; row++)
            cycles.push_back(cycles[row % own]);
        // A port that has only part of the comb has been told from its partner already.
        if (most_in_a_row(grid) != most_in_a_row(model))
            grid.slots->partner_delay = 0;
    }
    return { std::move(grid), port_values(senders_so_far), { }, { } };
}

[[noreturn]] void refuse_as_inseparable(const std::vector<int>& members)
{
    std::string listed;
    for (const int port : members)
        listed += (listed.empty() ? "" : ", ") + spelled(port);
    throw std::invalid_argument(
        "layouts [" + listed +
        "] cannot be told apart on neighbouring pilots; give each "
        "port pilot cells of its own, or a cover code of its own");
}

//! The members, and then those partners that can be told from them.
std::vector<sender> senders_of(const port_set& ports, const std::vector<int>& members)
{
    std::vector<sender> senders;
    for (const int port : members)
        senders.push_back({ port, false });
    if (members.size() > 1 && !can_be_told_apart(cells_of(ports, senders)))
        refuse_as_inseparable(members);
    const std::optional<slot_format>& slots = ports[members[0]].slots;
    if (!slots || slots->partner_signs.empty())
        return senders;
    for (const int port : members) {
        senders.push_back({ port, true });
        if (!can_be_told_apart(cells_of(ports, senders)))
            senders.pop_back();
    }
    return senders;
}

//! Adds the virtual ports of `members`, which share cells.
void separate(const port_set& ports,
              const std::vector<int>& members,
              std::vector<virtual_port>& found)
{
    const std::vector<sender> senders = senders_of(ports, members);
    const size_t numbered = found.empty() ? ports.size() : found.back().weights.size();
    const auto add = [&](std::vector<gr_complex> pilots) -> virtual_port& {
        return found.emplace_back(port_with(ports, members, std::move(pilots), numbered));
    };
    if (senders.size() == 1) {
        if (ports.size() > 1)
            add(pilots_of(ports, members[0])).weights[members[0]] = 1;
        return;
    }
    std::vector<mixture> mixtures =
        mixtures_of(ports, cells_of(ports, senders), members.size());
    if (mixtures.empty()) {
        std::vector<despread_port> sums = despread(ports, members);
        if (sums.empty())
            refuse_as_inseparable(members);
        for (size_t n = 0; n < members.size(); n++) {
            virtual_port& port = add(std::move(sums[n].pilots));
            port.weights[members[n]] = 1;
            port.despreading = std::move(sums[n].cells);
            port.despreading_offset = sums[n].offset;
        }
        return;
    }
    // Least squares, in which each mixture is trusted as far as its pilots have energy.
    gram_matrix gram(senders.size());
    for (const mixture& each : mixtures) {
        port_values row = each.direction;
        for (auto& weight : row)
            weight *= std::sqrt(each.energy);
        gram.add(row.data());
    }
    const std::optional<gram_matrix> inverse = gram.inverse();
    if (!inverse)
        refuse_as_inseparable(members);
    for (mixture& each : mixtures) {
        port_values& weights = add(std::move(each.pilots)).weights;
        for (size_t n = 0; n < senders.size(); n++) {
            (senders[n].is_partner ? weights.emplace_back() : weights[senders[n].port]) =
                inverse->weight(n, each.direction.data()) * each.energy;
        }
    }
}

bool share_a_cell(const port_set& ports, int one, int other)
{
    for (int row = 0; row < ports.rows; row++) {
        const gr_complex *first = ports.pilots_in(one, row),
                         *second = ports.pilots_in(other, row);
        for (int bin = 0; bin < ports.fft_len; bin++) {
            if (first[bin] != 0.0f && second[bin] != 0.0f)
                return true;
        }
    }
    return false;
}

} // namespace

layout_grid grid_like(const port_set& ports,
                      std::vector<gr_complex> pilots,
                      const std::vector<uint8_t>& active)
{
    layout_grid grid{
        ports, ports.n_sync_words, std::move(pilots), ports.is_data, active, { }, { }
    };
    for (int row = 0; row < ports.rows; row++) {
        uint8_t* const data = &grid.is_data[size_t(row) * ports.fft_len];
        const gr_complex* const own = grid.pilots_in(row);
        // A despread pilot may take the place of data, where its group has no cell.
        for (int bin = 0, size = ports.fft_len; bin < size; bin++)
            data[bin] &= row >= ports.n_sync_words && active[bin] && own[bin] == 0.0f;
    }
    return grid;
}

std::vector<virtual_port> virtual_ports_of(const port_set& ports)
{
    // Ports that share cells, even through a third, go by the lowest one's number.
    std::vector<int> group(ports.size());
    std::iota(group.begin(), group.end(), 0);
    for (int port = 0; port < ports.size(); port++) {
        for (int other = 0; other < port; other++) {
            const int low = std::min(group[port], group[other]),
                      high = std::max(group[port], group[other]);
            if (low != high && share_a_cell(ports, port, other))
                std::replace(group.begin(), group.end(), high, low);
        }
    }
    std::vector<virtual_port> found;
    for (int first = 0; first < ports.size(); first++) {
        std::vector<int> members;
        for (int port = first; port < ports.size(); port++) {
            if (group[port] == first)
                members.push_back(port);
        }
        if (!members.empty())
            separate(ports, members, found);
    }
    for (virtual_port& each : found)
        each.weights.resize(found.back().weights.size());
    return found;
}

} // namespace gr::pace
