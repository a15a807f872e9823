// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/mimo_detector.h"

#include "detection/combiner.h"
#include "detection/interference.h"
#include "kernel/carrier_values.h"
#include "kernel/require.h"

#include <gnuradio/pace/equalizer.h>

#include <algorithm>
#include <numeric>

namespace gr::pace {
namespace {

detector_spec checked(detector_spec spec)
{
    const auto are_under = [](const std::vector<int>& values, size_t limit) {
        return std::all_of(values.begin(), values.end(), [=](int value) {
            return size_t(value) < limit;
        });
    };
    bool fits = spec.antennas > 0 && spec.antennas <= max_antennas && spec.ports > 0 &&
                spec.ports <= max_ports && !(spec.is_alamouti && spec.ports % 2) &&
                size_t(spec.n_sync_words) < spec.rows.size() && !spec.bins.empty() &&
                are_under(spec.bins, spec.fft_len);
    for (const detector_row& row : spec.rows)
        fits &= are_under(row.pilots, spec.bins.size()) &&
                are_under(row.data, spec.bins.size()) &&
                row.values.size() == row.pilots.size() * spec.ports;
    require(fits, "the layouts' parts do not fit together");
    return spec;
}

} // namespace

class mimo_detector::parts
{
public:
    explicit parts(detector_spec spec)
        : d_spec(checked(std::move(spec))),
          d_interference(d_spec),
          d_all_ports(d_spec.ports)
    {
        std::iota(d_all_ports.begin(), d_all_ports.end(), 0);
    }

    void detect(const detector_inputs& in,
                size_t count,
                const std::vector<size_t>& frame_starts,
                const std::vector<layer>& out)
    {
        const auto advance = [&](uint64_t& position,
                                 size_t symbol) -> const detector_row& {
            if (std::binary_search(frame_starts.begin(), frame_starts.end(), symbol))
                position = 0;
            return d_spec
                .rows[row_at(position++, d_spec.n_sync_words, d_spec.rows.size())];
        };
        // Pilot symbols that have been added but not reached, and whether the next is
        // settled.
        size_t read = 0, ahead = 0;
        bool is_early = false;
        uint64_t read_position = d_position;
        for (size_t n = 0; n < count; n++) {
            for (; read <= n || (d_spec.is_two_sided && read < count &&
                                 ahead <= interference_tracker::longest_reach);
                 read++) {
                if (const detector_row& row = advance(read_position, read);
                    !row.pilots.empty()) {
                    d_interference.add(in, read, row);
                    ahead++;
                }
            }
            const detector_row& row = advance(d_position, n);
            const bool is_boundary = d_spec.slot_len
                                         ? (d_position - 1) % d_spec.slot_len == 0
                                         : d_position == 1;
            if (ahead && !is_early && (is_boundary || !row.pilots.empty())) {
                d_interference.settle(ahead - 1);
                is_early = true;
            }
            if (!row.pilots.empty()) {
                ahead--;
                is_early = false;
            }
            for (const layer& each : out) {
                std::fill_n(
                    each.symbols + n * d_spec.fft_len, d_spec.fft_len, gr_complex());
                if (each.variances)
                    std::fill_n(each.variances + n * d_spec.fft_len,
                                d_spec.fft_len,
                                equalizer::erased_variance);
            }
            if (d_spec.is_alamouti)
                detect_pairs(in, n, row.data, out[0]);
            else
                detect_layers(in, n, out);
        }
    }

private:
    //! The places of cells that are combined together. What fills the rest is not
    //! written.
    struct cells {
        template <typename PlaceOf>
        cells(const detector_spec& spec, int wanted, PlaceOf place_of)
            : count(std::min(wanted, combined_cells))
        {
            for (int k = 0; k < combined_cells; k++) {
                bins[k] = spec.bins[places[k] = place_of(std::min(k, count - 1))];
                is_run &= bins[k] == bins[0] + k;
            }
        }

        //! Calls `visit(cell, bin)`, in a loop that vectorises if the bins are
        //! neighbours.
        template <typename Visit>
        __attribute__((always_inline)) void each(Visit visit) const
        {
            if (const size_t first = bins[0]; is_run) {
                PACE_EACH_CARRIER (k, combined_cells)
                    visit(k, first + k);
            } else {
                for (int k = 0; k < count; k++)
                    visit(k, bins[k]);
            }
        }

        __attribute__((always_inline)) void
        gather(const gr_complex* from, float scale, complex_cells& to) const
        {
            const auto* const parts = reinterpret_cast<const float*>(from);
            each([&](size_t k, size_t bin) {
                to.real[k] = scale * parts[2 * bin];
                to.imag[k] = scale * parts[2 * bin + 1];
            });
        }

        template <bool adds>
        __attribute__((always_inline)) void
        gather(const float* from, float scale, real_cells& to) const
        {
            each([&](size_t k, size_t bin) {
                to[k] = (adds ? to[k] : 0) + scale * from[bin];
            });
        }

        int count, places[combined_cells], bins[combined_cells];
        bool is_run = true;
    };

