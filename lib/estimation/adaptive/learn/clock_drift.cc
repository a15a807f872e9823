// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/clock_drift.h"

#include "estimation/adaptive/screen/alignment.h"

#include <map>
#include <utility>

namespace gr::pace {
namespace {

//! Of their variance, what a line must explain of followed delays.
constexpr double straight_share = 0.8;

//! Sums for the line through one packet's delays against time.
struct drift_line {
    double slope = 0, information = 0;

    //! Symbols with the same pilots. Each is held against the first.
    void add(const pilot_grid& grid, const symbol_list& run)
    {
        const pilot_symbol& first = *run[0];
        const pilot_comb& comb = grid.combs[first.comb];
        const pilot_pair pair{ comb, grid.spec.fft_len, comb.powers, first.values };
        ArrayXd times(run.size()), delays(run.size());
        double weight = 0;
        for (size_t n = 0; n < run.size(); n++) {
            const alignment fit(pair, run[n]->values);
            times[n] = run[n]->time - first.time;
            delays[n] = fit.delay + run[n]->removed.delay - first.removed.delay;
            weight += 2 * fit.slope_energy / run[n]->noise / run.size();
        }
        times -= times.mean();
        slope += weight * (times * delays).sum();
        information += weight * times.square().sum();
    }
};

} // namespace

void take_out(const pilot_grid& grid, pilot_symbol& symbol, const common_factor& factor)
{
    delay_by(symbol.values,
             grid.combs[symbol.comb].carriers,
             -factor.delay,
             grid.spec.fft_len,
             (factor * -1).gain());
    symbol.noise *= std::exp(-2 * factor.log_gain);
    symbol.removed += factor;
}

void take_out_drift(const pilot_grid& grid,
                    pilot_symbols& symbols,
                    double drift,
                    bool are_packets)
{
    int64_t origin = (are_packets ? symbols.front() : symbols.back()).time;
    for (auto each = symbols.begin(); drift && each != symbols.end(); each++) {
        if (are_packets && each->follows_boundary())
            origin = each->time;
        take_out(grid, *each, { 0, 0, drift * (each->time - origin) });
    }
}

std::pair<double, double> drift_in_packets(const pilot_grid& grid,
                                           const symbol_list& symbols)
{
    std::vector<double> slopes, weights;
    std::map<int, symbol_list> runs;
    for (size_t n = 0; n < symbols.size(); n++) {
        runs[symbols[n]->comb].push_back(symbols[n]);
        if (n + 1 < symbols.size() && !symbols[n + 1]->follows_boundary() &&
            !symbols[n + 1]->is_break &&
            std::abs(symbols[n + 1]->removed.delay - symbols[n]->removed.delay) <
                smallest_slip)
            continue;
        drift_line line;
        for (const auto& [comb, run] : std::exchange(runs, { }))
            line.add(grid, run);
        if (line.information > 0) {
            slopes.push_back(line.slope / line.information);
            weights.push_back(line.information);
        }
    }
    if (slopes.size() < 2)
        return { 0, INFINITY };
    // Fading tilts each packet its own way, and then their scatter is the error.
    const auto own = ArrayXd::Map(slopes.data(), slopes.size());
    ArrayXd shares = ArrayXd::Map(weights.data(), weights.size());
    const double noise = 1 / shares.sum();
    shares = shares.min(median(shares));
    shares /= shares.sum();
    const double drift = (shares * own).sum(), count = own.size();
    // The last factor stands in for Student's t, as few packets show their scatter badly.
    return { drift,
             std::sqrt(
                 std::max(noise,
                          (shares * (own - drift)).square().sum() * count / (count - 1)) *
                 (1 + 4 / (count - 1))) };
}

double straighten_delays(const pilot_grid& grid, pilot_symbols& symbols)
{
    ArrayXd times(symbols.size()), delays(symbols.size());
    for (size_t n = 0; n < symbols.size(); n++) {
        times[n] = symbols[n].time - symbols.back().time;
        delays[n] = symbols[n].soft_delay - symbols.back().soft_delay;
    }
    const ArrayXd centred = times - times.mean();
    const double both = (centred * delays).sum(), slope = both / centred.square().sum();
    const bool is_drift =
        slope * both > straight_share * (delays - delays.mean()).square().sum() &&
        std::abs(slope * times[0]) > smallest_shift * grid.resolution();
    for (size_t n = 0; n < symbols.size() && is_drift; n++)
        take_out(grid, symbols[n], { 0, 0, slope * times[n] - delays[n] });
    return is_drift ? slope : 0;
}

} // namespace gr::pace
