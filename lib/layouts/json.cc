// SPDX-License-Identifier: GPL-3.0-or-later
#include "layouts/json.h"

#include "kernel/require.h"

#include <algorithm>
#include <cstdint>
#include <cstdio>

namespace gr::pace {
namespace {

constexpr int deepest_nesting = 32;
constexpr size_t longest_quote = 40;
constexpr std::string_view json_blanks = " \t\r\n", decimal_digits = "0123456789",
                           escape_letters = "\"\\/bfnrt", escaped = "\"\\/\b\f\n\r\t";

void require_text(bool is_text)
{
    require(is_text, "it is not text in UTF-8; give a file that Layout.save wrote");
}

//! Takes the first character off.
uint32_t next_of_utf8(std::string_view& bytes)
{
    const uint8_t lead = bytes[0];
    const size_t length = lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    require_text(length <= bytes.size() && (lead < 0x80 || lead >= 0xc2));
    uint32_t code = length == 1 ? lead : lead & 0x7f >> length;
    for (size_t n = 1; n < length; n++) {
        require_text((bytes[n] & 0xc0) == 0x80);
        code = code << 6 | (bytes[n] & 0x3f);
    }
    require_text(length == 1 || code >= 0x80);
    bytes.remove_prefix(length);
    return code;
}

uint32_t next_unit(std::string_view& bytes, size_t width, bool is_big_endian)
{
    require_text(width <= bytes.size());
    uint32_t code = 0;
    for (size_t n = 0; n < width; n++)
        code = code << 8 | uint8_t(bytes[is_big_endian ? n : width - 1 - n]);
    bytes.remove_prefix(width);
    return code;
}

std::string one_short_line(std::string_view text)
{
    std::string line(text.substr(0, longest_quote));
    std::replace_if(line.begin(), line.end(), [](char each) { return each < ' '; }, ' ');
    return text.size() > longest_quote ? line + "..." : line;
}

} // namespace

std::string as_ascii(std::string_view bytes)
{
    // JSON opens with ASCII or a byte order mark, so its first bytes show the encoding.
    const auto byte = [&](size_t n) { return n < bytes.size() ? uint8_t(bytes[n]) : 1; };
    const bool is_big_endian = !byte(0) || byte(0) == 0xfe;
    const bool is_wide = is_big_endian || !byte(1) || byte(0) == 0xff;
    const size_t width = !(byte(0) | byte(1)) || !(byte(2) | byte(3)) ? 4 : 2;
    constexpr uint32_t byte_order_mark = 0xfeff;
    std::string text;
    while (!bytes.empty()) {
        const uint32_t code =
            is_wide ? next_unit(bytes, width, is_big_endian) : next_of_utf8(bytes);
        require_text(code >= ' ' || json_blanks.find(code) != json_blanks.npos);
        if (code < 0x80) {
            text += char(code);
        } else if (code != byte_order_mark || !text.empty()) {
            char escape[12];
            std::snprintf(escape, sizeof escape, "\\u%04x", unsigned(code));
            text += escape;
        }
    }
    return text;
}

std::optional<double> decimal(std::string_view text)
{
    if (text.empty() || text.find_first_not_of("0123456789+-.eE") != text.npos)
        return std::nullopt;
    // strtod would follow the locale, which Qt sets, and libc++ lacks from_chars.
    std::istringstream stream{ std::string(text) };
    stream.imbue(std::locale::classic());
    double value = 0;
    return stream >> value && stream.eof() ? std::optional(value) : std::nullopt;
}

std::string quoted_text(std::string_view text)
{
    return "'" + one_short_line(text) + "'";
}

class json_value::scanner
{
public:
    explicit scanner(std::string_view text) : d_text(text) { }

    //! Passes a value and the blanks around it. An object's `parts` are each key and
    //! its value in turn.
    json_value value(int depth, std::vector<json_value>* parts = nullptr)
    {
        require(depth < deepest_nesting,
                "it is nested too deeply; give a list of lists at most");
        pass_all(json_blanks);
        const size_t first = d_at;
        if (pass("["))
            contents("]", depth, parts);
        else if (pass("{"))
            contents("}", depth, parts);
        else if (pass("\""))
            rest_of_string();
        else if (!pass("true") && !pass("false") && !pass("null"))
            number();
        const json_value found(d_text.substr(first, d_at - first));
        pass_all(json_blanks);
        return found;
    }

