// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/despreading.h"

#include "setup/gram_matrix.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::pace {
namespace {

// A group's extent, in symbols and in pilots of each.
constexpr int group_lengths[] = { 1, 2, 4 }, longest_group = 4, widest_group = 16;
// The share of a port's pilot energy that survives, in the median: what is enough, and
// the least.
constexpr double good_efficiency = 0.5, least_efficiency = 0.1;
//! A single group with less is left out.
constexpr double lost_efficiency = 1e-3;
constexpr double despreading_ridge = 1e-9;

//! Symbols whose pilots are summed. Their bins, in order of carrier, form whole groups.
struct pilot_strip {
    std::vector<int> rows, bins;
};

double median_of(std::vector<double> values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return values.size() % 2 ? *middle
                             : (*std::max_element(values.begin(), middle) + *middle) / 2;
}

double mean_of(const std::vector<int>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0) / values.size();
}

//! The members' pilots, cut into groups of one shape.
class pilot_groups
{
public:
    pilot_groups(const port_set& ports,
                 const std::vector<int>& members,
                 int length,
                 int width)
        : d_ports(ports),
          d_members(members),
          d_width(width)
    {
        std::vector<int> rows;
        for (int row = 0; row < ports.rows; row++) {
            if (row == ports.n_sync_words)
                rows.clear();
            if (!bins_in({ row }).empty())
                rows.push_back(row);
            if (int(rows.size()) < length)
                continue;
            std::vector<int> bins = bins_in(rows);
            bins.resize(bins.size() / width * width);
            if (!bins.empty())
                d_strips.push_back({ rows, std::move(bins) });
            rows.clear();
        }
    }

    //! The worst port's, in the median group.
    double efficiency() const
    {
        std::vector<std::vector<double>> by_port(d_members.size());
        for (const pilot_strip& strip : d_strips) {
            for (size_t first = 0; first < strip.bins.size(); first += d_width) {
                const solution solved = solve(strip, first);
                for (size_t port = 0; port < by_port.size(); port++)
                    by_port[port].push_back(solved.efficiency[port]);
            }
        }
        double worst = d_strips.empty() ? 0 : HUGE_VAL;
        for (size_t port = 0; worst && port < by_port.size(); port++)
            worst = std::min(worst, median_of(by_port[port]));
        return worst;
    }

    std::vector<despread_port> separated() const
    {
        const size_t size = d_ports.fft_len, rows = d_ports.rows;
        std::vector<despread_port> found(d_members.size(),
                                         { std::vector<gr_complex>(rows * size),
                                           std::vector<despread_cells>(rows),
                                           offset() });
        for (const pilot_strip& strip : d_strips) {
            for (size_t first = 0; first < strip.bins.size(); first += d_width) {
                const solution solved = solve(strip, first);
                const int middle = strip.bins[first + d_width / 2];
                for (size_t port = 0; port < found.size(); port++) {
                    if (solved.efficiency[port] <= lost_efficiency)
                        continue;
                    // That of a pilot with the same noise.
                    const double gain = std::sqrt(1 / solved.inverse.diagonal(port));
                    found[port].pilots[strip.rows.back() * size + middle] = gain;
                    for (const int row : strip.rows) {
                        despread_cells& cells = found[port].cells[row];
                        for (size_t n = first; n < first + d_width; n++) {
                            const auto values = sent(row, strip.bins[n]);
                            cells.bins.push_back(strip.bins[n]);
                            cells.targets.push_back(middle);
                            cells.weights.emplace_back(
                                solved.inverse.weight(port, values.data()) * gain);
                        }
                    }
                }
            }
        }
        return found;
    }

private:
    struct solution {
        gram_matrix inverse;
        double efficiency[max_ports];
    };

    std::vector<int> bins_in(const std::vector<int>& rows) const
    {
        std::vector<const gr_complex*> symbols;
        for (const int row : rows) {
            for (const int port : d_members)
                symbols.push_back(d_ports.pilots_in(port, row));
        }
        std::vector<int> bins;
        for (int place = 0; place < d_ports.fft_len; place++) {
            bool has_pilot = false;
            for (const gr_complex* pilots : symbols)
                has_pilot |= pilots[d_ports.bin_at(place)] != 0.0f;
            if (has_pilot)
                bins.push_back(d_ports.bin_at(place));
        }
        return bins;
    }

    std::array<gram_matrix::value, max_ports> sent(int row, int bin) const
    {
        std::array<gram_matrix::value, max_ports> values;
        for (size_t n = 0; n < d_members.size(); n++)
            values[n] = d_ports.pilots_in(d_members[n], row)[bin];
        return values;
    }

    solution solve(const pilot_strip& strip, size_t first) const
    {
        const int count = d_members.size();
        gram_matrix gram(count);
        for (const int row : strip.rows) {
            for (size_t n = first; n < first + d_width; n++)
                gram.add(sent(row, strip.bins[n]).data());
        }
        double strongest = 0;
        for (int port = 0; port < count; port++)
            strongest = std::max(strongest, gram.diagonal(port));
        gram_matrix loaded = gram;
        loaded.add_to_diagonal(despreading_ridge * strongest);
        solution solved{ loaded.inverse().value(), { } };
        for (int port = 0; port < count; port++) {
            if (const double whole = gram.diagonal(port))
                solved.efficiency[port] = 1 / solved.inverse.diagonal(port) / whole;
        }
        return solved;
    }

    std::pair<double, double> offset() const
    {
        std::vector<double> in_time, squares;
        for (const pilot_strip& strip : d_strips) {
            in_time.push_back(strip.rows.back() - mean_of(strip.rows));
            for (size_t first = 0; first < strip.bins.size(); first += d_width) {
                std::vector<int> carriers;
                for (size_t n = first; n < first + d_width; n++)
                    carriers.push_back(d_ports.carrier_of(strip.bins[n]));
                const double centre = mean_of(carriers);
                double variance = 0;
                for (const int carrier : carriers)
                    variance += std::pow(carrier - centre, 2) / d_width;
                // Under random codes, each other port's slope across a group leaks in by
                // about this much.
                const double leakage = variance * (d_members.size() - 1) / d_width / 2;
                squares.push_back(std::pow(carriers[d_width / 2] - centre, 2) + leakage);
            }
        }
        return { median_of(in_time), std::sqrt(median_of(squares)) };
    }

    const port_set& d_ports;
    const std::vector<int>& d_members;
    const size_t d_width;
    std::vector<pilot_strip> d_strips;
};

} // namespace

std::vector<despread_port> despread(const port_set& ports,
                                    const std::vector<int>& members)
{
    double best = least_efficiency;
    std::optional<pilot_groups> chosen;
    // The smallest groups first.
    for (int cells = members.size(); cells <= longest_group * widest_group; cells++) {
        for (const int length : group_lengths) {
            if (cells % length || cells / length > widest_group ||
                best >= good_efficiency)
                continue;
            pilot_groups groups(ports, members, length, cells / length);
            if (const double efficiency = groups.efficiency(); efficiency > best) {
                best = efficiency;
                chosen.emplace(std::move(groups));
            }
        }
    }
    return chosen ? chosen->separated() : std::vector<despread_port>();
}

} // namespace gr::pace
