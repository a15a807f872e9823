// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/learn/dynamics_fit.h"

#include "estimation/adaptive/learn/series_likelihood.h"

#include <algorithm>
#include <array>
#include <climits>
#include <map>

namespace gr::pace {
namespace {

// The search runs on a grid of these factors, down from the largest values.
constexpr double spread_step = 1.12, roughness_step = 3, variance_step = 3;
constexpr double fastest = 0.5, roughest = 3, noisiest_phase = 3;
constexpr int smoothest = 18, quietest = 20;
//! Beyond what the symbols could show, a channel still has to be allowed this many
//! cycles.
constexpr double fewest_cycles = 0.003;
//! Steps of the carrier offset, as a share of the Doppler spread.
constexpr double cfo_step = 0.08;
//! What a synchroniser leaves of a packet's carrier offset: 2% of a carrier.
constexpr double usual_packet_cfo = 0.02 * two_pi;

// In log-likelihood.
constexpr double worthwhile_move = 0.3;
constexpr double nearly_as_likely = 1; //!< a faster channel is then the safer belief
constexpr double fault_penalty = 3;    //!< for each of the oscillator's faults
constexpr double own_spectrum_penalty = 25;
constexpr int most_sweeps = 6;
//! The search goes on from so many of the best starts.
constexpr size_t climbed_ridges = 2;
//! Where the symbols say little, caution goes up to twice the likeliest Doppler spread.
constexpr int safety_steps = 6;
//! Over a reading's variance, the least that a step of the carrier offset adds to the
//! next. Fainter ones would have the oscillator chase the fading.
constexpr double clear_cfo_step = 10;
//! More links add little to what they have in common.
constexpr size_t most_links = 8;
//! A mode's own spread is sought in steps of this factor, down to this many cycles over
//! the symbols seen.
constexpr double own_spread_step = 3, narrowest_cycles = 0.1, fewest_own_cycles = 2;

int steps_down(double from, double to, double step)
{
    return std::lround(std::log(from / to) / std::log(step));
}
int variance_index(double variance)
{
    return variance > 0 ? std::clamp(steps_down(noisiest_phase, variance, variance_step),
                                     0,
                                     quietest)
                        : quietest;
}
double variance_at(int index)
{
    return index < quietest ? noisiest_phase * std::pow(variance_step, -index) : 0;
}

//! Beside a loop on the phase, the modes' filter is only stable with some roughness.
double least_roughness(const oscillator& phase)
{
    constexpr double share = 3e-3, enough = 1e-4;
    return std::max(share * std::min(phase.phase_noise, enough),
                    roughest * std::pow(roughness_step, -smoothest));
}

enum axis { slowness, smoothness, phase_noise, cfo_steps, packet_cfo, axes };

struct grid_point {
    std::array<int, axes> at;
    double cfo = 0;

    doppler_spectrum spectrum() const
    {
        return { fastest * std::pow(spread_step, -at[slowness]),
                 std::max(roughest * std::pow(roughness_step, -at[smoothness]),
                          least_roughness(phase())) };
    }
    oscillator phase() const
    {
        return { cfo,
                 variance_at(at[phase_noise]),
                 variance_at(at[cfo_steps]),
                 variance_at(at[packet_cfo]) };
    }
    grid_point with(axis which, int index) const
    {
        grid_point other = *this;
        other.at[which] = index;
        return other;
    }
    bool operator<(const grid_point& other) const
    {
        return std::tie(at, cfo) < std::tie(other.at, other.cfo);
    }
};

class dynamics_search
{
public:
    dynamics_search(const std::vector<series_likelihood>& links, dynamics_options options)
        : d_links(links),
          d_options(options),
          d_is_lone(!links[0].has_pairs(boundary::slot)),
          // Faster than this would alias, and pass for slow.
          d_fastest(std::max(steps_down(links[0].shortest_gap(), 1, spread_step), 0)),
          d_slowest(steps_down(fastest * links[0].span(), fewest_cycles, spread_step))
    {
        const double gap = double(links[0].span()) / (links[0].symbols() - 1),
                     reading = links[0].phase_variance();

        d_faintest_step = variance_index(clear_cfo_step * reading / square(gap));
    }

