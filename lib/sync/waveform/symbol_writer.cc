// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/symbol_writer.h"

#include "kernel/carrier_values.h"

namespace gr::pace {
namespace {

//! Time constants, in symbols: of the carrier's frequency and the clock's, and of the
//! timing.
constexpr double smoothing = 32, pulling_in = 256;

} // namespace

symbol_writer::symbol_writer(const waveform& signal, const antenna_samples& samples)
    : d_signal(signal),
      d_samples(samples),
      d_fft(signal.fft_len)
{
}

void symbol_writer::begin(const symbol_tracker& tracker, int64_t position)
{
    d_clock = tracker.clock_at(position);
    d_clock.delay(d_reference = origin_like_last(tracker));
    d_starts_frame = true;
}

//! An estimator cannot tell a step in the timing from its alias, so the paths keep the
//! delays that they had in the last frame, as far as the prefix allows.
double symbol_writer::origin_like_last(const symbol_tracker& tracker) const
{
    constexpr size_t most_compared = 4;
    constexpr double least_kept = 0.1;
    const std::vector<path>& paths = tracker.paths();
    double origin = tracker.window(), most = 0;
    for (size_t n = 0; n < std::min(paths.size(), most_compared); n++) {
        for (size_t last = 0; last < std::min(d_paths.size(), most_compared); last++) {
            const double moved = paths[n].delay - d_paths[last].delay;
            if (const double shared = matched_share(paths, d_paths, moved) *
                                      matched_share(d_paths, paths, -moved);
                shared > most) {
                most = shared;
                origin = moved;
            }
        }
    }
    for (const path& each : paths) {
        if (each.power > least_kept * paths[0].power)
            origin = std::clamp(origin,
                                std::min(each.delay - d_signal.guard, tracker.window()),
                                std::max(each.delay, tracker.window()));
    }
    // An estimator allows for early paths, but takes one past the prefix for its alias.
    // A fainter one than this, over the strongest, may be noise.
    constexpr double faintest_echo = 2e-3;
    // Of the prefix. An echo on another path's alias is placed no better than this.
    constexpr double spare = 1.0 / 64;
    for (const path& each : paths) {
        if (each.power > faintest_echo * paths[0].power)
            origin = std::max(origin, each.delay - (1 - spare) * d_signal.guard);
    }
    return origin;
}

void symbol_writer::hand_over(const symbol_tracker& tracker, int64_t positions)
{
    d_clock.position += positions;
    d_reference = d_clock.start - tracker.clock_at(d_clock.position).start;
}

void symbol_writer::follow_slip(const symbol_tracker& tracker)
{
    const double origin = origin_like_last(tracker);
    // Less is the error of the paths' delays.
    constexpr double least_slip = 0.5;
    if (std::abs(origin - d_reference) > least_slip)
        d_clock.delay(origin - std::exchange(d_reference, origin));
}

void symbol_writer::write_sync_words(const symbol_tracker& tracker,
                                     bool are_there,
                                     demodulated& out)
{
    symbol_clock clock = d_clock;
    clock.position = d_signal.n_sync_words;
    for (int position = 0; position < d_signal.n_sync_words; position++)
        write(clock.at(d_signal, position),
              tracker.window() - d_reference,
              tracker.first_path() - d_reference,
              !are_there,
              out);
}

void symbol_writer::write_before(int64_t end,
                                 const symbol_tracker& tracker,
                                 demodulated& out)
{
    if (d_clock.position < end)
        d_paths = delayed(tracker.paths(), -d_reference);
    while (d_clock.position < end) {
        const symbol_clock aim = tracker.clock_at(d_clock.position);
        const double ahead = aim.start - d_clock.start;
        write(
            d_clock, ahead + tracker.window(), ahead + tracker.first_path(), false, out);
        const double stretch =
            aim.stretch + (ahead + d_reference) / (pulling_in * d_signal.symbol_len);
        d_clock.stretch =
            std::clamp(d_clock.stretch + (stretch - d_clock.stretch) / smoothing,
                       -symbol_clock::most_stretch,
                       symbol_clock::most_stretch);
        d_clock.cycles_per_sample +=
            tracker.cycles_per_sample_a_symbol() +
            (aim.cycles_per_sample - d_clock.cycles_per_sample) / smoothing;
        d_clock.move_to(d_signal, d_clock.position + 1);
    }
}

PACE_WIDE_VECTORS void symbol_writer::write(const symbol_clock& clock,
                                            double window,
                                            double first_path,
                                            bool is_blank,
                                            demodulated& out)
{
    const int size = d_signal.fft_len;
    const int64_t first = clock.window_start(size, window);
    out.rows.push_back(
        { std::llround(clock.start + first_path) - d_signal.prefix(clock.position),
          clock.cycles_per_sample * size,
          std::exchange(d_starts_frame, false),
          std::llround(clock.start),
          first });
    const float gain = 1 / std::sqrt(size);
    for (const sample_buffer& antenna : d_samples) {
        out.symbols.resize(out.symbols.size() + size);
        if (is_blank || first < antenna.begin() || first + size > antenna.end())
            continue;
        gr_complex* const symbol = &out.symbols[out.symbols.size() - size];
        clock.transform(d_fft, size, antenna, window, symbol);
        PACE_EACH_CARRIER (i, size)
            symbol[i] *= gain;
        if (!d_signal.shifted)
            std::rotate(symbol, symbol + size / 2, symbol + size);
    }
}

} // namespace gr::pace
