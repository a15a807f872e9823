// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/weights_file.h"

#include "kernel/crc32.h"
#include "kernel/packed_weights.h"
#include "kernel/require.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <system_error>

namespace gr::pace {
namespace {

// The high bit and the line ending show a transfer that took the file for text.
constexpr std::string_view signature = "\x89PACEW\r\n";
constexpr uint32_t format_version = 1;
constexpr size_t word_bytes = 4;
//! The signature, the version and the file's size.
constexpr size_t header_bytes = signature.size() + 2 * word_bytes;

//! Over ten times the weights for NR's widest carrier, yet checked in a second or two.
constexpr size_t max_file_bytes = 1 << 28;
//! Parsed JSON is many times the size of its text.
constexpr size_t max_description_bytes = 1 << 24;
// These bound what takes a few bytes in a file and far more in memory, or in time.
constexpr size_t max_parts = 1 << 21;
constexpr size_t max_filters = 1 << 12;
constexpr size_t max_stages = 16;
constexpr size_t max_lane_bins = 1 << 20;
constexpr size_t max_kept_pilots = 1 << 24;

constexpr const char* get_another = "; copy it again, or save the weights again";

void check_limit(uint64_t amount, const char* what, size_t limit)
{
    require(amount <= limit,
            "it has ",
            amount,
            " ",
            what,
            ", past the limit of ",
            limit,
            "; design smaller weights, or keep less in their report");
}

void check_working_memory(const weights_spec& spec)
{
    check_limit(spec.filters.size(), "filters", max_filters);
    for (const frequency_filter& filter : spec.filters)
        check_limit(filter.stages.size(), "stages in a filter", max_stages);
    if (!spec.time)
        return;
    const auto counted = [](int number) { return uint64_t(std::max(number, 0)); };
    uint64_t bins = 0, kept = 0;
    for (const pilot_lane& lane : spec.time->lanes) {
        // Each lane is padded to whole vectors.
        const uint64_t size =
            (counted(lane.size) + panel_rows - 1) / panel_rows * panel_rows;
        check_limit(bins += size, "bins in its lanes", max_lane_bins);
        kept += size * (counted(lane.depth) + counted(spec.time->lookahead));
        check_limit(kept, "pilots to keep over time", max_kept_pilots);
    }
}

uint32_t word_at(std::string_view bytes, size_t first)
{
    uint32_t word = 0;
    for (size_t i = 0; i < word_bytes; i++)
        word |= uint32_t(uint8_t(bytes[first + i])) << 8 * i;
    return word;
}

void append_word(std::string& bytes, uint32_t word)
{
    for (size_t i = 0; i < word_bytes; i++)
        bytes.push_back(char(word >> 8 * i));
}

template <typename T>
constexpr bool is_number = std::is_arithmetic_v<T> || std::is_same_v<T, gr_complex>;

//! Each part's fields in the file's order, for reading and writing alike.
template <typename Stream, typename Part>
void fields(Stream& each, Part& part)
{
    using kind = std::remove_const_t<Part>;
    if constexpr (std::is_same_v<kind, weights_file>)
        each(part.spec, part.description, part.arrays);
    else if constexpr (std::is_same_v<kind, weights_spec>)
        each(part.fft_len, part.filters, part.symbols, part.n_sync_words, part.time);
    else if constexpr (std::is_same_v<kind, frequency_filter>)
        each(part.input_ramp, part.stages, part.output_ramp);
    else if constexpr (std::is_same_v<kind, tile>)
        each(part.first_row,
             part.first_column,
             part.rows,
             part.columns,
             part.real,
             part.imag);
    else if constexpr (std::is_same_v<kind, symbol_pilots>)
        each(part.bins, part.values, part.filter, part.lanes);
    else if constexpr (std::is_same_v<kind, time_filter>)
        each(part.lanes,
             part.inputs,
             part.taps,
             part.schedule,
             part.cycle,
             part.lookahead);
    else if constexpr (std::is_same_v<kind, pilot_lane>)
        each(part.size, part.depth);
    else if constexpr (std::is_same_v<kind, time_taps>)
        each(part.filter, part.lanes);
    else
        each(part.lane, part.first_age, part.weights);
}

class writer
{
public:
    std::string bytes;

    template <typename... Parts>
    void operator()(const Parts&... parts)
    {
        (put(parts), ...);
    }

private:
    template <typename Part>
    void put(const Part& part)
    {
        if constexpr (std::is_arithmetic_v<Part>) {
            static_assert(sizeof part == word_bytes);
            uint32_t word;
            std::memcpy(&word, &part, word_bytes);
            append_word(bytes, word);
        } else {
            fields(*this, part);
        }
    }

    void put(gr_complex value) { (*this)(value.real(), value.imag()); }

    void put(const std::string& text)
    {
        put(uint32_t(text.size()));
        bytes += text;
    }

    template <typename Part>
    void put(const std::vector<Part>& list)
    {
        if (!is_number<Part>)
            check_limit(d_parts += list.size(), "parts", max_parts);
        put(uint32_t(list.size()));
        for (const Part& part : list)
            put(part);
    }

    template <typename Part>
    void put(const std::optional<Part>& part)
    {
        put(uint32_t(part.has_value()));
        if (part)
            put(*part);
    }

    size_t d_parts = 0;
};

//! Allocates only for what the remaining bytes can hold.
class reader
{
public:
    explicit reader(std::string_view bytes) : d_rest(bytes) { }

    size_t bytes_left() const { return d_rest.size(); }

