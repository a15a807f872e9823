// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/contest.h"

#include "sync/vector_math.h"

namespace gr::pace {
namespace {

//! A rival that is less likely by this log is ruled out.
constexpr double clear_lead = 6;
//! Chance alone sets supports this share apart, where the pilots are the same. The second
//! is for a band with no edges, round which the channel's response seems to wrap.
constexpr double tie_share = 0.01, edgeless_tie_share = 0.15;
constexpr size_t most_rivals = 24;
//! The band's edges alone rule out a rival that is behind by this, and no better
//! otherwise.
constexpr double clear_edges = 50;
//! Pilots that fit to this share of others' score fit as well.
constexpr double as_good = 0.9;
//! The worst error that is searched for, and the symbols that the search takes.
constexpr double worst_stretch = 200e-6;
constexpr size_t most_stretch_symbols = 48;

//! The prefix and the pilots show one offset, unless the shift is wrong or the
//! transmitter turns its symbols.
double turn_penalty(const measurement& turn)
{
    constexpr double most = 20, prefix_error = 0.15;
    return std::min(turn.value * turn.value /
                        (2 * (turn.variance + prefix_error * prefix_error)),
                    most);
}

} // namespace

contest::contest(const waveform& signal,
                 const antenna_samples& samples,
                 int64_t first,
                 int choices,
                 int count)
    : d_signal(signal),
      d_samples(samples),
      d_first(first),
      d_count(count),
      d_search(signal, first, choices, count),
      d_meter(signal)
{
}

symbol_clock contest::clock_of(const prefix_detector::peak& found) const
{
    return { d_first, found.start - d_signal.guard / 2.0, 0, 0, found.cycles_per_sample };
}

bool contest::is_promising(const prefix_detector::peak& found)
{
    return d_search.is_promising(d_samples, clock_of(found));
}

std::optional<contest::winner> contest::hold(const prefix_detector::peak& found,
                                             std::optional<double> expected,
                                             double least_support)
{
    // A product takes about a fiftieth of the time that a sample takes to follow.
    const double run_len = d_count * d_signal.symbol_len;
    d_cost = run_len / 2 + d_search.work() / 50;
    std::optional<double> stretch;
    const auto survey = [&](const pilot_search::hypothesis& taken) {
        symbol_clock clock = clock_of(found);
        clock.position = taken.first;
        clock.cycles_per_sample += double(taken.shift) / d_signal.fft_len;
        clock.stretch = *(stretch = stretch ? *stretch : find_stretch(clock));
        symbol_tracker tracker(d_signal, d_samples, d_meter, clock);
        const symbol_tracker::support support = tracker.survey(taken.first, d_count);
        d_cost += run_len;

        const double distance =
            std::abs(clock.cycles_per_sample - expected.value_or(0)) * d_signal.fft_len;
        // Too small to settle a doubt, as the sender may be another.
        const double prior =
            expected && distance < 0.5 ? clear_lead / 2 : -1e-2 * distance;

        return winner{ std::move(tracker),
                       taken.first,
                       support.total(),
                       support.total() + taken.edges - turn_penalty(support.turn) + prior,
                       { } };
    };

    struct rival {
        pilot_search::hypothesis taken;
        double support, score;
    };
    std::vector<rival> rivals;
    std::optional<winner> best;
    pilot_search::hypothesis chosen{ };
    for (const pilot_search::hypothesis& each :
         d_search.likeliest(d_samples, clock_of(found))) {
        if (rivals.size() == most_rivals)
            break;
        if (best && each.edges < chosen.edges - clear_edges &&
            each.score < chosen.score / as_good)
            continue;
        winner own = survey(each);
        if (own.support < least_support && !best)
            break;
        if (own.support < least_support)
            continue;
        rivals.push_back({ each, own.support, own.score });
        if (!best || own.score > best->score) {
            best = std::move(own);
            chosen = each;
        }
    }
    if (!best)
        return best;
    const double most = best->support,
                 tie = most * (d_signal.width < d_signal.fft_len ? tie_share
                                                                 : edgeless_tie_share);
    for (rival& each : rivals)
        each.score += std::clamp(most - each.support, -tie, tie);
    const rival& first = *std::max_element(
        rivals.begin(), rivals.end(), [](const rival& a, const rival& b) {
            return a.score < b.score;
        });
    if (first.taken.shift != chosen.shift || first.taken.first != chosen.first)
        best = survey(chosen = first.taken);
    // A comb fits its own teeth, so a signal beyond the search's reach has an image
    // within it.
    if (const auto far = d_search.beyond_reach(chosen, best->tracker.pilot_spacing());
        far && far->edges > chosen.edges + clear_edges &&
        survey(*far).support > as_good * best->support)
        return std::nullopt;
    for (const rival& other : rivals) {
        if (other.score > first.score - clear_lead) {
            best->doubts.offset |= other.taken.shift != chosen.shift;
            best->doubts.place |= other.taken.first != chosen.first;
        }
    }
    return best;
}

//! The clock error under which the symbols' delay profiles pile up most sharply.
PACE_WIDE_VECTORS double contest::find_stretch(const symbol_clock& clock)
{
    std::vector<int> pilots(d_signal.kinds.size());
    for (int n = 0; n < d_count; n++) {
        for (const pilot_set& set : d_signal.pilots_at(clock.position + n)) {
            if (set.kind >= 0)
                pilots[set.kind] += set.bins.size();
        }
    }
    const size_t kind = std::max_element(pilots.begin(), pilots.end()) - pilots.begin();
    const int size = d_signal.kinds[kind].size;
    const double cell_len = double(d_signal.fft_len) / d_signal.kinds[kind].step / size;
    // The pilots' rotation measures a drift of up to a cell or two.
    if (worst_stretch * d_count * d_signal.symbol_len < 2 * cell_len)
        return 0;

    std::vector<std::pair<double, std::vector<float>>> profiles;
    for (int n = 0; n < d_count && profiles.size() < most_stretch_symbols; n++) {
        const symbol_clock own = clock.at(d_signal, clock.position + n);
        if (!d_meter.can_read(d_samples, own))
            continue;
        if (const auto& profile = d_meter.read_pilots(d_samples, own, 0).profiles[kind];
            !profile.empty())
            profiles.emplace_back((own.start - clock.start) / cell_len, profile);
    }
    if (profiles.size() < 2)
        return 0;
    const double first = profiles[0].first, step = 1 / (profiles.back().first - first);
    std::vector<float> piled(size);
    double best = 0, sharpest = 0;
    for (int trial = 0; trial / 2 * step <= worst_stretch; trial++) {
        const double stretch = (trial % 2 ? -(trial + 1) / 2 : trial / 2) * step;
        std::fill(piled.begin(), piled.end(), 0.0f);
        for (const auto& [cells, profile] : profiles) {
            const int moved = wrapped(std::lround((cells - first) * stretch), size);
            PACE_EACH_CARRIER (i, size - moved)
                piled[i] += profile[i + moved];
            PACE_EACH_CARRIER (i, moved)
                piled[size - moved + i] += profile[i];
        }
        float sharpness = 0;
        PACE_EACH_CARRIER (i, size)
            sharpness += piled[i] * piled[i];
        if (sharpness > sharpest) {
            sharpest = sharpness;
            best = stretch;
        }
    }
    return std::clamp(best, -worst_stretch, worst_stretch);
}

} // namespace gr::pace