    grid_point likeliest(const channel_dynamics& start, bool has_packets)
    {
        const oscillator rough = d_links[0].rough_oscillator();
        const int packet =
            has_packets ? variance_index(start.phase.packet_cfo) : quietest;
        const int slow =
            std::clamp(steps_down(fastest, start.spectrum.spread, spread_step),
                       d_fastest,
                       d_slowest);
        const int smooth = std::clamp(
            steps_down(roughest, start.spectrum.roughness, roughness_step), 0, smoothest);
        grid_point best{ { slow,
                           smooth,
                           variance_index(start.phase.phase_noise),
                           variance_index(start.phase.cfo_step),
                           packet },
                         start.phase.cfo };
        const auto consider = [&](const grid_point& other) {
            best = score(other) > score(best) ? other : best;
        };

        // Fading, phase noise and steps each make a ridge of their own, so each gets a
        // scan.
        const int walk = variance_index(rough.phase_noise);
        std::vector<grid_point> ridges{ { { 0, smoothest, quietest, quietest, packet },
                                          0 } };
        if (d_options.follows_phase) {
            ridges.push_back({ { 0, smoothest, quietest, quietest, packet }, rough.cfo });
            ridges.push_back(
                { { 0, smoothest, std::min(walk + 1, quietest), quietest, packet },
                  rough.cfo });
            ridges.push_back({ { 0,
                                 smoothest,
                                 quietest,
                                 std::max(std::min(walk, d_faintest_step),
                                          variance_index(square(usual_packet_cfo)) + 1),
                                 packet },
                               rough.cfo });
            if (has_packets)
                ridges.push_back(
                    { { 0, smoothest, quietest, quietest, std::min(walk, quietest) },
                      rough.cfo });
        } else {
            best = { { slow, smooth, quietest, quietest, quietest }, 0 };
        }
        consider(ridges[0].with(slowness, d_fastest).with(smoothness, 0));
        std::vector<grid_point> tops{ best };
        for (const grid_point& ridge : ridges) {
            grid_point top = ridge.with(slowness, std::max(slow, d_fastest));
            const int stride = 7;
            for (const int direction : { -stride, stride }) {
                for (grid_point next = top;
                     score(next = top.with(slowness,
                                           std::clamp(top.at[slowness] + direction,
                                                      d_fastest,
                                                      d_slowest))) > score(top);)
                    top = next;
            }
            // Breaks make a plateau, which hides the peak of a fast channel. It is
            // narrowest
            // where every symbol may be a break.
            for (int index = d_fastest + 2; &ridge == &ridges[0] && index <= d_slowest;
                 index += d_is_lone && index < d_fastest + 8 ? 2 : 8)
                top = score(ridge.with(slowness, index)) > score(top)
                          ? ridge.with(slowness, index)
                          : top;
            tops.push_back(top);
        }
        std::sort(
            tops.begin(), tops.end(), [&](const grid_point& a, const grid_point& b) {
                return score(a) > score(b);
            });
        for (size_t n = 0; n < climbed_ridges; n++)
            consider(climb(tops[n], has_packets));
        if (best.cfo) {
            grid_point still = best;
            still.cfo = 0;
            consider(std::abs(best.cfo) < two_pi * best.spectrum().spread
                         ? climb(still, has_packets)
                         : still);
        }
        return d_options.predicts ? made_safe(best) : best;
    }

private:
    double score(const grid_point& point)
    {
        const auto& at = point.at;
        if (at[slowness] < d_fastest || at[slowness] > d_slowest ||
            *std::min_element(at.begin(), at.end()) < 0)
            return -INFINITY;
        if ((at[cfo_steps] > d_faintest_step && at[cfo_steps] < quietest) ||
            point.phase().cfo_step > square(usual_packet_cfo))
            return -INFINITY;
        const auto [known, is_new] = d_known.try_emplace(point);
        if (is_new) {
            double& sum = known->second =
                -fault_penalty * ((point.cfo != 0) + (at[phase_noise] < quietest) +
                                  (at[cfo_steps] < quietest));
            // With one pilot symbol in a packet, a fast channel and a new one look alike.
            if (d_is_lone)
                sum -=
                    std::abs(std::log2(point.spectrum().fastest() /
                                       cautious_spectrum.spread)) *
                    (point.spectrum().fastest() > cautious_spectrum.spread ? 1.5 : 0.1);
            for (size_t n = 0; n < std::min(d_links.size(), most_links); n++)
                sum += d_links[n](point.spectrum(), point.phase());
        }
        return known->second;
    }

