// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/acquisition.h"

#include "sync/vector_math.h"

namespace gr::pace {
namespace {

//! With a trial for each symbol, shift and place, noise passes e^-36 under once in 10^12
//! samples. Tones agree from symbol to symbol too, so some of it must be by delay.
constexpr double lock_significance = 36, least_by_delay = 8;
//! A swap of I and Q lasts, so it is looked for in no more than so many locks at one
//! offset.
constexpr int most_mirror_trials = 3;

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
      d_contest(signal, samples, first, choices, count),
      d_mirror_contest(*signal.mirror, samples, first, choices, count),
      d_inverse(signal.fft_len)
{
}

// The window may move by a reading's reach twice, and a run from another place may be
// longer.
int64_t acquisition::reach_before() const
{
    return 4 * d_contest.meter().reach() +
           symbol_clock::most_stretch * d_count * d_signal.symbol_len;
}

int64_t acquisition::reach_after() const
{
    return d_signal.body(d_first + d_count) - d_signal.body(d_first) + d_signal.fft_len +
           reach_before();
}

std::optional<acquisition::lock> acquisition::attempt(const prefix_detector::peak& found)
{
    // The first look has a rough timing and offset, so half is enough to go on.
    std::optional<contest::winner> best =
        d_contest.hold(found, d_expected, lock_significance / 2);
    d_cost = d_contest.last_cost();
    if (!best)
        return std::nullopt;
    best->tracker.conclude();
    symbol_tracker tracker = best->tracker.renewed();
    const symbol_tracker::support support = tracker.survey(best->first, d_count);
    lock made{
        std::move(tracker), best->first, best->doubts, support.total(), support.middle
    };
    d_cost += d_count * d_signal.symbol_len;
    made.tracker.conclude();
    if (support.total() < lock_significance || support.by_delay < least_by_delay ||
        !made.tracker.has_matching_pilots() || pilots_slip(made.tracker) ||
        (d_first == 0 && lacks_a_word(made.tracker.clock_at(0))) ||
        is_mirrored(found, *best))
        return std::nullopt;
    return made;
}

void acquisition::expect(double cycles_per_sample)
{
    const bool is_same =
        d_expected && std::abs(cycles_per_sample - *d_expected) * d_signal.fft_len < 0.5;
    d_locks_alike = is_same ? std::min(d_locks_alike + 1, most_mirror_trials) : 1;
    d_expected = cycles_per_sample;
}

//! Steady pilots agree with themselves whatever their values, so a comb may fit its own
//! mirror image.
bool acquisition::is_mirrored(const prefix_detector::peak& found,
                              const contest::winner& own)
{
    const double carriers = std::abs(own.tracker.clock_at(own.first).cycles_per_sample -
                                     d_expected.value_or(0)) *
                            d_signal.fft_len;
    if (d_locks_alike == most_mirror_trials && carriers < 0.5)
        return false;
    const auto mirrored = d_mirror_contest.hold(found, std::nullopt, own.support / 2);
    d_cost += d_mirror_contest.last_cost();
    // Beyond what chance and the prior give. A few pilots may fit a simpler channel by
    // luck.
    constexpr double lead = 4;
    const double share = std::max(0.01, 6.0 / std::pow(own.tracker.most_pilots(), 2));
    return mirrored && mirrored->score > own.score + lead + share * own.support;
}

//! They may share a profile, in which one word could pass for two.
bool acquisition::lacks_a_word(const symbol_clock& clock)
{
    // With several ports, a word may be that of one which is not heard.
    if (d_signal.n_sync_words < 2 || d_signal.ports > 1)
        return false;
    double least = INFINITY, most = 0;
    for (int position = 0; position < std::min(d_signal.n_sync_words, d_count);
         position++) {
        // Fewer show too little alone.
        constexpr int fewest_pilots = 20;
        if (const int pilots = d_signal.pilot_count(position); pilots >= fewest_pilots) {
            symbol_tracker alone(
                d_signal, d_samples, d_contest.meter(), clock.at(d_signal, position));
            const double each = alone.survey(position, 1).by_delay / pilots;
            least = std::min(least, each);
            most = std::max(most, each);
        }
    }
    // For each pilot, 5 dB of SNR gives the first. A true word gives more than the second
    // share of another.
    constexpr double clear = 1, least_share = 0.2;
    return most > clear && least < least_share * most;
}

double acquisition::sync_word_support(const symbol_clock& clock)
{
    // There is just one trial.
    constexpr double significant = 12;
    symbol_tracker tracker(d_signal, d_samples, d_contest.meter(), clock);
    const double support = tracker.survey(0, d_signal.n_sync_words).by_delay;
    return support > significant && !lacks_a_word(clock) ? support : 0;
}

//! Whether each comes whole samples early or late, as it does behind a prefix of another
//! length.
bool acquisition::pilots_slip(const symbol_tracker& tracker)
{
    const pilot_rotation& rotation = tracker.rotation();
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
    // Of the prefixes' coherence. Moving paths that take turns seem to slip, but with
    // less.
    constexpr double least_coherence = 0.4;
    return most > clearly_more * squared(by_slip[0]) + by_chance &&
           std::sqrt(most) >
               least_coherence * tracker.prefix_coherence() * rotation.energy();
}

} // namespace gr::pace
