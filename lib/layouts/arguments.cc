// SPDX-License-Identifier: GPL-3.0-or-later
#include "layouts/arguments.h"

#include <cmath>
#include <sstream>
#include <stdexcept>

namespace gr::pace {

void refuse(const std::string& name, const std::string& value, const std::string& remedy)
{
    throw std::invalid_argument(name + " is " + value + "; " + remedy);
}

std::string spelled(double value)
{
    std::ostringstream text;
    text.imbue(std::locale::classic());
    if (value == std::floor(value) && std::abs(value) <= INT32_MAX)
        text << int(value);
    else
        text << value;
    return text.str();
}

void check_integer(const std::string& name, double value, int64_t low, int64_t high)
{
    if (!(value >= low && value <= high && value == std::floor(value)))
        refuse(name,
               spelled(value),
               "give a whole number from " + spelled(low) + " to " + spelled(high));
}

void check_real(
    const std::string& name, double value, double low, double high, const char* unit)
{
    if (!(value >= low && value <= high))
        refuse(name,
               spelled(value),
               "give a number from " + spelled(low) + " to " + spelled(high) +
                   (*unit ? " " : "") + unit);
}

void check_sample_rate(std::optional<double> sample_rate)
{
    if (sample_rate)
        check_real("sample_rate", *sample_rate, 1e-3, 1e12, "Hz");
}

} // namespace gr::pace
