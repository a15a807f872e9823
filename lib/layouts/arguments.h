// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace gr::pace {

//! Throws std::invalid_argument, worded as Python's checks.refusal is.
[[noreturn]] void
refuse(const std::string& name, const std::string& value, const std::string& remedy);

//! For a message.
std::string spelled(double value);

void check_integer(const std::string& name, double value, int64_t low, int64_t high);

//! NaN never passes.
void check_real(const std::string& name,
                double value,
                double low,
                double high,
                const char* unit = "");

void check_sample_rate(std::optional<double> sample_rate);

} // namespace gr::pace
