// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::pace {

constexpr int max_antennas = 8, max_ports = 4;

} // namespace gr::pace
