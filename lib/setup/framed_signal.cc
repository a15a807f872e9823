// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/framed_signal.h"

#include "kernel/packed_weights.h"
#include "layouts/arguments.h"

#include <algorithm>
#include <numeric>

namespace gr::pace {
namespace {

//! A receiver holds a few times this many samples, for each antenna.
constexpr int most_pattern_samples = 1 << 22;
constexpr int most_signal_bins = 1 << 15;

std::string listed_prefixes(const std::vector<int>& cp_len)
{
    constexpr size_t most_shown = 6;
    std::string text;
    for (size_t n = 0; n < std::min(cp_len.size(), most_shown); n++)
        text += (n ? ", " : "") + spelled(cp_len[n]);
    return cp_len.size() == 1
               ? text
               : "[" + text + (cp_len.size() > most_shown ? ", ...]" : "]");
}

} // namespace

framed_signal
framed_signal::of(const port_set& ports, const std::vector<int>& cp_len, int frame_len)
{
    const int size = ports.fft_len, words = ports.n_sync_words;
    if (size > most_signal_bins)
        refuse("layout",
               "one of " + spelled(size) + " bins",
               "give an fft_len of at most " + spelled(most_signal_bins));
    const auto [shortest, longest] = std::minmax_element(cp_len.begin(), cp_len.end());
    if (cp_len.empty() || *shortest < 0 || *longest > size)
        refuse("cp_len",
               listed_prefixes(cp_len),
               "give a whole number of samples from 0 to " + spelled(size) +
                   ", or a list of them");
    const int most_symbols = most_pattern_samples / (size + *longest);
    check_integer("frame_len", frame_len, 0, most_symbols);
    if (frame_len && frame_len < words)
        refuse("frame_len",
               spelled(frame_len),
               "count the " + spelled(words) +
                   " sync words too, or give 0 for no bursts");

    const bool is_by_row = cp_len.size() == size_t(ports.rows);
    int64_t cycle =
        std::lcm<int64_t, int64_t>(ports.rows - words, is_by_row ? 1 : cp_len.size());
    // A burst needs no more of a long cycle than it has symbols.
    if (frame_len)
        cycle = std::min<int64_t>(cycle, frame_len - words + 1);
    if (words + cycle > most_symbols + 1)
        refuse("cp_len",
               listed_prefixes(cp_len),
               "with it the pattern repeats after " + spelled(words + cycle) +
                   " symbols, so shorten it or the layout to " + spelled(most_symbols));
    std::vector<int> prefixes(words + cycle);
    for (size_t position = 0; position < prefixes.size(); position++)
        prefixes[position] = cp_len[position % cp_len.size()];
    return { ports, std::move(prefixes), frame_len };
}

int framed_signal::row(int position) const
{
    const int words = ports.n_sync_words;
    return row_at(row_at(position, words, prefixes.size()), words, ports.rows);
}

int framed_signal::prefix(int position) const
{
    return prefixes[row_at(position, ports.n_sync_words, prefixes.size())];
}

std::vector<int> framed_signal::rows(int count) const
{
    std::vector<int> each(count);
    for (int position = 0; position < count; position++)
        each[position] = row(position);
    return each;
}

std::vector<std::vector<std::vector<gr_complex>>>
framed_signal::centred_pilots(int count) const
{
    std::vector<std::vector<std::vector<gr_complex>>> tables(count);
    for (int row = 0; row < count; row++) {
        for (int port = 0; port < ports.size(); port++) {
            const gr_complex* const own = ports.pilots_in(port, row);
            std::rotate_copy(own,
                             own + ports.bin_at(0),
                             own + ports.fft_len,
                             tables[row].emplace_back(ports.fft_len).begin());
        }
    }
    return tables;
}

bool framed_signal::have_same_pilots(int position, int other) const
{
    for (int port = 0; port < ports.size(); port++) {
        const gr_complex* const own = ports.pilots_in(port, row(position));
        if (!std::equal(own, own + ports.fft_len, ports.pilots_in(port, row(other))))
            return false;
    }
    return true;
}

int framed_signal::known_cycle() const
{
    const int words = ports.n_sync_words;
    return shortest_cycle(prefixes.size() - words, [&](int one, int other) {
        return prefixes[words + one] == prefixes[words + other] &&
               have_same_pilots(words + one, words + other);
    });
}

} // namespace gr::pace
