// SPDX-License-Identifier: GPL-3.0-or-later
// Seeded weights of every shape, and the formula in weights.h written plainly.
#pragma once

#include <gnuradio/pace/weights.h>

#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <random>

namespace testing {

using namespace gr::pace;
using values = std::vector<gr_complex>;
using exact = std::vector<std::complex<double>>;

inline void expect(bool holds, const char* what)
{
    if (!holds) {
        std::fprintf(stderr, "failed: %s\n", what);
        std::exit(1);
    }
}

class dice
{
public:
    explicit dice(unsigned seed) : d_engine(seed) { }

    int between(int low, int high) { return low + d_engine() % (high - low + 1); }
    float real() { return between(-1000, 1000) / 1000.0f; }

    values complexes(size_t count)
    {
        values drawn(count);
        for (gr_complex& each : drawn)
            each = std::polar(1 + real() / 2, 3 * real());
        return drawn;
    }

    weights_spec spec(int fft_len, bool over_time)
    {
        weights_spec made;
        made.fft_len = fft_len;
        const int inputs = between(1, fft_len);
        for (int count = between(1, 2); count > 0; count--)
            made.filters.push_back(filter(inputs, fft_len));
        for (int count = between(1, 4); count > 0; count--) {
            symbol_pilots pilots{
                { }, complexes(inputs), between(0, made.filters.size() - 1), { 0 }
            };
            for (int i = 0; i < inputs; i++)
                pilots.bins.push_back(between(0, fft_len - 1));
            made.symbols.push_back(pilots);
        }
        made.n_sync_words = between(0, made.symbols.size() - 1);
        if (over_time)
            made.time = averaging(inputs, made.filters.size());
        return made;
    }

private:
    frequency_filter filter(int inputs, int fft_len)
    {
        frequency_filter made{ complexes(inputs), { }, complexes(fft_len) };
        for (int left = between(1, 3); left > 0; left--) {
            made.stages.push_back(tiles(left > 1 ? between(1, 70) : fft_len, inputs));
            inputs = made.stages.back().back().first_row + made.stages.back().back().rows;
        }
        return made;
    }

    stage tiles(int rows, int inputs)
    {
        stage made;
        for (int row = between(0, rows / 4); row < rows; row += between(0, 2)) {
            tile part{
                row, between(0, inputs - 1), between(1, std::min(rows - row, 40)), 0, { },
                { }
            };
            part.columns = between(1, inputs - part.first_column);
            const bool is_complex = between(0, 1);
            for (int i = 0; i < part.rows * part.columns; i++) {
                part.real.push_back(real());
                if (is_complex)
                    part.imag.push_back(real());
            }
            made.push_back(part);
            row += part.rows;
        }
        return made;
    }

    //! One lane, of which position p sums as many symbols as there are, up to the depth.
    time_filter averaging(int inputs, int filters)
    {
        time_filter made;
        made.lanes = { { inputs, between(1, 5) } };
        made.inputs.assign(filters, std::vector<int>(inputs));
        for (auto& places : made.inputs)
            std::iota(places.rbegin(), places.rend(), 0);
        made.schedule.resize(1);
        std::vector<float> taps;
        for (int position = 0; position < made.lanes[0].depth; position++) {
            taps.push_back(real());
            made.taps.push_back({ between(0, filters - 1), { { 0, 0, taps } } });
            made.schedule[0].push_back(position);
        }
        return made;
    }

    std::mt19937 d_engine;
};

inline exact
raw_channel(const weights_spec& spec, const gr_complex* frame, int position, int& filter)
{
    const int sync = spec.n_sync_words, period = spec.symbols.size() - sync;
    const symbol_pilots& pilots =
        spec.symbols[position < sync ? position : sync + (position - sync) % period];
    exact z;
    for (size_t i = 0; i < pilots.bins.size(); i++)
        z.push_back(frame[position * spec.fft_len + pilots.bins[i]] / pilots.values[i]);
    filter = pilots.filter;
    return z;
}

inline exact
plain_estimate(const weights_spec& spec, const gr_complex* frame, int position)
{
    int number;
    exact z = raw_channel(spec, frame, position, number);
    if (spec.time) {
        const time_taps& taps =
            spec.time->taps[std::min<size_t>(position, spec.time->taps.size() - 1)];
        std::fill(z.begin(), z.end(), 0.0);
        for (size_t age = 0; age < taps.lanes[0].weights.size(); age++) {
            const exact past = raw_channel(spec, frame, position - age, number);
            for (size_t i = 0; i < z.size(); i++)
                z[i] +=
                    double(taps.lanes[0].weights[age]) * past[spec.time->inputs[0][i]];
        }
        number = taps.filter;
    }
    const frequency_filter& filter = spec.filters[number];
    for (size_t i = 0; i < z.size(); i++)
        z[i] *= filter.input_ramp[i];
    for (const stage& tiles : filter.stages) {
        exact next(std::max(spec.fft_len, tiles.back().first_row + tiles.back().rows));
        for (const tile& part : tiles) {
            for (int i = 0; i < part.rows * part.columns; i++)
                next[part.first_row + i / part.columns] +=
                    std::complex<double>(part.real[i],
                                         part.imag.empty() ? 0 : part.imag[i]) *
                    z[part.first_column + i % part.columns];
        }
        z = next;
    }
    for (int bin = 0; bin < spec.fft_len; bin++)
        z[bin] *= filter.output_ramp[bin];
    return z;
}

inline bool is_close(const gr_complex* estimate, const exact& truth)
{
    double error = 0, power = 0;
    for (size_t bin = 0; bin < truth.size(); bin++) {
        error += std::norm(std::complex<double>(estimate[bin]) - truth[bin]);
        power += std::norm(truth[bin]);
    }
    return error <= 1e-9 * (power + 1);
}

} // namespace testing
