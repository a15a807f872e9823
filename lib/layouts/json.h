// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace gr::pace {

//! From UTF-8, UTF-16 or UTF-32. Whatever ASCII lacks is spelled as JSON escapes it.
std::string as_ascii(std::string_view bytes);

//! The whole of a decimal number, whatever the program's locale. None if it overflows.
std::optional<double> decimal(std::string_view text);

//! A view of JSON in ASCII. Its parts are found on demand, so a large file needs no tree.
class json_value
{
public:
    //! In one list or object, which bounds the memory for its parts.
    static constexpr size_t most_items = 1 << 16;

    //! Checks the syntax of all of it. The text must outlive the value.
    static json_value parse(std::string_view text);

    bool is_list() const { return d_text[0] == '['; }
    bool is_object() const { return d_text[0] == '{'; }
    std::optional<bool> boolean() const;
    std::optional<double> number() const { return decimal(d_text); }
    std::optional<std::string> string() const;
    //! Of a list.
    std::vector<json_value> items() const;
    //! Of an object, which must not repeat a key.
    std::map<std::string, json_value> members() const;

    //! Short, and on one line, for a message.
    std::string quoted() const;

private:
    class scanner;

    explicit json_value(std::string_view text) : d_text(text) { }

    std::string_view d_text;
};

//! As json_value::quoted.
std::string quoted_text(std::string_view text);

} // namespace gr::pace
