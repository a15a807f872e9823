// SPDX-License-Identifier: GPL-3.0-or-later
#include "layouts/layout_file.h"

#include "kernel/require.h"
#include "layouts/arguments.h"
#include "layouts/notation.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <system_error>

namespace gr::pace {
namespace {

using json_object = std::map<std::string, json_value>;

constexpr int layout_version = 1, longest_slot = 256;

//! The first `required` of the `known` keys must be there.
void check_keys(const std::string& owner,
                const json_object& fields,
                std::initializer_list<const char*> known,
                size_t required)
{
    std::string choices;
    for (const char* key : known)
        choices.append(choices.empty() ? "" : ", ").append(key);
    for (const auto& field : fields)
        require(std::count(known.begin(), known.end(), field.first),
                owner,
                " has the unknown key ",
                quoted_text(field.first),
                "; remove it, or choose from ",
                choices);
    for (auto key = known.begin(); key < known.begin() + required; key++)
        require(fields.count(*key), owner, " lacks the key '", *key, "'; add it");
}

int integer_of(const std::string& name, const json_value& value, int low, int high)
{
    if (!value.number())
        refuse(name,
               value.quoted(),
               "give a whole number from " + spelled(low) + " to " + spelled(high));
    check_integer(name, *value.number(), low, high);
    return *value.number();
}

//! From 0 to `high`.
double real_of(const char* name, const json_value& value, double high, const char* unit)
{
    if (!value.number())
        refuse(name, value.quoted(), std::string("give a number of ") + unit);
    check_real(name, *value.number(), 0, high, unit);
    return *value.number();
}

std::vector<json_value> items_of(const std::string& name, const json_value& value)
{
    if (!value.is_list())
        refuse(name, value.quoted(), "give a list in square brackets");
    return value.items();
}

//! A flat list stands for one set.
std::vector<json_value> sets_of(const json_object& fields, const char* key)
{
    if (!fields.count(key))
        return { };
    const std::vector<json_value> items = items_of(key, fields.at(key));
    const bool is_nested =
        std::any_of(items.begin(), items.end(), [](const json_value& each) {
            return each.is_list();
        });
    return is_nested || items.empty() ? items : std::vector{ fields.at(key) };
}

json_object fields_of(const json_value& whole)
{
    const json_object fields = whole.is_object() ? whole.members() : json_object();
    require(
        fields.count("format") && fields.at("format").string() == "gr-pace layout",
        "it lacks \"format\": \"gr-pace layout\"; give a file that Layout.save wrote");
    if (fields.count("version")) {
        const json_value& version = fields.at("version");
        if (version.number() != layout_version)
            refuse("version",
                   version.quoted(),
                   version.number() > layout_version
                       ? "this gr-pace reads " + spelled(layout_version) +
                             ", so upgrade it"
                       : "give " + spelled(layout_version));
    }
    check_keys("it",
               fields,
               { "format",
                 "version",
                 "fft_len",
                 "occupied_carriers",
                 "pilot_carriers",
                 "pilot_symbols",
                 "sync_words",
                 "shifted",
                 "active",
                 "slots" },
               6);
    return fields;
}

allocator_args arguments_of(const json_object& fields)
{
    allocator_args made;
    made.fft_len = integer_of("fft_len", fields.at("fft_len"), 1, max_layout_bins);
    if (fields.count("shifted")) {
        const json_value& shifted = fields.at("shifted");
        if (!shifted.boolean())
            refuse("shifted", shifted.quoted(), "give true or false, without quotes");
        made.shifted = *shifted.boolean();
    }
    // The size is checked before any range is expanded.
    int64_t symbols = 1;
    for (const char* key : { "occupied_carriers", "pilot_carriers", "pilot_symbols" })
        symbols = std::lcm(symbols, std::max<int64_t>(sets_of(fields, key).size(), 1));
    symbols += sets_of(fields, "sync_words").size();
    require(symbols <= max_layout_file_symbols,
            "the layout repeats after ",
            symbols,
            " symbols, past a file's limit of ",
            max_layout_file_symbols,
            "; shorten the pilot and carrier cycles");
    check_grid_size(symbols, made.fft_len);

    const auto fill = [&](const char* key, auto& sets, auto read) {
        for (const json_value& set : sets_of(fields, key)) {
            const std::string name = indexed(key, sets.size());
            sets.push_back(read(name, items_of(name, set), made.fft_len));
        }
    };
    fill("occupied_carriers", made.occupied_carriers, read_carriers);
    fill("pilot_carriers", made.pilot_carriers, read_carriers);
    fill("pilot_symbols", made.pilot_symbols, read_values);
    fill("sync_words", made.sync_words, read_values);
    return made;
}

std::vector<uint8_t> active_of(const json_value& listed, const bin_order& order)
{
    const std::vector<int> carriers =
        read_carriers("active", items_of("active", listed), order.fft_len);
    if (carriers.empty())
        refuse("active", "empty", "list the carriers to estimate, or remove the key");
    std::vector<uint8_t> active(order.fft_len);
    for (const int carrier : carriers)
        active[order.bin_of(carrier)] = true;
    return active;
}

slot_format slots_of(const json_value& object, const layout_grid& grid)
{
    if (!object.is_object())
        refuse("slots", object.quoted(), "give an object, or remove the key");
    const json_object fields = object.members();
    check_keys("slots",
               fields,
               { "length",
                 "block_origin",
                 "bundle_blocks",
                 "row_cycles",
                 "partner_delay",
                 "partner_signs" },
               6);
    const auto integer = [&](const std::string& key, int low, int high) {
        return integer_of("slots." + key, fields.at(key), low, high);
    };
    slot_format slots;
    slots.length = integer("length", 1, longest_slot);
    slots.block_origin = integer("block_origin", -max_layout_bins, max_layout_bins);
    slots.bundle_blocks = integer("bundle_blocks", 0, max_layout_bins);
    slots.partner_delay = real_of(
        "slots.partner_delay", fields.at("partner_delay"), grid.fft_len, "samples");

    const json_value &cycles = fields.at("row_cycles"),
                     &signs = fields.at("partner_signs");
    for (const json_value& each : items_of("slots.row_cycles", cycles))
        slots.row_cycles.push_back(real_of("slots.row_cycles", each, 1, "cycles"));
    if (const int count = slots.row_cycles.size(); count && count != grid.rows())
        refuse("slots.row_cycles",
               cycles.quoted(),
               "give none, or one for each of " + spelled(grid.rows()) + " rows");
    const std::vector<json_value> listed = items_of("slots.partner_signs", signs);
    for (const json_value& each : listed) {
        if (std::abs(each.number().value_or(0)) != 1 ||
            int(listed.size()) != slots.length)
            refuse("slots.partner_signs",
                   signs.quoted(),
                   "give none, or " + spelled(slots.length) + " of 1 and -1");
        slots.partner_signs.push_back(*each.number());
    }
    return slots;
}

//! It stops soon after the limit, as a device may never end.
std::string layout_bytes(const std::string& path)
{
    require(path.find('\0') == path.npos, "its name has a null character; remove that");
    const auto close = [](std::FILE* file) { std::fclose(file); };
    const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"),
                                                           close);
    std::string bytes;
    while (file && !std::feof(file.get()) && !std::ferror(file.get()) &&
           bytes.size() <= max_layout_bytes) {
        char part[BUFSIZ];
        bytes.append(part, std::fread(part, 1, sizeof part, file.get()));
    }
    if (const int cause = errno; !file || std::ferror(file.get()))
        throw std::system_error(cause, std::generic_category(), "cannot load " + path);
    return bytes;
}

} // namespace

layout_file decode_layout(std::string_view bytes)
{
    require(bytes.size() <= max_layout_bytes,
            "it is past the limit of ",
            max_layout_bytes >> 20,
            " MiB; give a layout's file");
    const std::string text = as_ascii(bytes);
    const json_object fields = fields_of(json_value::parse(text));
    allocator_args arguments = arguments_of(fields);
    layout_grid grid = grid_of(arguments);
    if (fields.count("slots"))
        grid.slots = slots_of(fields.at("slots"), grid);
    if (fields.count("active"))
        grid.active = active_of(fields.at("active"), grid);
    return { std::move(arguments), std::make_shared<layout_impl>(std::move(grid)) };
}

layout::sptr layout::from_json(const std::string& text)
{
    try {
        return decode_layout(text).made;
    } catch (const std::invalid_argument& fault) {
        throw std::invalid_argument(std::string("text is no layout: ") + fault.what());
    }
}

layout::sptr layout::load(const std::string& path)
{
    try {
        return decode_layout(layout_bytes(path)).made;
    } catch (const std::invalid_argument& fault) {
        throw std::invalid_argument("cannot load " + std::string(path.c_str()) + ": " +
                                    fault.what());
    }
}

} // namespace gr::pace
