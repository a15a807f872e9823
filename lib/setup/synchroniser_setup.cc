// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/synchroniser_setup.h"

#include "kernel/require.h"
#include "layouts/arguments.h"
#include "setup/mimicry.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! Each place in the pattern is tried in turn.
constexpr int longest_sought_cycle = 2048;
//! With fewer, even a noiseless burst could be chance.
constexpr int fewest_burst_pilots = 20;
//! The tone canceller spares lines up to this times a steady pilot's power, over that of
//! a carrier. Fading lifts a pilot over its neighbours, and unscrambled data can keep a
//! carrier still.
constexpr double own_line_margin = 4;
//! The canceller takes nothing weaker than this for DC.
constexpr double least_cancelled_dc = 0.25;

//! Whether a symbol is known, and the same as the one before.
bool follows_its_twin(const framed_signal& signal, int position)
{
    return !signal.ports.data_count(signal.row(position - 1)) &&
           !signal.ports.data_count(signal.row(position)) &&
           signal.have_same_pilots(position - 1, position);
}

void check_pilot_counts(const framed_signal& signal, int cycle)
{
    const port_set& ports = signal.ports;
    const int frame_len = signal.frame_len, first = frame_len ? 0 : ports.n_sync_words;
    int64_t most = 0, total = 0;
    for (int n = 0; n < (frame_len ? frame_len : cycle); n++) {
        for (int port = 0; port < ports.size(); port++) {
            const gr_complex* const own = ports.pilots_in(port, signal.row(first + n));
            const int64_t count =
                ports.fft_len - std::count(own, own + ports.fft_len, 0.0f);
            most = std::max(most, count);
            total += count;
        }
    }
    require(frame_len || total,
            "layout has no pilots after its sync words, so a continuous signal cannot be "
            "followed; add pilots, or give frame_len for bursts");
    require(
        most >= 2,
        "layout has no symbol with two pilots, so it shows no timing; add pilots or a "
        "sync word");
    require(!frame_len || total >= fewest_burst_pilots,
            "frame_len is ",
            frame_len,
            ", which leaves a burst ",
            total,
            " pilots, too few to tell it from chance; give it ",
            fewest_burst_pilots,
            ", by a sync word or more symbols");
    require(frame_len || cycle <= longest_sought_cycle,
            "layout repeats after ",
            cycle,
            " symbols, past the limit of ",
            longest_sought_cycle,
            " for a continuous signal; shorten its cycles, or give frame_len for bursts");
}

//! The strongest line that the pilots can make, and whether they make one at DC.
void find_own_lines(const framed_signal& signal, waveform_spec& spec)
{
    const port_set& ports = signal.ports;
    const int words = ports.n_sync_words, count = signal.prefixes.size() - words;
    std::vector<double> lines(ports.fft_len);
    double data = 0, at_dc = 0;
    for (int port = 0; port < ports.size(); port++) {
        std::complex<double> sum = 0;
        for (int position = words; position < words + count; position++) {
            const gr_complex* const own = ports.pilots_in(port, signal.row(position));
            sum += own[ports.bin_of(0)];
            for (int bin = 0; bin < ports.fft_len; bin++)
                lines[bin] += own[bin] == 0.0f ? 0 : std::abs(own[bin]);
            data += port ? 0 : ports.data_count(signal.row(position));
        }
        at_dc += std::abs(sum) / count;
    }
    // Data of unit power are what a line must stand out from.
    const double active = std::count(ports.active.begin(), ports.active.end(), 1),
                 around = std::max(data / (count * active), 1e-9),
                 line = *std::max_element(lines.begin(), lines.end()) / count;
    spec.own_line = own_line_margin * std::max(line * line, 1.0) / around;
    spec.has_own_dc = own_line_margin * at_dc * at_dc / around > least_cancelled_dc;
}

} // namespace

waveform_spec sync_spec_of(const framed_signal& signal, double max_cfo)
{
    const port_set& ports = signal.ports;
    const int size = ports.fft_len, cycle = signal.known_cycle(),
              count = ports.n_sync_words + cycle;
    waveform_spec spec;
    spec.prefixes.assign(signal.prefixes.begin(), signal.prefixes.begin() + count);
    spec.repeats = spec.prefixes;
    for (int position = 0; position < count; position++) {
        // A known symbol that follows its twin without a prefix has that one for a
        // prefix.
        if (position && !spec.prefixes[position] && follows_its_twin(signal, position))
            spec.repeats[position] = spec.prefixes[position - 1] + size;
        require(spec.repeats[position] ||
                    (signal.frame_len && position >= signal.frame_len),
                "cp_len gives a symbol no prefix, and it is the prefix that shows where "
                "symbols begin; give each at least 1 sample, and better 8");
    }
    check_pilot_counts(signal, cycle);
    check_real("max_cfo", max_cfo, 0, std::max(size / 2.0, 8.0), "carriers");

    spec.fft_len = size;
    spec.shifted = ports.shifted;
    spec.n_sync_words = ports.n_sync_words;
    spec.frame_len = signal.frame_len;
    spec.max_cfo = max_cfo;
    spec.rows = signal.rows(count);
    spec.pilots = signal.centred_pilots(std::min(count, ports.rows));
    spec.is_used.resize(size);
    for (int row = 0; row < ports.rows; row++) {
        const std::vector<uint8_t> has_pilot = ports.pilot_mask(row);
        bool is_silent = true;
        for (int place = 0; place < size; place++) {
            const int bin = ports.bin_at(place);
            if (has_pilot[bin] || ports.data_in(row)[bin]) {
                spec.is_used[place] = true;
                is_silent = false;
            }
        }
        spec.is_silent.push_back(is_silent);
    }
    find_own_lines(signal, spec);
    const image_mimicry mimicry = mimicry_of(signal);
    spec.usual_symbol_len = mimicry.symbol_len;
    spec.own_image = mimicry.own_image;
    spec.has_twin_words = signal.frame_len && ports.n_sync_words > 1 &&
                          follows_its_twin(signal, 1) && signal.prefixes[1];
    return spec;
}

} // namespace gr::pace
