// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <variant>
#include <vector>

namespace gr::pace {

using event_counts = std::map<std::string, int64_t>;

//! What has been learned, by the keys in the manual, in samples and symbols.
using channel_report = std::map<std::string,
                                std::variant<int64_t,
                                             double,
                                             std::vector<double>,
                                             std::vector<int>,
                                             std::vector<std::string>,
                                             event_counts>>;

//! One report from those of each antenna's links, which are empty without a signal. If
//! the links `are_ports`, it has figures for each port.
channel_report merged(const std::vector<std::vector<channel_report>>& antennas,
                      bool are_ports);

} // namespace gr::pace
