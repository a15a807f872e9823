// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/link_smoother.h"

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

} // namespace

link_smoother::link_smoother(link_tracker& link, const gr_complex* symbols)
    : d_link(link),
      d_symbols(symbols)
{
    link.before_break = [this](int64_t time) { smooth(time); };
}

int64_t link_smoother::take()
{
    return d_unsettled_pilots +=
           d_unsettled.emplace_back(d_link.pass()).pilots != nullptr;
}

void link_smoother::give(symbol_estimate& into)
{
    into = std::move(d_settled.front());
    d_settled.pop_front();
}

//! The log of their RMS; NaN if there is none.
double link_smoother::data_level(const received_symbol& symbol) const
{
    const adaptive_spec& spec = d_link.grid().spec;
    double energy = 0, count = 0;
    for (int bin = 0; bin < spec.fft_len; bin++) {
        if (spec.is_data[symbol.row * spec.fft_len + bin]) {
            energy += power(d_symbols[symbol.time * spec.fft_len + bin]);
            count++;
        }
    }
    return std::log(energy / count) / 2;
}

//! Gives the later gain to those between two settled symbols whose data have it.
void link_smoother::place_gain_step(size_t last, size_t next)
{
    const double gain = d_settled[next].factor.log_gain,
                 step = gain - d_settled[last].factor.log_gain;
    if (std::abs(step) < smallest_placed_step)
        return;
    const auto agrees = [&](double difference) {
        return std::abs(difference / step) < placing_tolerance;
    };
    const double before = data_level(d_settled[last]),
                 after = data_level(d_settled[next]);
    for (size_t n = last + 1; n < next && agrees(after - before - step); n++) {
        const double own = data_level(d_settled[n]);
        if (agrees(own - before) != agrees(own - after)) {
            d_settled[n].factor.log_gain = agrees(own - after) ? gain : gain - step;
            d_settled[n].uncertainty = d_settled[last].uncertainty;
        }
    }
}

//! How clearly a symbol's data lie on a square grid, as it is and after a slip.
std::pair<double, double> link_smoother::squareness(const symbol_estimate& own,
                                                    double slip) const
{
    const pilot_grid& grid = d_link.grid();
    const int fft_len = grid.spec.fft_len;
    Eigen::VectorXcf modes = own.belief.mean.cast<gr_complex>(), channel(fft_len);
    gr_complex *const from = modes.data(), *const to = channel.data();
    own.model->modes->expand(&from, &to, 1);
    const double gain = std::exp(own.factor.log_gain);
    std::vector<data_cell> cells;
    for (const int carrier : grid.spec.carriers) {
        const int bin = grid.bin_of(carrier);
        const wide_complex received = d_symbols[own.time * fft_len + bin],
                           expected = channel[bin];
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
void link_smoother::place_slip(size_t last, size_t next)
{
    const symbol_estimate& after = d_settled[next];
    const common_factor step = after.factor - d_settled[next - 1].factor;
    if (std::abs(step.delay) < smallest_slip || after.follows >= boundary::packet)
        return;
    bool is_late = false;
    for (size_t n = last + 1; n < next; n++) {
        symbol_estimate& own = d_settled[n];
        const auto [early, late] = squareness(own, step.delay);
        if (square(std::max(early, late)) >
            squarer_ratio * square(std::min(early, late)) + squarer_margin) {
            is_late = late > early;
            own.uncertainty = d_settled[last].uncertainty;
        }
        own.factor.delay += is_late * step.delay;
    }
}

//! The filter takes a change at once, at the pilots that show it. It came before them.
void link_smoother::spread_change(size_t last, size_t next)
{
    for (size_t n = last + 1; n < next; n++) {
        const double share = double(n - last) / (next - last);
        d_settled[n].belief.mean = (1 - share) * d_settled[last].belief.mean +
                                   share * d_settled[next].belief.mean;
    }
}

void link_smoother::smooth(int64_t end)
{
    if (d_unsettled.empty() || d_unsettled.front().time >= end)
        return;
    const size_t count =
        std::min<size_t>(end - d_unsettled.front().time, d_unsettled.size());
    d_link.smooth(d_unsettled, count, d_settled);
    std::optional<size_t> last;
    for (size_t n = d_settled.size() - count; n < d_settled.size(); n++) {
        d_unsettled.pop_front();
        d_unsettled_pilots -= d_settled[n].pilots != nullptr;
        if (!d_settled[n].pilots || d_settled[n].is_gap)
            continue;
        for (size_t before = n; before > d_settled.size() - count &&
                                d_settled[before].starts == boundary::none &&
                                d_settled[before - 1].awaits_pilots;
             before--)
            hold_back(d_settled[n], d_settled[before - 1]);
        if (last) {
            place_gain_step(*last, n);
            place_slip(*last, n);
            if (d_settled[n].ends_change &&
                d_settled[n].model->dynamics.spectrum.spread * (n - *last) <
                    straight_cycles)
                spread_change(*last, n);
        }
        last = n;
    }
}

} // namespace gr::pace