    void expect_end() const { expect(d_at == d_text.size(), "the end"); }

private:
    void contents(std::string_view closing, int depth, std::vector<json_value>* parts)
    {
        const auto part = [&] {
            const json_value found = value(depth + 1);
            if (parts)
                parts->push_back(found);
        };
        pass_all(json_blanks);
        if (pass(closing))
            return;
        size_t count = 0;
        do {
            require(++count <= most_items,
                    "it has a list of over ",
                    most_items,
                    " items; give a layout's file");
            if (closing == "}") {
                pass_all(json_blanks);
                expect(d_text.substr(d_at, 1) == "\"", "a key in double quotes");
                part();
                expect(pass(":"), "a colon");
            }
            part();
        } while (pass(","));
        expect(pass(closing), "a comma or a closing bracket");
    }

    void rest_of_string()
    {
        while (!pass("\"")) {
            expect(d_at < d_text.size() && d_text[d_at] >= ' ', "a closing quote");
            if (d_text[d_at++] != '\\' || pass_one(escape_letters))
                continue;
            expect(pass("u"), "an escape");
            for (int n = 0; n < 4; n++)
                expect(pass_one("0123456789abcdefABCDEF"), "an escape");
        }
    }

    void number()
    {
        pass("-");
        expect(pass("0") || pass_all(decimal_digits), "a value");
        if (pass("."))
            expect(pass_all(decimal_digits), "a digit");
        if (pass_one("eE")) {
            pass_one("+-");
            expect(pass_all(decimal_digits), "a digit");
        }
    }

    bool pass(std::string_view word)
    {
        const bool is_next = d_text.substr(d_at, word.size()) == word;
        d_at += is_next ? word.size() : 0;
        return is_next;
    }

    bool pass_one(std::string_view set)
    {
        const bool is_next = d_at < d_text.size() && set.find(d_text[d_at]) != set.npos;
        d_at += is_next;
        return is_next;
    }

    bool pass_all(std::string_view set)
    {
        const size_t first = d_at;
        d_at = std::min(d_text.find_first_not_of(set, d_at), d_text.size());
        return d_at > first;
    }

    void expect(bool is_there, const char* wanted) const
    {
        if (!is_there)
            fail(wanted);
    }

    void fail(const char* wanted) const
    {
        const std::string_view before = d_text.substr(0, d_at);
        require(false,
                "it is not JSON at line ",
                std::count(before.begin(), before.end(), '\n') + 1,
                ", column ",
                d_at - (before.rfind('\n') + 1) + 1,
                " (expecting ",
                wanted,
                "); check the commas, quotes and brackets there, and leave out any "
                "comment");
    }

    const std::string_view d_text;
    size_t d_at = 0;
};

json_value json_value::parse(std::string_view text)
{
    require(text.find_first_not_of(json_blanks) != text.npos,
            "it is empty; save the layout again");
    scanner reading(text);
    const json_value whole = reading.value(0);
    reading.expect_end();
    return whole;
}

std::optional<bool> json_value::boolean() const
{
    return d_text == "true" || d_text == "false" ? std::optional(d_text == "true")
                                                 : std::nullopt;
}

std::optional<std::string> json_value::string() const
{
    if (d_text[0] != '"')
        return std::nullopt;
    std::string text;
    for (size_t at = 1; at + 1 < d_text.size(); at++) {
        if (d_text[at] != '\\') {
            text += d_text[at];
        } else if (d_text[++at] != 'u') {
            text += escaped[escape_letters.find(d_text[at])];
        } else {
            const int code =
                std::stoi(std::string(d_text.substr(at + 1, 4)), nullptr, 16);
            // No key or notation has more than ASCII, so the rest is only ever quoted.
            text += code < 0x80 ? std::string(1, code)
                                : std::string(d_text.substr(at - 1, 6));
            at += 4;
        }
    }
    return text;
}

std::vector<json_value> json_value::items() const
{
    std::vector<json_value> parts;
    scanner(d_text).value(0, &parts);
    return parts;
}

std::map<std::string, json_value> json_value::members() const
{
    const std::vector<json_value> parts = items();
    std::map<std::string, json_value> by_key;
    for (size_t n = 0; n < parts.size(); n += 2)
        require(by_key.emplace(*parts[n].string(), parts[n + 1]).second,
                "it repeats the key ",
                parts[n].quoted(),
                "; keep one");
    return by_key;
}

std::string json_value::quoted() const
{
    const std::optional<std::string> text = string();
    return text ? quoted_text(*text) : one_short_line(d_text);
}

} // namespace gr::pace