    void
    detect_layers(const detector_inputs& in, size_t symbol, const std::vector<layer>& out)
    {
        for (int first = 0, size = d_spec.bins.size(); first < size;
             first += combined_cells) {
            const cells own(d_spec, size - first, [=](int k) { return first + k; });
            read(in, symbol, own, d_all_ports, 1);
            match(d_received, d_matched[0]);
            solve(d_matched[0], d_detected);
            for (size_t n = 0; n < out.size(); n++)
                write(n, own, out[n], symbol);
        }
    }

    //! Four ports take turns: 0 and 2 send one pair, and 1 and 3 the next.
    void detect_pairs(const detector_inputs& in,
                      size_t symbol,
                      const std::vector<int>& data,
                      const layer& out)
    {
        const int turns = d_spec.ports / 2;
        for (int turn = 0; turn < turns; turn++) {
            const int pairs = (data.size() / 2 + turns - 1 - turn) / turns;
            const pool::vector<int> ports{ turn, turn + turns };
            for (int first = 0; first < pairs; first += combined_cells) {
                const auto half = [&](int second) {
                    return cells(d_spec, pairs - first, [&](int k) {
                        return data[2 * ((first + k) * turns + turn) + second];
                    });
                };
                const cells halves[] = { half(0), half(1) };
                for (int n = 0; n < 2; n++) {
                    read(in, symbol, halves[n], ports, M_SQRT1_2);
                    match(d_received, d_matched[n]);
                }
                join_pairs(d_matched[0], d_matched[1]);
                solve(d_matched[0], d_detected);
                for (float& part : d_detected.symbols[1].imag)
                    part = -part;
                for (int n = 0; n < 2; n++)
                    write(n, halves[n], out, symbol);
            }
        }
    }

    //! The ports send their data with the amplitude `size`.
    PACE_WIDE_VECTORS void read(const detector_inputs& in,
                                size_t symbol,
                                const cells& own,
                                const pool::vector<int>& ports,
                                float size)
    {
        received_cells& to = d_received;
        to.antennas = d_spec.antennas;
        to.layers = ports.size();
        for (int i = 0; i < to.antennas; i++) {
            own.gather(in.symbols.at(symbol, i), 1, to.symbols[i]);
            own.gather<false>(in.noise_variance.at(symbol, i), 1, d_noise[i]);
            for (int n = 0; n < to.layers; n++) {
                const size_t pair = i * d_spec.ports + ports[n];
                own.gather(in.channel.at(symbol, pair), size, to.channel[n][i]);
                if (n == 0)
                    own.gather<false>(
                        in.error_variance.at(symbol, pair), size * size, d_errors[i]);
                else
                    own.gather<true>(
                        in.error_variance.at(symbol, pair), size * size, d_errors[i]);
            }
            PACE_EACH_CARRIER (k, combined_cells)
                to.variances[i][k] = d_noise[i][k] + d_errors[i][k];
        }
        if ((to.is_correlated = d_interference.is_present()))
            add_interference(own, ports, size);
    }

    void add_interference(const cells& own, const pool::vector<int>& ports, float size)
    {
        received_cells& to = d_received;
        for (int k = 0; k < combined_cells; k++) {
            const interference_tile& tile = d_interference.at(own.places[k]);
            for (int i = 0; i < to.antennas; i++) {
                for (int j = 0; j < i; j++)
                    to.covariance[i][j].set(k,
                                            tile.is_learned ? tile.covariance(i, j) : 0);
                if (!tile.is_learned)
                    continue;
                to.variances[i][k] = tile.covariance(i, i).real() +
                                     std::max(d_noise[i][k] - tile.noise[i], 0.0) +
                                     std::max(d_errors[i][k] - tile.error[i], 0.0);
                // Where there is no estimate, there is none to correct.
                for (int n = 0; n < to.layers; n++) {
                    if (const gr_complex value = to.channel[n][i][k]; value != 0.0f)
                        to.channel[n][i].set(k,
                                             value + size * tile.correction(i, ports[n]));
                }
            }
        }
    }

    PACE_WIDE_VECTORS void
    write(int detected, const cells& own, const layer& out, size_t symbol) const
    {
        float* const parts =
            reinterpret_cast<float*>(out.symbols + symbol * d_spec.fft_len);
        own.each([&](size_t k, size_t bin) {
            parts[2 * bin] = d_detected.symbols[detected].real[k];
            parts[2 * bin + 1] = d_detected.symbols[detected].imag[k];
        });
        if (out.variances)
            own.each([&](size_t k, size_t bin) {
                out.variances[symbol * d_spec.fft_len + bin] =
                    d_detected.variances[detected][k];
            });
    }

    const detector_spec d_spec;
    interference_tracker d_interference;
    pool::vector<int> d_all_ports;
    uint64_t d_position = 0;
    received_cells d_received{ };
    real_cells d_noise[max_antennas] = { }, d_errors[max_antennas] = { };
    matched_cells d_matched[2];
    detected_cells d_detected;
};

mimo_detector::mimo_detector(detector_spec spec)
    : d_parts(std::make_unique<parts>(std::move(spec)))
{
}

mimo_detector::~mimo_detector() = default;

void mimo_detector::detect(const detector_inputs& in,
                           size_t count,
                           const std::vector<size_t>& frame_starts,
                           const std::vector<layer>& out)
{
    d_parts->detect(in, count, frame_starts, out);
}

} // namespace gr::pace
