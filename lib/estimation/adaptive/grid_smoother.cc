// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/grid_smoother.h"

#include "estimation/adaptive/change_placement.h"
#include "estimation/adaptive/check/lasting_miss.h"

namespace gr::pace {
namespace {

//! Even flat fading leaves 97% of grids between these multiples of the usual power.
constexpr double deepest_grid_fade = 0.01, highest_grid_peak = 4;
//! A louder one has a gain of its own, and is taken to be in such a fade. A channel that
//! is stronger than the model's would seem to change in steps.
constexpr double assumed_fade = 0.5;
//! A grid has a noise of its own if that gains this log-likelihood.
constexpr double own_noise_penalty = 5;
//! The filter follows the noise by itself after so many values.
constexpr double starting_freedom = 1000;
//! Each pass over a grid starts with the noise that the last one measured.
constexpr int most_grid_passes = 4;

} // namespace

grid_smoother::grid_smoother(const link_tracker& learned)
    : d_grid(learned.grid()),
      d_model(learned.model()),
      d_usual(d_model ? learned.history().back().removed.log_gain : 0),
      d_reader(d_grid),
      d_check(d_grid)
{
}

void grid_smoother::smooth(const gr_complex* symbols,
                           size_t count,
                           const std::vector<size_t>& frame_starts)
{
    read(symbols, count, frame_starts);
    settled.clear();
    settled.resize(count);
    if (!d_model) {
        for (size_t n = 0; n < count; n++)
            static_cast<received_symbol&>(settled[n]) = d_received[n];
        return;
    }
    const double log_gain = own_log_gain(), power = d_model->modes->powers().sum();
    const int64_t start = d_received[0].time;
    // A weak grid has probably kept the others' noise. Too much is the safer guess.
    double noise = d_model->statistics.noise;
    noise = std::max(noise, std::min(noise * std::exp(2 * (d_usual - log_gain)), power));
    for (int pass = 1;; pass++) {
        link_filter filter(
            d_grid, d_model, start, { log_gain }, link_filter::reach::two_sided, noise);
        const std::optional<double> other = run(filter, noise);
        if (!other || pass == most_grid_passes ||
            (noise == least_noise * power && *other < noise)) {
            for (symbol_estimate& each : settled)
                filter.give(each);
            break;
        }
        noise = std::max(*other, least_noise * power);
    }
    d_check.correct(settled.begin(), settled.end());
    add_lasting_misses(d_grid, settled.begin(), settled.end());
    place_changes(d_grid, symbols, start, settled, 0);
}

void grid_smoother::read(const gr_complex* symbols,
                         size_t count,
                         const std::vector<size_t>& frame_starts)
{
    d_received.clear();
    boundary follows = boundary::none;
    for (size_t n = 0; n < count; n++) {
        const gr_complex* symbol = symbols + n * d_grid.spec.fft_len;
        received_symbol& own = d_received.emplace_back(
            d_reader.read(symbol, place_in_grid(frame_starts, n)));
        own.follows = std::max(follows, own.starts);
        follows = own.pilots ? boundary::none : own.follows;
    }
}

//! From the first pilots, as screening follows the gain from there.
double grid_smoother::own_log_gain() const
{
    const channel_statistics& statistics = d_model->statistics;
    const double usual = statistics.paths.powers.sum(),
                 loudest = highest_grid_peak * (1 + statistics.noise / usual);
    for (const received_symbol& each : d_received) {
        if (!each.pilots)
            continue;
        const ArrayXd powers = each.pilots->cast<wide_complex>().abs2();
        if (const double ratio = powers.isFinite().select(powers, 0).mean() /
                                 std::exp(2 * d_usual) / usual;
            ratio > loudest)
            return d_usual + std::log(ratio / assumed_fade) / 2;
        else if (ratio > 0)
            return d_usual + std::log(std::min(ratio / deepest_grid_fade, 1.0)) / 2;
    }
    return d_usual;
}

//! Returns the noise of the first pilots, if it is clearly not what was assumed.
std::optional<double> grid_smoother::run(link_filter& filter, double assumed_noise) const
{
    double energy = 0, freedom = 0;
    for (const received_symbol& each : d_received) {
        const std::optional<filtered_symbol> seen = filter.step(each, true);
        if (seen && seen->found.kind != finding::gap && !seen->found.shows_new_paths &&
            freedom < starting_freedom && d_grid.is_dense(each.comb)) {
            energy += seen->found.measured_noise * seen->found.freedom;
            freedom += seen->found.freedom;
        }
    }
    if (energy > 0 && freedom >= 2 &&
        power_evidence(energy / freedom / assumed_noise, freedom) > own_noise_penalty)
        return energy / freedom;
    return std::nullopt;
}

} // namespace gr::pace
