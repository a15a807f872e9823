// SPDX-License-Identifier: GPL-3.0-or-later
#include "layouts/notation.h"

#include "layouts/allocator_args.h"
#include "layouts/arguments.h"

#include <cmath>

namespace gr::pace {
namespace {

//! Whole numbers, which are not yet known to fit an int.
struct carrier_range {
    double first, last, step;
};

std::string_view trimmed(std::string_view text)
{
    constexpr std::string_view blanks = " \t\r\n\f\v";
    const size_t first = text.find_first_not_of(blanks);
    return first == text.npos
               ? std::string_view()
               : text.substr(first, text.find_last_not_of(blanks) + 1 - first);
}

std::optional<double> whole_number(std::string_view text)
{
    return text.find_first_of(".eE") == text.npos ? decimal(trimmed(text)) : std::nullopt;
}

std::optional<carrier_range> range_of(const json_value& item)
{
    if (const auto number = item.number(); number && *number == std::floor(*number))
        return carrier_range{ *number, *number, 1 };
    const std::string text = item.string().value_or("");
    const size_t dots = text.find(".."), word = text.find("step", dots);
    if (dots == text.npos)
        return std::nullopt;
    const auto first = whole_number(text.substr(0, dots)),
               last = whole_number(text.substr(dots + 2, word - dots - 2)),
               step = word == text.npos ? 1 : whole_number(text.substr(word + 4));
    if (!first || !last || !step)
        return std::nullopt;
    return carrier_range{ *first, *last, *step };
}

//! As Python writes them, or with MATLAB's i and spaces.
std::optional<std::complex<double>> complex_of(std::string spelling)
{
    for (const char* spaced : { " + ", " - " }) {
        if (const size_t at = spelling.find(spaced); at != spelling.npos)
            spelling.replace(at, 3, 1, spaced[1]);
    }
    std::string_view text = trimmed(spelling);
    if (text.size() > 1 && text.front() == '(' && text.back() == ')')
        text = trimmed(text.substr(1, text.size() - 2));
    if (text.empty() || text.find_first_of("ijJ") != text.size() - 1)
        return decimal(text);
    text.remove_suffix(1);
    // The imaginary part begins at the last sign that is no exponent's.
    size_t split = 0;
    for (size_t at = 1; at < text.size(); at++) {
        if ((text[at] == '+' || text[at] == '-') && text[at - 1] != 'e' &&
            text[at - 1] != 'E')
            split = at;
    }
    std::string factor(text.substr(split));
    if (factor.empty() || factor == "+" || factor == "-")
        factor += '1';
    const auto real = split ? decimal(text.substr(0, split)) : 0, imag = decimal(factor);
    return real && imag ? std::optional(std::complex(*real, *imag)) : std::nullopt;
}

} // namespace

std::vector<int>
read_carriers(const std::string& name, const std::vector<json_value>& items, int fft_len)
{
    std::vector<int> carriers;
    for (size_t index = 0; index < items.size(); index++) {
        const auto refuse_item = [&](const std::string& remedy) {
            refuse(indexed(name, index), items[index].quoted(), remedy);
        };
        const std::optional<carrier_range> range = range_of(items[index]);
        if (!range)
            refuse_item("give a whole number, or a range such as \"-26..-1\" or "
                        "\"-24..24 step 8\"");
        const auto [first, last, step] = *range;
        if (std::min(first, last) < -fft_len || std::max(first, last) >= fft_len)
            refuse_item("for fft_len " + spelled(fft_len) + ", give carriers from " +
                        spelled(-(fft_len / 2)) + " to " + spelled((fft_len - 1) / 2));
        if (!step || std::fmod(last - first, step) || (last - first) / step < 0)
            refuse_item("give a step that leads from the first to the last");
        for (int n = 0; n <= (last - first) / step; n++)
            carriers.push_back(first + n * step);
        if (carriers.size() > size_t(fft_len))
            throw std::invalid_argument(name + " has over fft_len, " + spelled(fft_len) +
                                        ", carriers; name each one once");
    }
    return carriers;
}

std::vector<std::complex<double>>
read_values(const std::string& name, const std::vector<json_value>& items, int fft_len)
{
    if (items.size() > size_t(fft_len))
        throw std::invalid_argument(name + " has " + spelled(items.size()) +
                                    " values; give at most fft_len, " + spelled(fft_len));
    std::vector<std::complex<double>> values;
    for (const json_value& item : items) {
        const std::optional<std::string> text = item.string();
        const std::optional<std::complex<double>> value =
            text ? complex_of(*text) : item.number();
        if (!value)
            refuse(indexed(name, values.size()),
                   item.quoted(),
                   "give a number, or a complex one in quotes such as \"0.6-0.8j\"");
        values.push_back(*value);
    }
    return values;
}

} // namespace gr::pace
