// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/data_aided/constellation_fit.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {
namespace {

constexpr double remembered_cells = 20'000, remembered_symbols = 64,
                 remembered_gains = 2048;
//! Values that owe nothing to the points have a slope of 0.
constexpr double least_slope = 0.6;
//! The data may be noisier than the pilots, as an amplifier makes them, but not by more.
constexpr double most_scatter = 3;
//! A gain that is further off is more likely another constellation's.
constexpr double most_gain = 0.04;
//! Of the latest symbols. Between these, the data are neither used nor blamed.
constexpr double trusted_failed_share = 0.25, most_failed_share = 0.5;

} // namespace

void fit_sums::add(const fit_sums& other, double weight)
{
    cells += weight * other.cells;
    empty += weight * other.empty;
    information += weight * other.information;
    slope += weight * other.slope;
    scatter += weight * other.scatter;
    certainty += weight * other.certainty;
}

bool constellation_fit::add(const fit_sums& symbol)
{
    constexpr double fewest_cells = 2;
    if (symbol.cells >= fewest_cells) {
        constexpr double rate = 0.25, least_share = 1e-3, most_share = 0.98;
        const double step = std::min(symbol.cells / 1000, rate);
        d_empty_share = std::clamp(
            d_empty_share + step * (symbol.empty / symbol.cells - d_empty_share),
            least_share,
            most_share);
    }
    const double kept = 1 - 1 / remembered_symbols;
    if (symbol.cells > 0) {
        d_tried *= kept;
        d_failed *= kept;
    }
    if (!(symbol.certainty >= fewest_cells))
        return false;
    const double occupied = symbol.cells - symbol.empty;
    const double slope = symbol.slope / symbol.information,
                 scatter = symbol.scatter / symbol.information;
    // A cell's slope varies by about the root of the information that its decision loses.
    const double deviation =
        2 * std::sqrt(std::max(occupied - symbol.certainty, 1.0)) / symbol.certainty;
    const bool fits = slope > least_slope - 2 * deviation &&
                      scatter < most_scatter * (1 + 3 / std::sqrt(occupied));
    d_tried++;
    d_failed += !fits;
    if (fits) {
        fit_sums scaled = symbol;
        scaled.information = symbol.certainty;
        scaled.slope = slope * symbol.certainty;
        scaled.scatter = scatter * symbol.certainty;
        d_fitting.add(d_fitting, -std::min(occupied / remembered_cells, 0.1));
        d_fitting.add(scaled, 1);
    }
    return fits;
}

void constellation_fit::add_gain(double gain, double noise, double error)
{
    const double kept = 1 - 1 / remembered_gains, weight = 1 / (noise + error);
    if (!std::isfinite(gain * weight))
        return;
    d_gain_sum = kept * d_gain_sum + weight * gain;
    d_gain_weights = kept * d_gain_weights + weight;
    // The pilots' error may last, and the data are there to correct it.
    constexpr double by_chance = 4;
    const double mean = d_gain_sum / d_gain_weights,
                 doubt = by_chance * (error + 1 / d_gain_weights);
    d_gain = mean * mean > doubt ? std::clamp(mean - doubt / mean, -0.5, 0.5) : 0;
}

//! Points that are sent at another angle fit as well as any, on a channel that is wrong.
void constellation_fit::add_turn(double radians, int squarings)
{
    constexpr double kept = 1 - 1.0 / 256, by_chance = 4, most_turn = 0.03;
    const int order = 1 << squarings;
    d_turn_sum = kept * d_turn_sum + std::polar(1.0, order * radians);
    d_turns = kept * d_turns + 1;
    const double likeness = std::norm(d_turn_sum / d_turns),
                 deviation = std::sqrt(std::max(1 / likeness - 1, 0.0) / (2 * d_turns));
    d_is_turned =
        std::abs(std::arg(d_turn_sum)) > order * most_turn + by_chance * deviation;
}

double constellation_fit::slope() const
{
    return d_fitting.information > 0
               ? std::clamp(d_fitting.slope / d_fitting.information, least_slope, 1.5)
               : 1;
}

double constellation_fit::scatter() const
{
    return std::max(d_fitting.information > 0 ? d_fitting.scatter / d_fitting.information
                                              : 1,
                    slope());
}

bool constellation_fit::is_trusted() const
{
    return !d_is_turned && d_fitting.slope > least_slope * d_fitting.information &&
           d_failed < trusted_failed_share * d_tried && std::abs(d_gain) < most_gain;
}

bool constellation_fit::is_refuted() const
{
    constexpr double enough_symbols = 8, enough_cells = 500, clearly_flat = 0.4;
    if (d_tried < enough_symbols)
        return false;
    return d_is_turned || d_failed > most_failed_share * d_tried ||
           std::abs(d_gain) > most_gain ||
           (d_fitting.certainty > enough_cells &&
            d_fitting.slope < clearly_flat * d_fitting.information);
}

} // namespace gr::pace