    //! Follows each direction, in ever longer strides, for as long as it pays.
    grid_point climb(grid_point point, bool has_packets)
    {
        constexpr grid_point directions[] = { { { -1 } },
                                              { { 1 } },
                                              { { 0, 2 } },
                                              { { 0, -2 } },
                                              { { 0, -5 } },
                                              { { 3, -1 } },
                                              { { -3, 3 } },
                                              { { 1 }, 1 },
                                              { { 1 }, -1 },
                                              { { 0, 0, 1 } },
                                              { { 0, 0, -1 } },
                                              { { 0, 0, 0, 1 } },
                                              { { 0, 0, 0, -1 } },
                                              { { 0, 0, 0, 0, 2 } },
                                              { { 0, 0, 0, 0, -2 } } };
        for (int sweep = 0; sweep < most_sweeps; sweep++) {
            const double before = score(point);
            for (const grid_point& direction : directions) {
                // An oscillator's faults come from the ridges alone.
                if ((direction.cfo && !point.cfo) ||
                    (direction.at[packet_cfo] && !has_packets) ||
                    (direction.at[phase_noise] && point.at[phase_noise] == quietest) ||
                    (direction.at[cfo_steps] && point.at[cfo_steps] == quietest))
                    continue;
                for (const int stride : { 1, 1, 2, 4, 8 }) {
                    grid_point moved = point;
                    for (int n = 0; n < axes; n++)
                        moved.at[n] = std::min(point.at[n] + stride * direction.at[n],
                                               n == slowness     ? INT_MAX
                                               : n == smoothness ? smoothest
                                                                 : quietest);
                    moved.cfo += stride * direction.cfo * cfo_step * two_pi *
                                 point.spectrum().spread;
                    if (!(score(moved) > score(point) + worthwhile_move))
                        break;
                    point = moved;
                }
            }
            if (score(point) == before)
                break;
        }
        return point;
    }

    grid_point made_safe(grid_point best)
    {
        const double least = score(best) - nearly_as_likely;
        const int safest =
            std::min(best.at[slowness] - safety_steps,
                     steps_down(fastest, cautious_spectrum.spread, spread_step));
        while (best.at[slowness] > safest &&
               score(best.with(slowness, best.at[slowness] - 1)) > least)
            best.at[slowness]--;
        return best;
    }

