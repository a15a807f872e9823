// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/continuous_finder.h"

namespace gr::pace {
namespace {

//! Noise passes it in about one scan in a thousand.
constexpr double least_prefix_strength = 11;
//! An attempt takes symbols until it has so many samples of prefix and so many pilots,
//! which is plenty at 0 dB.
constexpr int wanted_prefix = 1024, wanted_pilots = 384, fewest_symbols = 16,
              most_symbols = 128;
//! So many attempts may fail at once, as where a signal begins. After that, they get this
//! share of the time that following would take.
constexpr double free_attempts = 4, attempts_share = 0.25;
//! Noise may have made a doubt, so it stands only if it comes again.
constexpr int most_doubted = 2;
//! A signal that comes back within so many symbols, on its old clock, has had no break.
constexpr int longest_fade = 64;
//! So many are all read, to settle the clocks before any reading stride.
constexpr int settling_len = 32;

//! It covers the pattern, and compares three symbols with pilots.
int attempt_len(const waveform& signal)
{
    int count = 0, pilots = 0, with_pilots = 0;
    while (count <= signal.cycle() || with_pilots < 4 || count < fewest_symbols ||
           (count < most_symbols &&
            (count * signal.guard < wanted_prefix || pilots < wanted_pilots))) {
        const int own = signal.pilot_count(signal.distant_start() + count++);
        pilots += own;
        with_pilots += own > 0;
    }
    return count;
}

//! The samples after which the prefixes' lengths repeat.
int prefix_cycle_len(const waveform& signal)
{
    const auto cycle = signal.prefixes.begin() + signal.n_sync_words;
    int symbols = 1;
    while (signal.cycle() % symbols ||
           !std::equal(cycle + symbols, signal.prefixes.end(), cycle))
        symbols++;
    return std::lround(symbols * signal.symbol_len);
}

int64_t rounded_up(double value, int step)
{
    return int64_t(std::ceil(value / step)) * step;
}

} // namespace

continuous_finder::continuous_finder(const waveform& signal,
                                     const antenna_samples& samples)
    : d_signal(signal),
      d_samples(samples),
      d_count(attempt_len(signal)),
      d_detector(signal, signal.distant_start(), d_count),
      d_acquisition(signal, samples, signal.distant_start(), signal.cycle(), d_count),
      d_writer(signal, samples),
      d_scan_len(
          rounded_up(prefix_cycle_len(signal) + 2 * d_detector.hop(), d_detector.hop())),
      d_stride(std::ceil(d_count / 2.0) * signal.symbol_len),
      d_backlog(2 * (most_doubted + 1) * d_stride)
{
}

int64_t continuous_finder::padding() const
{
    return d_scan_len + std::max<int64_t>({ d_acquisition.reach_after(),
                                            d_detector.reach_after(),
                                            d_detector.reach_before() });
}

int64_t continuous_finder::oldest() const
{
    double first = std::max<double>(d_search - d_backlog, d_earliest);
    if (d_following && !d_following->is_writing)
        first = d_following->tracker.start_of(d_following->first);
    else if (d_following || d_interruption)
        first = std::min(d_writer.clock().start, d_following ? INFINITY : first);
    return first - d_acquisition.reach_before() - d_detector.reach_before() -
           d_signal.body(d_signal.n_sync_words) - 4 * d_signal.symbol_len;
}

void continuous_finder::advance(std::optional<int64_t> end, demodulated& out)
{
    while (d_following ? follow(end, out) : search(end)) {
    }
    d_status.is_following = d_following.has_value();
}

bool continuous_finder::search(std::optional<int64_t> end)
{
    if (d_search + padding() > d_samples[0].end() || (end && d_search >= *end))
        return false;
    const int64_t searched = std::exchange(d_search, d_search + d_stride);
    if (d_interruption && searched > d_writer.clock().start +
                                         longest_fade * d_signal.symbol_len + d_backlog)
        d_interruption.reset();
    d_debt = std::max(d_debt - attempts_share * d_stride, 0.0);

    const auto& peaks =
        d_detector.scan(d_samples, searched, d_scan_len, least_prefix_strength);
    const auto strongest =
        std::max_element(peaks.begin(), peaks.end(), [](const auto& a, const auto& b) {
            return a.strength < b.strength;
        });
    if (strongest == peaks.end())
        return true;
    const double allowed = free_attempts * (is_another(*strongest) ? 2 : 1);
    if (d_debt > allowed * d_acquisition.last_cost())
        return true;
    d_tried = *strongest;
    std::optional<acquisition::lock> found = d_acquisition.attempt(*strongest);
    if (found && d_detector.fits_other_length(d_samples, *strongest))
        found.reset();
    const bool is_doubted = found && (found->doubts.offset || found->doubts.place);
    if (found && !(is_doubted && d_doubted++ < most_doubted))
        start(std::move(*found), searched);
    d_debt += d_following || is_doubted ? 0 : d_acquisition.last_cost();
    return true;
}

//! Whether a signal has begun, or changed, since the last attempt.
bool continuous_finder::is_another(const prefix_detector::peak& found) const
{
    constexpr double stronger = 2, carriers = 0.05;
    const double moved =
        (found.cycles_per_sample - d_tried.cycles_per_sample) * d_signal.fft_len;
    return found.strength > stronger * d_tried.strength ||
           std::abs(std::remainder(moved, 1)) > carriers;
}

void continuous_finder::start(acquisition::lock found, int64_t searched)
{
    const int64_t middle = found.middle;
    // Samples may have been lost anywhere in the symbol after the last that was given,
    // and a loss at the very start of a prefix would not show.
    const double limit = std::max<double>(
        searched + d_stride - d_backlog,
        d_earliest + d_has_written * (d_signal.symbol_len + timing_slack));
    symbol_tracker tracker = found.tracker;
    std::optional<int64_t> first = walk_back(tracker, middle, limit);
    if (first && *first > found.first) {
        // What came before the signal has no part in what is learned.
        tracker = found.tracker.renewed();
        tracker.survey(*first, found.first + d_count - *first);
        tracker.conclude();
        first = walk_back(tracker, middle, limit);
    }
    if (!first)
        return;
    d_doubted = 0;
    d_status.note(found.doubts);
    d_acquisition.expect(tracker.clock_at(middle).cycles_per_sample);
    tracker.forget_pilots();
    const bool is_resumed = d_interruption && resumes(tracker, *first);
    d_interruption.reset();
    // No prefix has vouched for the first symbol, and an estimator is slow to forget it.
    *first += d_signal.longest_bridge > 0;
    d_following =
        following{ std::move(tracker), symbol_run(false), *first, *first, is_resumed };
}

//! The first position of the run that holds the symbol `from`, and no sample before
//! `limit`.
std::optional<int64_t>
continuous_finder::walk_back(symbol_tracker& tracker, int64_t from, double limit) const
{
    symbol_run run(false);
    for (int64_t position = from; !run.is_lost() && tracker.can_read(position) &&
                                  tracker.start_of(position) > limit - timing_slack;
         position--)
        run.add(tracker.step(position));
    return run.kept() ? std::optional(from + 1 - run.kept()) : std::nullopt;
}

//! Hands the writer over if the signal is where the lost one would be.
bool continuous_finder::resumes(const symbol_tracker& tracker, int64_t first)
{
    // More would leave carriers interfering while the writer catches up.
    constexpr double most_carriers = 0.03;
    // A decoder loses less by that than by a break, so only another whole carrier counts.
    constexpr double most_bridged_carriers = 0.5;
    const symbol_clock now = tracker.clock_at(first);
    const symbol_clock& lost = d_interruption->clock;
    const int64_t old_position =
        lost.position + std::llround((now.start - lost.start) /
                                     (d_signal.symbol_len * (1 + lost.stretch)));
    const int64_t missed = old_position - d_writer.clock().position;
    const bool bridges = d_signal.longest_bridge > 0;
    if (missed < 0 || missed > (bridges ? d_signal.longest_bridge : longest_fade) ||
        (first - old_position) % d_signal.cycle() ||
        std::abs(now.cycles_per_sample - lost.cycles_per_sample) * d_signal.fft_len >
            (bridges ? most_bridged_carriers : most_carriers))
        return false;
    const double moved = lost.at(d_signal, old_position).start - now.start;
    const std::vector<path>& old_paths = d_interruption->paths;
    constexpr double most_new = 0.2, most_gone = 0.5;
    const bool is_in_place =
        bridges ? std::abs(moved + d_interruption->window - tracker.window()) <=
                      d_signal.guard
                : matched_share(tracker.paths(), old_paths, moved) >= 1 - most_new &&
                      matched_share(old_paths, tracker.paths(), -moved) >= 1 - most_gone;
    if (!is_in_place)
        return false;
    d_writer.hand_over(tracker, first - old_position);
    if (bridges)
        d_writer.follow_slip(tracker);
    return true;
}

bool continuous_finder::follow(std::optional<int64_t> end, demodulated& out)
{
    following& own = *d_following;
    if (end && own.tracker.end_of(own.next) > *end + timing_slack) {
        stop_following(false, out);
        return true;
    }
    const int unread =
        end || own.next - own.first < settling_len ? 0 : d_signal.reading_stride - 1;
    if (!own.tracker.can_read(own.next + unread))
        return false;
    for (int n = 0; n < unread; n++, own.next++)
        own.run.add({ });
    own.run.add(own.tracker.step(own.next++));
    // Paths that have moved this far are near the end of what a reading covers.
    const bool has_strayed =
        std::abs(own.tracker.window()) > 0.75 * d_signal.guard + timing_slack;
    if (own.run.is_lost() || has_strayed)
        stop_following(d_signal.longest_bridge || !(own.run.is_spliced() || has_strayed),
                       out);
    else if (own.is_writing || own.next - own.first >= warm_up(d_signal))
        write_before(std::min(own.first + own.run.confirmed(), own.next - writing_lag),
                     out);
    return true;
}

void continuous_finder::write_before(int64_t position, demodulated& out)
{
    following& own = *d_following;
    if (!own.is_writing && !open_frame(position, out))
        return;
    d_writer.write_before(position, own.tracker, out);
    d_earliest = own.tracker.end_of(d_writer.clock().position - 1);
    d_status.stretch = d_writer.clock().stretch;
}

//! At the start of the pattern, if that comes `before` this position.
bool continuous_finder::open_frame(int64_t before, demodulated& out)
{
    following& own = *d_following;
    const int words = d_signal.n_sync_words, cycle = d_signal.cycle();
    const auto next_start = [&](int64_t position) {
        return position + (cycle - (position - words) % cycle) % cycle;
    };
    // A weak run may begin a few symbols late, or take in a sync word.
    constexpr int most_missed = 3;
    std::optional<int64_t> after_words;
    double most = 0;
    for (int64_t position = next_start(own.first - most_missed);
         words && position <= own.first + words;
         position += cycle) {
        symbol_clock clock = own.tracker.clock_at(position);
        clock.position = words;
        const double start =
            clock.at(d_signal, 0).start + own.tracker.first_path() - d_signal.prefix(0);
        if (const double support = start > d_earliest - timing_slack
                                       ? d_acquisition.sync_word_support(clock)
                                       : 0;
            support > most) {
            most = support;
            after_words = position;
        }
    }
    const int64_t first = after_words.value_or(next_start(own.first));
    if (first >= before)
        return false;
    d_status.breaks += std::exchange(d_has_written, true);
    d_writer.begin(own.tracker, first);
    d_writer.write_sync_words(own.tracker, after_words.has_value(), out);
    return own.is_writing = true;
}

void continuous_finder::stop_following(bool may_resume, demodulated& out)
{
    following& own = *d_following;
    const int64_t end = own.first + own.run.kept();
    write_before(end, out);
    if (may_resume && own.is_writing)
        d_interruption = interruption{ own.tracker.clock_at(end),
                                       own.tracker.paths(),
                                       own.tracker.window() };
    d_earliest = std::max(d_earliest, own.tracker.end_of(end - 1));
    d_search = std::max<int64_t>(d_search, d_earliest);
    d_following.reset();
}

} // namespace gr::pace
