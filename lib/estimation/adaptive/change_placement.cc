// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/change_placement.h"

#include "estimation/adaptive/check/data_moments.h"

namespace gr::pace {
namespace {

//! A step of gain can be placed by the data's power if it is this large, in log
//! amplitude, and if that power is within this share of the step from one of its sides.
constexpr double smallest_placed_step = 0.15, placing_tolerance = 0.35;

//! A slip is placed where the data's squared squareness on one side is this many times
//! the other's, and so much more, which chance gives once in a thousand symbols.
constexpr double squarer_ratio = 2, squarer_margin = 6;

//! Over this share of a Doppler cycle, fading is a straight line.
constexpr double straight_cycles = 0.05;

//! Gives a symbol that came between a boundary and its first pilots their channel.
void hold_back(const symbol_estimate& pilots, symbol_estimate& before)
{
    before.belief = pilots.belief;
    before.factor = pilots.factor;
    before.uncertainty =
        pilots.uncertainty + square(two_pi * pilots.model->dynamics.spectrum.spread *
                                    (pilots.time - before.time)) /
                                 2;
    before.awaits_pilots = false;
}

struct placement {
    const pilot_grid& grid;
    const gr_complex* symbols;
    int64_t origin;
    pool::deque<symbol_estimate>& settled;

    const gr_complex* bins_of(const received_symbol& symbol) const
    {
        return symbols + (symbol.time - origin) * grid.spec.fft_len;
    }
    double data_level(const received_symbol& symbol) const;
    void spread_change(size_t last, size_t next);
    void place_gain_step(size_t last, size_t next);
    void place_slip(size_t last, size_t next);
    std::pair<double, double> squareness(const symbol_estimate& own, double slip) const;
};

//! The log of their RMS; NaN if there is none.
double placement::data_level(const received_symbol& symbol) const
{
    const adaptive_spec& spec = grid.spec;
    double energy = 0, count = 0;
    for (int bin = 0; bin < spec.fft_len; bin++) {
        if (spec.is_data[symbol.row * spec.fft_len + bin]) {
            energy += power(bins_of(symbol)[bin]);
            count++;
        }
    }
    return std::log(energy / count) / 2;
}

//! Gives the later gain to those between two settled symbols whose data have it.
void placement::place_gain_step(size_t last, size_t next)
{
    const double gain = settled[next].factor.log_gain,
                 step = gain - settled[last].factor.log_gain;
    if (std::abs(step) < smallest_placed_step)
        return;
    const auto agrees = [&](double difference) {
        return std::abs(difference / step) < placing_tolerance;
    };
    const double before = data_level(settled[last]), after = data_level(settled[next]);
    for (size_t n = last + 1; n < next && agrees(after - before - step); n++) {
        const double own = data_level(settled[n]);
        if (agrees(own - before) != agrees(own - after)) {
            settled[n].factor.log_gain = agrees(own - after) ? gain : gain - step;
            settled[n].uncertainty = settled[last].uncertainty;
        }
    }
}

//! How clearly a symbol's data lie on a square grid, as it is and after a slip.
std::pair<double, double> placement::squareness(const symbol_estimate& own,
                                                double slip) const
{
    const int fft_len = grid.spec.fft_len;
    Eigen::VectorXcf modes = own.belief.mean.cast<gr_complex>(), channel(fft_len);
    gr_complex *const from = modes.data(), *const to = channel.data();
    own.model->modes->expand(&from, &to, 1);
    const double gain = std::exp(own.factor.log_gain);
    std::vector<data_cell> cells;
    for (const int carrier : grid.spec.carriers) {
        const int bin = grid.bin_of(carrier);
        const wide_complex received = bins_of(own)[bin], expected = channel[bin];
        if (grid.spec.is_data[own.row * fft_len + bin] &&
            std::isfinite(std::norm(received)))
            cells.push_back({ carrier,
                              received / gain * std::conj(expected) /
                                  (std::norm(expected) + own.noise) });
    }
    return { pace::squareness(cells, own.factor.delay / fft_len),
             pace::squareness(cells, (own.factor.delay + slip) / fft_len) };
}

//! The same for a slip of the timing.
void placement::place_slip(size_t last, size_t next)
{
    const symbol_estimate& after = settled[next];
    const common_factor step = after.factor - settled[next - 1].factor;
    if (std::abs(step.delay) < smallest_slip || after.follows >= boundary::packet)
        return;
    bool is_late = false;
    for (size_t n = last + 1; n < next; n++) {
        symbol_estimate& own = settled[n];
        const auto [early, late] = squareness(own, step.delay);
        if (square(std::max(early, late)) >
            squarer_ratio * square(std::min(early, late)) + squarer_margin) {
            is_late = late > early;
            own.uncertainty = settled[last].uncertainty;
        }
        own.factor.delay += is_late * step.delay;
    }
}

//! The filter takes a change at once, at the pilots that show it. It came before them.
void placement::spread_change(size_t last, size_t next)
{
    for (size_t n = last + 1; n < next; n++) {
        const double share = double(n - last) / (next - last);
        settled[n].belief.mean =
            (1 - share) * settled[last].belief.mean + share * settled[next].belief.mean;
    }
}

} // namespace

void place_changes(const pilot_grid& grid,
                   const gr_complex* symbols,
                   int64_t origin,
                   pool::deque<symbol_estimate>& settled,
                   size_t first)
{
    placement among{ grid, symbols, origin, settled };
    std::optional<size_t> last;
    for (size_t n = first; n < settled.size(); n++) {
        if (!settled[n].pilots || settled[n].is_gap)
            continue;
        for (size_t before = n;
             before > first && settled[before].starts == boundary::none &&
             settled[before - 1].awaits_pilots;
             before--)
            hold_back(settled[n], settled[before - 1]);
        if (last) {
            among.place_gain_step(*last, n);
            among.place_slip(*last, n);
            if (settled[n].ends_change &&
                settled[n].model->dynamics.spectrum.spread * (n - *last) <
                    straight_cycles)
                among.spread_change(*last, n);
        }
        last = n;
    }
}

} // namespace gr::pace