    const std::vector<series_likelihood>& d_links;
    const dynamics_options d_options;
    const bool d_is_lone;
    const int d_fastest, d_slowest;
    int d_faintest_step;
    std::map<grid_point, double> d_known;
};

//! For each of a series' modes, the common spectrum or a clearly better one.
std::vector<doppler_spectrum> own_spectra(const series_likelihood& likelihood,
                                          const series_likelihood::account& given,
                                          const doppler_spectrum& common,
                                          double roughness)
{
    const size_t count = likelihood.modes();
    const ArrayXd shifts = likelihood.doppler_shifts(given);
    std::vector<doppler_spectrum> best(count, common), trial = best;
    // Over less than a few cycles, any fading has a shift of its own.
    const auto has_cycles =
        shifts.abs().max(common.spread) * likelihood.span() > fewest_own_cycles;
    if (!has_cycles.any())
        return best;
    const ArrayXd of_common = likelihood(best, given);
    ArrayXd scores = ArrayXd::Constant(count, -INFINITY);
    const auto consider = [&] {
        const ArrayXd others = likelihood(trial, given);
        for (size_t mode = 0; mode < count; mode++) {
            if (others[mode] > scores[mode]) {
                scores[mode] = others[mode];
                best[mode] = trial[mode];
            }
        }
    };
    const double widest = fastest / likelihood.shortest_gap(),
                 narrowest = narrowest_cycles / likelihood.span();
    for (double spread = std::min(std::max(own_spread_step * common.fastest(),
                                           widest / square(own_spread_step)),
                                  widest);
         spread > narrowest;
         spread /= own_spread_step) {
        for (size_t mode = 0; mode < count; mode++)
            trial[mode] = { spread, roughness, shifts[mode] };
        consider();
    }
    for (const double factor : { 1.45, 1 / 1.45, 1.2 }) {
        trial = best;
        for (doppler_spectrum& each : trial)
            each.spread = std::min(each.spread * factor, widest);
        consider();
    }
    for (size_t mode = 0; mode < count; mode++) {
        if (!has_cycles[mode] || !(scores[mode] > of_common[mode] + own_spectrum_penalty))
            best[mode] = common;
    }
    return best;
}

} // namespace

std::vector<channel_dynamics> fit_dynamics(const std::vector<dynamics_evidence>& links,
                                           dynamics_options options)
{
    std::vector<series_likelihood> likelihoods;
    for (const dynamics_evidence& link : links)
        likelihoods.emplace_back(link.series, link.start.phase.cfo);
    const std::vector<boundary>& follows = links[0].series.follows;
    const bool can_compare = likelihoods[0].has_pairs(boundary::precoder);
    const auto packets = std::count_if(follows.begin() + 1, follows.end(), is_retimed);
    const bool has_packets =
        options.follows_phase && likelihoods[0].has_pairs(boundary::slot) && packets;
    channel_dynamics common = links[0].start;
    if (can_compare) {
        if (has_packets && packets < 3)
            common.phase.packet_cfo = square(usual_packet_cfo);
        const grid_point best =
            dynamics_search(likelihoods, options).likeliest(common, has_packets);
        common.spectrum = best.spectrum();
        common.phase = best.phase();
    }

    std::vector<channel_dynamics> all(links.size(), common);
    for (size_t n = 0; n < links.size(); n++) {
        channel_dynamics& own = all[n];
        const series_likelihood& likelihood = likelihoods[n];
        series_likelihood::account account;
        const double shared = likelihood(own.spectrum, own.phase, &account);
        // Separate radios have separate oscillators.
        if (oscillator other = own.phase; n && can_compare && options.follows_phase) {
            other.cfo = likelihood.rough_oscillator().cfo;
            if (likelihood(own.spectrum, other) > shared + own_spectrum_penalty)
                likelihood(own.spectrum, own.phase = other, &(account = { }));
        }
        own.of_modes.assign(links[n].modes, own.spectrum);
        if (const std::vector<Index>& modes = links[n].series.modes;
            !modes.empty() && options.follows_phase &&
            likelihood.has_pairs(boundary::precoder)) {
            const std::vector<doppler_spectrum> spectra = own_spectra(
                likelihood, account, own.spectrum, least_roughness(own.phase));

            for (size_t i = 0; i < modes.size(); i++)
                own.of_modes[modes[i]] = spectra[i];
            // The offset is the strongest path's, if that has a line of its own.
            const doppler_spectrum strongest = spectra[0];
            if (strongest.spread < own.spectrum.spread / own_spread_step) {
                own.phase.cfo += two_pi * strongest.shift;
                for (doppler_spectrum& each : own.of_modes)
                    each.shift -= strongest.shift;
            }
        }
        own.step_share = account.step_share;
        own.break_share = account.break_share;
    }
    return all;
}

} // namespace gr::pace