    template <typename... Parts>
    void operator()(Parts&... parts)
    {
        (get(parts), ...);
    }

private:
    void expect(uint64_t size) const
    {
        require(size <= d_rest.size(),
                "it is damaged, as a part needs ",
                size,
                " bytes where ",
                d_rest.size(),
                " are left",
                get_another);
    }

    std::string_view take(size_t size)
    {
        expect(size);
        const std::string_view taken = d_rest.substr(0, size);
        d_rest.remove_prefix(size);
        return taken;
    }

    uint32_t word() { return word_at(take(word_bytes), 0); }

    template <typename Part>
    void get(Part& part)
    {
        if constexpr (std::is_arithmetic_v<Part>) {
            static_assert(sizeof part == word_bytes);
            const uint32_t bits = word();
            std::memcpy(&part, &bits, word_bytes);
        } else {
            fields(*this, part);
        }
    }

    void get(gr_complex& value)
    {
        float real, imag;
        (*this)(real, imag);
        value = { real, imag };
    }

    void get(std::string& text) { text = take(word()); }

    template <typename Part>
    void get(std::vector<Part>& list)
    {
        const uint64_t count = word();
        expect(count * (is_number<Part> ? sizeof(Part) : word_bytes));
        if (!is_number<Part>)
            check_limit(d_parts += count, "parts", max_parts);
        list.resize(count);
        for (Part& part : list)
            get(part);
    }

    template <typename Part>
    void get(std::optional<Part>& part)
    {
        const uint32_t count = word();
        require(count <= 1, "it is damaged, with ", count, " time filters", get_another);
        if (count)
            get(part.emplace());
    }

    std::string_view d_rest;
    uint64_t d_parts = 0;
};

//! `start` is the file's first bytes, which are enough to refuse most bad files.
void check_header(std::string_view start, uint64_t size)
{
    require(size > 0, "it is empty", get_another);
    require(start.substr(0, signature.size()) == signature.substr(0, start.size()),
            "it is not a file of weights; give one that Weights.save wrote");
    require(start.size() >= header_bytes && size >= header_bytes + word_bytes,
            "it is cut short, at ",
            size,
            " bytes",
            get_another);
    const uint32_t version = word_at(start, signature.size());
    require(version == format_version,
            "it has format version ",
            version,
            ", and this gr-pace reads version ",
            format_version,
            version > format_version ? "; upgrade gr-pace" : get_another);
    check_limit(size, "bytes", max_file_bytes);
    const uint32_t written = word_at(start, signature.size() + word_bytes);
    require(size == written,
            size < written ? "it is cut short" : "it is damaged",
            ", with ",
            size,
            " bytes where ",
            written,
            " were written",
            get_another);
}

std::string read_file(const std::string& path)
{
    const auto fail = [&](std::error_code cause) {
        throw std::system_error(cause, "cannot load " + path);
    };
    require(path.find('\0') == path.npos, "its name has a null character; remove that");
    std::error_code cause;
    const bool is_file = std::filesystem::is_regular_file(path, cause);
    if (cause)
        fail(cause);
    // Opening a pipe could wait for ever.
    require(is_file, "it is a folder, a pipe or a device; name a file");
    const uint64_t size = std::filesystem::file_size(path, cause);
    if (cause)
        fail(cause);
    const auto close = [](std::FILE* file) { std::fclose(file); };
    const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"),
                                                           close);
    if (!file)
        fail({ errno, std::generic_category() });

    std::string bytes;
    const auto read_until = [&](size_t end) {
        const size_t first = bytes.size();
        bytes.resize(end);
        bytes.resize(first + std::fread(&bytes[first], 1, end - first, file.get()));
        if (std::ferror(file.get()))
            fail({ errno, std::generic_category() });
    };
    read_until(header_bytes);
    check_header(bytes, size);
    read_until(size);
    return bytes;
}

void check_limits(const weights_file& contents)
{
    check_working_memory(contents.spec);
    check_limit(
        contents.description.size(), "bytes of description", max_description_bytes);
}

} // namespace

std::string encode(const weights_file& contents)
{
    check_limits(contents);
    writer body;
    body(contents);
    const size_t size = header_bytes + body.bytes.size() + word_bytes;
    check_limit(size, "bytes", max_file_bytes);
    std::string bytes(signature);
    bytes.reserve(size);
    append_word(bytes, format_version);
    append_word(bytes, size);
    bytes += body.bytes;
    append_word(bytes, crc32(bytes));
    return bytes;
}

weights_file decode(const std::string& bytes)
{
    check_header(bytes, bytes.size());
    const std::string_view covered(bytes.data(), bytes.size() - word_bytes);
    require(crc32(covered) == word_at(bytes, covered.size()),
            "it is damaged, as its checksum does not match",
            get_another);
    reader body(covered.substr(header_bytes));
    weights_file contents;
    body(contents);
    require(body.bytes_left() == 0,
            "it is damaged, with ",
            body.bytes_left(),
            " bytes to spare",
            get_another);
    check_limits(contents);
    return contents;
}

loaded_weights load_weights(const std::string& path)
{
    try {
        weights_file contents = decode(read_file(path));
        return { weights::make(contents.spec), std::move(contents) };
    } catch (const std::invalid_argument& fault) {
        throw std::invalid_argument("cannot load " + std::string(path.c_str()) + ": " +
                                    fault.what());
    }
}

weights::sptr weights::load(const std::string& path) { return load_weights(path).packed; }

weights::sptr weights::from_bytes(const std::string& bytes)
{
    try {
        return make(decode(bytes).spec);
    } catch (const std::invalid_argument& fault) {
        throw std::invalid_argument(std::string("bytes are no weights: ") + fault.what());
    }
}

} // namespace gr::pace
