// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layouts/json.h"

#include <complex>

// Carriers and pilot values as a layout's file spells them. `name` is for errors.
namespace gr::pace {

//! Whole numbers, and ranges such as "-24..24 step 8".
std::vector<int>
read_carriers(const std::string& name, const std::vector<json_value>& items, int fft_len);

//! Numbers, and complex ones in quotes such as "0.6-0.8j".
std::vector<std::complex<double>>
read_values(const std::string& name, const std::vector<json_value>& items, int fft_len);

} // namespace gr::pace
