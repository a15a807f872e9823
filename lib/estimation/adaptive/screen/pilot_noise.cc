// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/screen/pilot_noise.h"

#include "estimation/adaptive/model/channel_statistics.h"

namespace gr::pace {
namespace {

//! Visits to a carrier. They give its power within 1 dB.
constexpr float carrier_memory = 32;
//! One visit counts as no more than this many times the mean so far, so a click is soon
//! gone.
constexpr float largest_carrier_rise = 20;

//! A carrier's noise within this factor of the typical is not worth a weight of its own.
constexpr double least_contrast = 1.4;
//! Past this one, its pilots count for nothing already.
constexpr double largest_contrast = 1e20;

} // namespace

pilot_noise::pilot_noise(const pilot_grid& grid) : d_grid(grid) { forget(); }

void pilot_noise::forget()
{
    d_counts = d_powers = ArrayXf::Zero(d_grid.pilot_carriers.size());
}

void pilot_noise::add(const pilot_comb& comb, const ArrayXcf& residuals, double level)
{
    const ArrayXf own = powers_of(residuals) * comb.powers * float(1 / level);
    // Gathered, so that the arithmetic has no branches.
    ArrayXf counts(comb.size()), powers(comb.size());
    for (Index i = 0; i < comb.size(); i++) {
        counts[i] = d_counts[comb.places[i]];
        powers[i] = d_powers[comb.places[i]];
    }
    counts = (counts + 1).min(carrier_memory);
    powers += (own.min(largest_carrier_rise * powers.max(1)) - powers) / counts;
    for (Index i = 0; i < comb.size(); i++) {
        d_counts[comb.places[i]] = counts[i];
        d_powers[comb.places[i]] = powers[i];
    }
}

ArrayXd pilot_noise::shape(const ArrayXd& passband) const
{
    const Index size = d_counts.size();
    if (!(d_powers.maxCoeff() > 0))
        return ArrayXd::Ones(size);
    ArrayXd shape = piecewise_powers(d_powers.cast<double>(), d_counts.cast<double>());
    shape /= std::max(quantile(shape, typical_share), std::numeric_limits<double>::min());
    // Most carriers may have shown no noise at all, or a level out of range.
    shape = shape.isNaN().select(1, shape.min(largest_contrast));
    const ArrayXd floor =
        passband(d_grid.pilot_carriers - d_grid.band.first).square().min(1);
    // Where noise falls with the passband, that gives its course better than steps do.
    return (shape > least_contrast)
        .select(shape, (shape < floor.sqrt()).select(floor, 1));
}

} // namespace gr::pace
