// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/repetition.h"

#include "estimation/adaptive/model/chance.h"

#include <algorithm>
#include <map>
#include <utility>

namespace gr::pace {
namespace {

//! Drift must account for this share of the change beyond the noise's. Fading spreads its
//! own over all the paths.
constexpr double drift_share = 0.5;
//! Beyond this loss, correlation no longer falls with the square of the lag.
constexpr double largest_loss = 0.4;
//! Where two rates fit alike, the better is a synchronised one, and then one that puts
//! the paths near delay 0. This weight outdoes the spectrum's scatter.
constexpr double late_weight = 0.9;
//! No standard staggers its pilots over a longer cycle.
constexpr int longest_cycle = 28;
//! Jumps between bundles must have this many times the power of other steps.
constexpr double bundle_contrast = 2;
//! And this share of a pilot's. Unrelated precoders give 2, and a channel's own slope
//! less.
constexpr double least_bundle_jump = 0.4;

// A roll-off lowers the outermost twentieth against the part from 70 to 85% of the way
// out.
constexpr double edge_start = 0.95, shoulder_start = 0.7, shoulder_end = 0.85,
                 least_roll_off = 0.7;

size_t first_compared(const symbol_list& history)
{
    return history.size() - std::min(history.size(), compared_symbols);
}

//! The fewest symbols after which the newest pilots' positions have come again.
int shortest_return(const pilot_grid& grid, const symbol_list& history)
{
    int64_t shortest = grid.spec.cycle;
    std::map<int, int64_t> last_times;
    for (size_t n = first_compared(history); n < history.size(); n++) {
        if (const auto [last, is_new] =
                last_times.try_emplace(history[n]->comb, history[n]->time);
            !is_new)
            shortest = std::min(shortest,
                                history[n]->time -
                                    std::exchange(last->second, history[n]->time));
    }
    return shortest;
}

int blocks_between_jumps(const pilot_grid& grid, const symbol_list& history, int stride)
{
    const pilot_comb& comb = grid.combs[grid.densest];
    const Index steps = std::max<Index>(comb.size() - stride, 0);
    ArrayXd jumps = ArrayXd::Zero(steps), powers = jumps;
    double count = 0;
    const auto block_of = [&](Index i) {
        return (comb.carriers[i] - grid.spec.precoder.block_origin) /
               pilot_grid::block_carriers;
    };

    for (size_t n = first_compared(history); n < history.size(); n++) {
        if (history[n]->comb != grid.densest)
            continue;
        const auto low = history[n]->values.head(steps),
                   high = history[n]->values.tail(steps);
        const gr_complex turn =
            std::polar(1.0f, std::arg(low.matrix().dot(high.matrix())));
        jumps += (high - low * turn).abs2().cast<double>();
        powers += low.abs2().cast<double>();
        count++;
    }
    // The standard's sizes are 2 and 4. Odd edges between blocks serve as the control.
    for (const int blocks : { 2, 4 }) {
        std::vector<double> at_edges, elsewhere;
        for (Index i = 0; i < steps; i++) {
            const int block = block_of(i + stride);
            if (block != block_of(i) && (block % 2 || block % 4 == blocks % 4))
                (block % 2 ? elsewhere : at_edges).push_back(jumps[i]);
        }
        if (at_edges.empty() || elsewhere.empty())
            continue;
        // Medians, as a spur makes a jump too.
        const double chance = chi2_limit(count * at_edges.size() / 2, one_in_a_hundred) /
                              chi2_limit(count * elsewhere.size() / 2, -one_in_a_hundred);
        if (median(ArrayXd::Map(at_edges.data(), at_edges.size())) >
            std::max(least_bundle_jump * median(powers),
                     bundle_contrast * chance *
                         median(ArrayXd::Map(elsewhere.data(), elsewhere.size()))))
            return blocks;
    }
    return 0;
}

} // namespace

repetition::repetition(const pilot_grid& grid,
                       const symbol_list& history,
                       const ArrayXd& noise_shape,
                       int cycles,
                       size_t most)
    : lag(cycles ? cycles * grid.spec.cycle : shortest_return(grid, history)),
      products(ArrayXcd::Zero(grid.pilot_carriers.size())),
      powers(ArrayXd::Zero(products.size()))
{
    struct sum {
        ArrayXcf products;
        ArrayXf powers;
        int count = 0;
    };
    std::map<int, sum> sums;
    for (size_t n = 0, earlier = 0, first = 0; n < history.size(); n++) {
        first = is_retimed(history[n]->follows) && history[n]->has_jumped &&
                        history[n]->is_break
                    ? n
                    : first;
        if (n + most < history.size())
            continue;
        while (history[earlier]->time < history[n]->time - lag)
            earlier++;
        const pilot_symbol &now = *history[n], &then = *history[earlier];
        if (then.time != now.time - lag || then.comb != now.comb || earlier < first)
            continue;
        sum& to = sums[now.comb];
        if (to.count++ == 0) {
            to.products.setZero(now.values.size());
            to.powers.setZero(now.values.size());
        }
        to.products += now.values * then.values.conjugate();
        to.powers += (powers_of(now.values) + powers_of(then.values)) / 2;
    }
    for (const auto& [number, each] : sums) {
        const ArrayXi& places = grid.combs[number].places;
        const ArrayXd weights = noise_shape(places).max(1).inverse();
        products(places) += each.products.cast<wide_complex>() * weights;
        powers(places) += each.powers.cast<double>() * weights;
        power = powers.sum();
        pairs += each.count * weights.sum();
        unit_pairs += each.count * (weights * noise_shape(places) /
                                    grid.combs[number].powers.cast<double>())
                                       .sum();
    }
}

double repetition::typical_likeness() const
{
    std::vector<double> shares;
    const wide_complex back = std::polar(1.0, -std::arg(products.sum()));
    for (Index i = 0; i < powers.size(); i++) {
        if (powers[i] > 0)
            shares.push_back((products[i] * back).real() / powers[i]);
    }
    return median(ArrayXd::Map(shares.data(), shares.size()));
}

double doppler_bound(const pilot_grid& grid,
                     const symbol_list& history,
                     const ArrayXd& noise_shape)
{
    // Scatterers all round lose (pi doppler lag)^2 of their correlation.
    const repetition near(grid, history, noise_shape, 1),
        far(grid, history, noise_shape, 3);
    if (!(near.power > 0))
        return 0.5;
    double loss = near.loss();
    // Noise lowers both alike, so their difference is fading's.
    const double noise_loss = history.back()->noise /
                              grid.combs[history.back()->comb].powers.mean() *
                              near.pairs / near.power;
    if (far.power > 0 && 1 - loss > (1 - largest_loss) * (1 - noise_loss)) {
        const double kept = 1 - near.loss(),
                     error = one_in_a_hundred * near.loss() / std::sqrt(far.pairs);
        if (const double lost = std::max(far.loss() - near.loss(), 0.0) + error;
            lost < largest_loss * kept)
            loss = std::min(loss, lost / kept / (square(3) - 1));
    }
    if (loss > largest_loss)
        return 0.5;
    return std::sqrt(std::max(loss, 0.0)) / (M_PI * near.lag);
}

double rough_drift(const pilot_grid& grid,
                   const symbol_list& history,
                   const ArrayXd& noise_shape)
{
    const int fft_len = grid.spec.fft_len;
    const double resolution = double(fft_len) / grid.band.width();
    const double noise_loss =
        history.back()->noise / grid.combs[history.back()->comb].powers.mean();
    double drift = 0, reach = fastest_drift * fft_len;
    bool is_clear = false;
    // Each longer lag is sharper, and the one before keeps it unambiguous.
    for (const int cycles : { 1, 4, 16 }) {
        const repetition pairs(grid, history, noise_shape, cycles);
        if (!(pairs.power > 0))
            break;
        const auto sizes = [&](const ArrayXd& drifts) -> ArrayXd {
            return inner(delay_ramps(grid.pilot_carriers, drifts * pairs.lag, fft_len),
                         pairs.products.matrix())
                .cwiseAbs();
        };
        const double step = resolution / 4 / pairs.lag;
        const int count = std::min(reach / step, 32.0);
        const ArrayXd trials =
            drift + step * ArrayXd::LinSpaced(2 * count + 1, -count, count);
        Index best;
        sizes(trials).maxCoeff(&best);
        double found = trials[best];
        for (const double width : { step, step / 4 }) {
            const ArrayXd near = sizes(found + width * ArrayXd::LinSpaced(3, -1, 1));
            if (const double bend = 2 * near[1] - near[0] - near[2]; bend > 0)
                found += width * std::clamp((near[2] - near[0]) / 2 / bend, -1.0, 1.0);
        }
        const double without = std::abs(pairs.products.sum()),
                     with = sizes(ArrayXd::Constant(1, found))[0];
        if (with < pairs.power / 4)
            break;
        const double noise = noise_loss * pairs.pairs;
        is_clear |= with - without > drift_share * (pairs.power - without - noise) +
                                         square(one_in_100_000) * noise_loss +
                                         noise / std::sqrt(pairs.pairs);
        drift = found;
        reach = step;
    }
    return is_clear ? drift : 0;
}

double alias_phase_rate(const pilot_grid& grid,
                        const averaged_snapshots& averages,
                        const delay_prior& prior,
                        double removed)
{
    const int cycle = grid.spec.cycle, fft_len = grid.spec.fft_len;
    if (cycle > longest_cycle)
        return 0;
    const double period = grid.alias_period();
    double best = 0, best_rate = 0, blind_floor = 0;
    for (int n = 0; n < cycle; n++) {
        const double rate = wrapped(removed + two_pi * n / cycle) - removed;
        snapshots joined = averages.joined(rate);
        const delay_spectrum spectrum(fft_len, { std::move(joined) });
        // The noise is the same at every rate. A few pilots may show it far too low by
        // chance, which must not be all that makes paths stand out.
        if (n == 0 && spectrum.strongest == 0)
            blind_floor = spectrum.floor;
        if (spectrum.floor < blind_floor / 2)
            continue;
        // Each path counts once, at the strongest of its plausible aliases.
        const delay_grid& points = spectrum.grid;
        const int aliases = std::lround(points.period / period);
        double sum = 0;
        for (Index i = 0; points.delay(i) < period && i < points.size(); i++) {
            double strongest = 0;
            for (int alias = 0; alias < aliases; alias++) {
                const double delay =
                    prior.placed(points.delay(i) + alias * period, points.period);
                if (spectrum.at(delay) == 0 || !prior.is_plausible(delay))
                    continue;
                const bool is_nearest =
                    std::abs(prior.placed(delay, period) - delay) < period / 2;
                strongest = std::max(strongest,
                                     spectrum.at(delay) * (is_nearest ? 1 : late_weight));
            }
            sum += strongest;
        }
        const bool is_tuned =
            std::abs(removed + rate) < synchronised_turns * two_pi / cycle;
        if (is_tuned)
            sum /= square(late_weight);
        // The present rate, or one near 0, stands unless another is better by more than
        // noise.
        if (n == 0 || is_tuned)
            sum +=
                one_in_100_000 * std::sqrt(2 * (sum + spectrum.floor) * spectrum.floor);
        if (n == 0 || sum > best) {
            best = sum;
            best_rate = n ? rate : 0;
        }
    }
    return best_rate;
}

int noticed_bundle_blocks(const pilot_grid& grid,
                          const symbol_list& history,
                          bool has_partner)
{
    // A partner's cover code makes every neighbour jump, but not the next but one.
    return blocks_between_jumps(grid, history, has_partner ? 2 : 1);
}

bool may_roll_off(const pilot_grid& grid, const snapshot_groups& groups)
{
    const double half = grid.band.width() / 2.0;
    const running_mean none(grid.band.width());
    running_mean edges[2] = { none, none }, shoulders[2] = { none, none };
    for (const snapshots& group : groups) {
        for (Index i = 0; i < group.carriers.size(); i++) {
            const double place =
                             (group.carriers[i] + 0.5 - grid.band.first - half) / half,
                         out = std::abs(place);
            if (out > edge_start || (out > shoulder_start && out < shoulder_end))
                (out > edge_start ? edges : shoulders)[place > 0].add(
                    group.values.row(i).squaredNorm() / group.values.cols());
        }
    }
    return edges[0].value() < least_roll_off * shoulders[0].value() &&
           edges[1].value() < least_roll_off * shoulders[1].value();
}

} // namespace gr::pace
