// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/acquisition.h"

#include "sync/vector_math.h"

namespace gr::pace {
namespace {

//! With a trial for each symbol, shift and place, noise passes e^-36 under once in 10^12
//! samples. Tones agree from symbol to symbol too, so some of it must be by delay.
constexpr double lock_significance = 36, least_by_delay = 8;
//! A rival that is less likely by this log is ruled out.
constexpr double clear_lead = 6;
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

acquisition::acquisition(const waveform& signal,
                         const antenna_samples& samples,
                         int64_t first,
                         int choices,
                         int count)
    : d_signal(signal),
      d_samples(samples),
      d_first(first),
      d_count(count),
      d_search(signal, first, choices, count),
      d_meter(signal),
      d_inverse(signal.fft_len)
{
}

// The window may move by a reading's reach twice, and a run from another place may be
// longer.
int64_t acquisition::reach_before() const
{
    return 4 * d_meter.reach() +
           symbol_clock::most_stretch * d_count * d_signal.symbol_len;
}

int64_t acquisition::reach_after() const
{
    return d_signal.body(d_first + d_count) - d_signal.body(d_first) + d_signal.fft_len +
           reach_before();
}

symbol_clock acquisition::clock_of(const prefix_detector::peak& found) const
{
    return { d_first, found.start - d_signal.guard / 2.0, 0, 0, found.cycles_per_sample };
}

bool acquisition::is_promising(const prefix_detector::peak& found)
{
    return d_search.is_promising(d_samples, clock_of(found));
}

std::optional<acquisition::lock> acquisition::attempt(const prefix_detector::peak& found)
{
    struct rival {
        pilot_search::hypothesis taken;
        double score, support;
    };
    // A product takes about a fiftieth of the time that a sample takes to follow.
    const double run_len = d_count * d_signal.symbol_len;
    d_cost = run_len / 2 + d_search.work() / 50;
    std::vector<rival> rivals;
    std::optional<symbol_tracker> best;
    std::optional<double> stretch;
    const auto clock_for = [&](const pilot_search::hypothesis& taken) {
        symbol_clock clock = clock_of(found);
        clock.position = taken.first;
        clock.cycles_per_sample += double(taken.shift) / d_signal.fft_len;
        clock.stretch = *(stretch = stretch ? *stretch : find_stretch(clock));
        return clock;
    };
    size_t winner = 0;
    for (const pilot_search::hypothesis& each :
         d_search.likeliest(d_samples, clock_of(found))) {
        if (rivals.size() == most_rivals)
            break;
        if (best && each.edges < rivals[winner].taken.edges - clear_edges &&
            each.score < rivals[winner].taken.score / as_good)
            continue;
        const symbol_clock clock = clock_for(each);
        symbol_tracker tracker(d_signal, d_samples, d_meter, clock);
        const symbol_tracker::support support = tracker.survey(each.first, d_count);
        d_cost += run_len;
        // The first look has a rough timing and offset, so half is enough to go on.
        if (support.by_delay + support.by_time < lock_significance / 2) {
            if (!best)
                return std::nullopt;
            continue;
        }
        const double distance =
            std::abs(clock.cycles_per_sample - d_expected.value_or(0)) * d_signal.fft_len;
        // Too small to settle a doubt, as the sender may be another.
        const double prior =
            d_expected && distance < 0.5 ? clear_lead / 2 : -1e-2 * distance;
        rivals.push_back({ each,
                           support.by_delay + support.by_time + each.edges -
                               turn_penalty(support.turn) + prior,
                           support.by_delay + support.by_time });
        if (!best || rivals.back().score > rivals[winner].score) {
            best = std::move(tracker);
            winner = rivals.size() - 1;
        }
    }
    if (!best)
        return std::nullopt;

    const rival& chosen = rivals[winner];
    // A comb fits its own teeth, so a signal beyond the search's reach has an image
    // within it.
    if (const auto far = d_search.beyond_reach(chosen.taken, best->pilot_spacing());
        far && far->edges > chosen.taken.edges + clear_edges) {
        const symbol_tracker::support support =
            symbol_tracker(d_signal, d_samples, d_meter, clock_for(*far))
                .survey(far->first, d_count);
        d_cost += run_len;
        if (support.by_delay + support.by_time > as_good * chosen.support)
            return std::nullopt;
    }
    best->conclude();
    lock made{ best->renewed(), chosen.taken.first, { } };
    const symbol_tracker::support support = made.tracker.survey(made.first, d_count);
    d_cost += run_len;
    made.tracker.conclude();
    if (support.by_delay + support.by_time < lock_significance ||
        support.by_delay < least_by_delay || !made.tracker.has_matching_pilots() ||
        pilots_slip(made.tracker.rotation()))
        return std::nullopt;
    for (const rival& other : rivals) {
        if (other.score > chosen.score - clear_lead) {
            made.doubts.offset |= other.taken.shift != chosen.taken.shift;
            made.doubts.place |= other.taken.first != chosen.taken.first;
        }
    }
    return made;
}

bool acquisition::has_sync_words(const symbol_clock& clock)
{
    // There is just one trial.
    constexpr double significant = 12;
    symbol_tracker tracker(d_signal, d_samples, d_meter, clock);
    return tracker.survey(0, d_signal.n_sync_words).by_delay > significant;
}

//! Whether each comes whole samples early or late, as it does behind a prefix of another
//! length.
bool acquisition::pilots_slip(const pilot_rotation& rotation)
{
    std::copy(
        rotation.products().begin(), rotation.products().end(), d_inverse.get_inbuf());
    d_inverse.execute();
    const gr_complex* const by_slip = d_inverse.get_outbuf();
    float most = 0;
    for (int slip = 1; slip < d_signal.fft_len; slip++)
        most = std::max(most, squared(by_slip[slip]));
    // A comb's aliases are as strong as no slip is, and chance passes this once in 1000
    // runs.
    constexpr double clearly_more = 1.4;
    const double by_chance = (std::log(d_signal.fft_len) + 7) * rotation.chance_power();
    return most > clearly_more * squared(by_slip[0]) + by_chance;
}

//! The clock error under which the symbols' delay profiles pile up most sharply.
PACE_WIDE_VECTORS double acquisition::find_stretch(const symbol_clock& clock)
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
