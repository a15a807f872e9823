// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/check/data_moments.h"

#include "estimation/adaptive/model/chance.h"

namespace gr::pace {
namespace {

//! What each sum keeps as another symbol joins it. A batch has no order to forget in.
constexpr double kept = 1 - 1.0 / 64, kept_moments = 0.6;
//! In equalized power: no QAM's point is louder, and a symbol that is fainter is empty.
constexpr double loudest_cell = 3, faintest_symbol = 0.15;
//! An error must be this many standard errors, or fewer once the place before has one.
constexpr double clear = 3.5, confirming = 1;
//! Fades between the symbols that are compared can mimic a smaller error.
constexpr double least_error = 0.04;
//! No QAM of unit power has a fourth moment under 1, and 3 dB less gives at most 0.7.
constexpr double weak_moment = 0.8;
//! An image on changing pilots is part of the noise, so it cannot be this many times
//! that.
constexpr double hidden_ratio = 1.5;
//! So many cells of a symbol say enough.
constexpr int most_cells = 256;

} // namespace

double squareness(const std::vector<data_cell>& cells, double later)
{
    // No QAM's point has a larger fourth power.
    constexpr double loudest = 7;
    wide_complex sum = 0;
    double variance = std::numeric_limits<double>::min();
    for (const auto& [carrier, equalized] : cells) {
        const double weight = std::min(square(std::norm(equalized)), loudest);
        sum += std::polar(weight, 4 * (std::arg(equalized) + two_pi * later * carrier));
        variance += square(weight);
    }
    return std::abs(sum) / std::sqrt(variance);
}

data_moments::data_moments(const pilot_grid& grid, bool is_batch)
    : d_grid(grid),
      d_kept_moments(is_batch ? 1 : kept_moments),
      d_by_place(grid.spec.precoder.slot_len),
      d_errors(d_by_place.size())
{
}

void data_moments::moments::add(const moments& more, double share)
{
    *this = { share * aligned + more.aligned,
              share * second + more.second,
              share * fourth + more.fourth,
              square(share) * eighth + more.eighth };
}

bool data_moments::moments::is_square() const
{
    return coherence(*this) > one_in_100_000 * std::sqrt(variance());
}

void data_moments::add(size_t row,
                       const gr_complex* received,
                       const gr_complex* estimate,
                       double noise)
{
    const adaptive_spec& spec = d_grid.spec;
    const uint8_t* const is_data = &spec.is_data[row * spec.fft_len];
    const size_t stride = (spec.carriers.size() / most_cells) | 1;
    moments own;
    wide_complex mirrored;
    double count = 0, variance = 0, energy = 0, pairs = 0;
    for (size_t n = 0; n < spec.carriers.size(); n += stride) {
        const int carrier = spec.carriers[n], bin = d_grid.bin_of(carrier);
        const double size = power(received[bin]),
                     channel = estimate ? power(estimate[bin]) : 0;
        if (!is_data[bin] || !std::isfinite(size))
            continue;
        if (const int other = d_grid.bin_of(-std::abs(carrier));
            carrier > 0 && is_data[other] && std::isfinite(power(received[other]))) {
            mirrored += product<double>(received[bin], received[other]);
            variance += size * power(received[other]);
            energy += size + power(received[other]);
            pairs++;
        }
        if (d_by_place.empty() || !(channel > noise) || size > loudest_cell * channel)
            continue;
        const wide_complex cell =
                               product<double>(received[bin], std::conj(estimate[bin])) /
                               channel,
                           twice = product(cell, cell);
        const double second = size / channel;
        own = { own.aligned + product(twice, twice),
                own.second + second,
                own.fourth + square(second),
                own.eighth + square(square(second)) };
        count++;
    }
    if (energy > 0) {
        d_mirrored = kept * d_mirrored + mirrored / energy;
        d_mirrored_variance =
            square(kept) * d_mirrored_variance + variance / square(energy);
        d_noise = kept * d_noise + 2 * pairs * noise / energy;
        d_power = kept * d_power + 1;
    }
    if (!estimate) {
        d_beside_pilots = { };
        std::fill(d_errors.begin(), d_errors.end(), 0);
    }
    if (!(own.second > faintest_symbol * count))
        return;

    const size_t place = row % d_by_place.size();
    if (d_grid.comb_of(row) >= 0 || (place && d_grid.comb_of(row - 1) >= 0))
        d_beside_pilots.add(own, d_kept_moments);
    d_by_place[place].add(own, d_kept_moments);
    const moments &seen = d_by_place[place], &best = d_beside_pilots;
    const double error = std::sqrt(seen.variance() + best.variance());
    const bool is_clear = best.is_square() &&
                          best.coherence(best) - seen.coherence(best) >
                              (place && d_errors[place - 1] ? confirming : clear) * error;
    // With no coherence left, the error may be anything up to the channel's power.
    const double shown = std::min(
        -std::log(std::max(seen.coherence(best) / best.coherence(best), 1e-2)) / 4, 1.0);
    d_errors[place] = is_clear && shown > least_error ? shown : 0;
}

double data_moments::error_at(size_t row) const
{
    return d_errors.empty() ? 0 : d_errors[row % d_errors.size()];
}

double data_moments::largest_error() const
{
    return d_errors.empty() ? 0 : *std::max_element(d_errors.begin(), d_errors.end());
}

bool data_moments::are_weak() const
{
    return d_beside_pilots.fourth < weak_moment * d_beside_pilots.second &&
           d_beside_pilots.is_square();
}

double data_moments::hidden_image() const
{
    if (!(std::norm(d_mirrored) > square(one_in_100_000) * d_mirrored_variance))
        return 0;
    const double image = (std::norm(d_mirrored) - d_mirrored_variance) / square(d_power),
                 noise = d_noise / d_power;
    return image > hidden_ratio * noise ? image - noise : 0;
}

} // namespace gr::pace
