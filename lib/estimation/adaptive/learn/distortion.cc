// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/distortion.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! Distortion gives no path more than this share of the strongest's power, nor more than
//! so many times the noise of one symbol's matched filter.
constexpr double strongest_share = 3e-3, strongest_snr = 8;
//! Within so many resolution cells of the clear paths, a faint one is theirs.
constexpr double near_cells = 2;
//! A limiter changes a symbol's gain by about this share of the distortion that it adds.
constexpr double gain_share = 0.3;

//! Of faint paths far from the others. Distortion looks like that, and a channel seldom
//! does.
double stray_power(const pilot_grid& grid, const path_model& model)
{
    const auto& [delays, powers] = model.paths;
    const auto is_clear = powers >= std::min(strongest_share * powers.maxCoeff(),
                                             strongest_snr * model.noise /
                                                 grid.combs[grid.densest].powers.sum());
    const double first = is_clear.select(delays, INFINITY).minCoeff(),
                 last = is_clear.select(delays, -INFINITY).maxCoeff(),
                 near = near_cells * grid.resolution();
    // A channel's tail may be as long again.
    return (delays < first - near || delays > last + near + (last - first))
        .select(powers, 0)
        .sum();
}

//! Of faint paths where no channel has any.
double implausible_power(const path_set& paths, const delay_prior& prior)
{
    const double faint = notable_share * paths.powers.maxCoeff();
    double sum = 0;
    for (Index n = 0; n < paths.size(); n++)
        sum += paths.powers[n] < faint && !prior.is_plausible(paths.delays[n])
                   ? paths.powers[n]
                   : 0;
    return sum;
}

//! Whether the densest pilots have their symbols to themselves.
bool has_training_symbols(const pilot_grid& grid)
{
    size_t row = 0;
    while (grid.comb_of(row) != grid.densest)
        row++;
    const auto cells = grid.spec.is_data.begin() + row * grid.spec.fft_len;
    return std::count(cells, cells + grid.spec.fft_len, 1) == 0;
}

} // namespace

double distortion_error(const pilot_grid& grid,
                        const delay_prior& prior,
                        const path_model& model,
                        bool is_fitted,
                        lasting_noise lasting)
{
    double error = lasting.power * lasting.fitted_share;
    if (grid.repeats_values())
        error +=
            is_fitted ? stray_power(grid, model) : implausible_power(model.paths, prior);
    // An amplifier that distorts a training symbol also gives it another gain than the
    // data.
    if (grid.repeats_values() && has_training_symbols(grid))
        error +=
            gain_share * std::max(lasting.power, implausible_power(model.paths, prior));
    return std::min(error / model.paths.powers.sum(), most_distortion);
}

} // namespace gr::pace
