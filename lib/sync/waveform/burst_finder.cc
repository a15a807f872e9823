// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/burst_finder.h"

#include "sync/vector_math.h"

namespace gr::pace {
namespace {

//! A burst is found by as many symbols as give so many samples of prefix and so many
//! pilots.
constexpr int wanted_anchor_prefix = 192, wanted_anchor_pilots = 128,
              fewest_anchor_symbols = 8, most_anchor_symbols = 64;
//! With less, the work on the samples after a scan would outweigh that on its own.
constexpr int least_scan_len = 4096;
//! Noise does not reach this strength, so it cannot use up the budget.
constexpr double plain_strength = 16;
//! Another signal with these prefixes has a peak in every symbol. After so many attempts,
//! each must wait for so many times the symbols that it reads.
constexpr int attempts_on_credit = 256, runs_per_attempt = 16;

int anchor_len(const waveform& signal, int64_t first)
{
    // Where the pilots do not show the offsets, every prefix is needed for them.
    const int most = std::min(signal.frame_len, most_anchor_symbols);
    if (!signal.pilots_show_clock)
        return most;
    int count = 0, pilots = 0;
    while (count < most &&
           (count < fewest_anchor_symbols ||
            count * signal.guard < wanted_anchor_prefix || pilots < wanted_anchor_pilots))
        pilots += signal.pilot_count(first + count++);
    // The pilots must be seen to repeat, and a few more symbols would need a pass of
    // their own.
    count = std::max(count, 2 * std::min(signal.cycle(), 8) + 1);
    return 4 * count > 3 * most ? most : count;
}

//! A sixth of what 0 dB gives. Noise passes the lower limit in one symbol in four, and a
//! first look at the pilots is cheap.
double least_strength(const waveform& signal, int symbols)
{
    return std::clamp(
        0.035 * symbols * signal.guard * signal.width / signal.fft_len, 3.5, 11.0);
}

int64_t anchor_of(const waveform& signal, int64_t first, int count)
{
    int richest = 0;
    for (int n = 1; n < signal.frame_len; n++)
        richest = signal.pilot_count(first + n) > 2 * signal.pilot_count(first + richest)
                      ? n
                      : richest;
    return first + (richest < count
                        ? 0
                        : std::min(richest - count / 2, signal.frame_len - count));
}

} // namespace

burst_finder::burst_finder(const std::deque<waveform>& forms,
                           const antenna_samples& samples)
    : d_signal(forms[0]),
      d_samples(samples),
      d_first(d_signal.n_sync_words ? 0 : d_signal.distant_start()),
      d_end(d_first + d_signal.frame_len),
      d_count(anchor_len(d_signal, d_first)),
      d_anchor(anchor_of(d_signal, d_first, d_count)),
      d_detector(d_signal, d_anchor, d_count),
      d_scan_len(std::max(2 * d_detector.reach_after(), least_scan_len) /
                 d_detector.hop() * d_detector.hop()),
      d_attempts(attempts_on_credit * runs_per_attempt * d_count * d_signal.symbol_len),
      d_scanned(-d_signal.guard)
{
    for (const waveform& each : forms)
        d_forms.emplace_back(each, samples, d_anchor, d_count);
}

int64_t burst_finder::padding() const
{
    return d_scan_len + d_detector.reach_before() + d_signal.guard +
           std::max<int64_t>(d_detector.reach_after(),
                             d_forms.front().finding.reach_after()) +
           (burst_ends::depth(d_signal) + 1) * d_signal.symbol_len;
}

int64_t burst_finder::oldest() const
{
    const double lead = d_signal.body(d_anchor) - d_signal.body(d_first) +
                        burst_ends::depth(d_signal) * d_signal.symbol_len;
    return (d_peaks.empty() ? d_scanned : d_peaks.front().start) -
           lead * (1 + symbol_clock::most_stretch) -
           d_forms.front().finding.reach_before() - d_detector.reach_before();
}

void burst_finder::advance(std::optional<int64_t> end, demodulated& out)
{
    while (d_following ? follow(end, out) : !d_peaks.empty() || scan(end)) {
        if (d_following || d_peaks.empty())
            continue;
        examine(d_peaks.front());
        // The peak of a burst that is being followed keeps its samples.
        if (!d_following)
            d_peaks.pop_front();
    }
}

bool burst_finder::scan(std::optional<int64_t> end)
{
    if (d_scanned + padding() > d_samples[0].end() || (end && d_scanned >= *end))
        return false;
    const auto& found = d_detector.scan(
        d_samples, d_scanned, d_scan_len, least_strength(d_signal, d_count));
    d_peaks.assign(found.begin(), found.end());
    d_scanned += d_scan_len;
    return true;
}

void burst_finder::examine(const prefix_detector::peak& found)
{
    const double lead =
        d_signal.body(d_anchor) - d_signal.body(d_first) + d_signal.prefix(d_first);
    // Two senders' paths may differ by about a guard.
    const double slack =
        d_signal.guard + d_signal.margin + symbol_clock::most_stretch * lead;
    const double start = found.start - lead;
    if (start < d_earliest - slack ||
        (start > d_broken.first - slack && start < d_broken.second - slack))
        return;
    const bool is_paced = found.strength > plain_strength && !follows_silence(start);
    if (is_paced && !d_attempts.allows(start))
        return;
    if (is_paced)
        d_attempts.spend(start, runs_per_attempt * d_count * d_signal.symbol_len);
    std::optional<acquisition::lock> locked = lock_any_form(found);
    if (!locked || d_detector.fits_other_length(d_samples, found))
        return;
    symbol_tracker& tracker = locked->tracker;
    sender_offsets sender = d_sender;
    sender.add(tracker.measured(), found.start / d_signal.symbol_len);
    tracker.adopt(sender.known());
    // Sync words at the start of the anchor have just been tested.
    if (d_anchor > 0) {
        symbol_run run(true);
        for (int64_t position = d_anchor + d_count / 2; position >= d_first; position--) {
            if (run.is_lost() || !tracker.can_read(position))
                return;
            run.add(tracker.step(position));
        }
        if (!run.is_whole())
            return;
        tracker.forget_pilots();
    }
    if (tracker.start_of(d_first) > -timing_slack) {
        burst_ends ends(d_signal, tracker, d_first, d_earliest);
        d_following =
            following{ std::move(tracker), symbol_run(true), d_first, locked->doubts,
                       std::move(ends),    sender,           false };
    }
}

//! Whether the power rises there, as it does by 3 dB for a burst at 0 dB.
bool burst_finder::follows_silence(int64_t start) const
{
    constexpr double least_rise = 1.5;
    const int size = d_signal.fft_len;
    const int64_t first = start - d_signal.guard - size;
    if (first < d_samples[0].begin())
        return true;
    double before = 0, after = 0;
    for (const sample_buffer& antenna : d_samples) {
        before += energy(antenna.at(first, size), size);
        after += energy(antenna.at(start + d_signal.guard, size), size);
    }
    return after > least_rise * before;
}

std::optional<acquisition::lock>
burst_finder::lock_any_form(const prefix_detector::peak& found)
{
    // A sender keeps to its form, so one that has won so often need not be compared.
    constexpr int enough_wins = 3;
    std::optional<acquisition::lock> best;
    auto winner = d_forms.begin();
    for (auto each = winner; each != d_forms.end() && !(best && d_wins == enough_wins);
         each++) {
        prefix_detector::peak own = found;
        own.start += each->signal.body(d_anchor) - d_signal.body(d_anchor);
        if (!each->finding.is_promising(own))
            continue;
        if (auto locked = each->finding.attempt(own);
            locked && (!best || locked->support > best->support)) {
            best = std::move(locked);
            winner = each;
        }
    }
    if (best) {
        d_wins = winner == d_forms.begin() ? std::min(d_wins + 1, enough_wins) : 1;
        d_forms.splice(d_forms.begin(), d_forms, winner);
    }
    return best;
}

bool burst_finder::follow(std::optional<int64_t> end, demodulated& out)
{
    following& own = *d_following;
    if (own.run.is_lost() ||
        (end && own.next < d_end && own.tracker.end_of(own.next) > *end + timing_slack)) {
        leave_out();
        return true;
    }
    if (own.next == d_end) {
        if (!own.tracker.can_read(d_end - 1 + burst_ends::depth(d_signal)))
            return false;
        deliver(out);
        return true;
    }
    if (!own.tracker.can_read(own.next))
        return false;
    own.ends.add(own.tracker, own.next, own.run.add(own.tracker.step(own.next)));
    own.next++;
    if (own.next - d_first > warm_up(d_signal))
        write_before(own.next - writing_lag);
    return true;
}

void burst_finder::write_before(int64_t position)
{
    following& own = *d_following;
    if (!std::exchange(own.is_writing, true)) {
        d_burst.clear();
        d_forms.front().writer.begin(own.tracker, d_first);
    }
    d_forms.front().writer.write_before(position, own.tracker, d_burst);
}

void burst_finder::deliver(demodulated& out)
{
    following& own = *d_following;
    if (!own.run.is_whole())
        return leave_out();
    const double lead = own.ends.lead(own.tracker);
    own.doubts.place |= lead < symbol_run::decisive / 2 ||
                        !own.ends.is_marked(own.tracker, d_is_last_sure);
    if (lead < 0)
        return next_peak();
    write_before(d_end);
    out.rows.insert(out.rows.end(), d_burst.rows.begin(), d_burst.rows.end());
    out.symbols.insert(out.symbols.end(), d_burst.symbols.begin(), d_burst.symbols.end());
    d_earliest = own.tracker.end_of(d_end - 1);
    d_status.stretch = d_forms.front().writer.clock().stretch;
    d_status.note(own.doubts);
    d_is_last_sure = !own.doubts.place;
    d_sender = own.sender;
    d_attempts.reset();
    d_forms.front().finding.expect(d_forms.front().writer.clock().cycles_per_sample);
    next_peak();
}

void burst_finder::leave_out()
{
    const following& own = *d_following;
    d_status.breaks++;
    d_is_last_sure = false;
    // No other burst starts among the symbols that were in their place, unless this one
    // took its sync words too early.
    d_broken = { own.tracker.start_of(d_first + 2 * d_signal.n_sync_words),
                 own.tracker.start_of(d_first +
                                      std::max<int64_t>(own.run.confirmed() - 1, 0)) };
    next_peak();
}

void burst_finder::next_peak()
{
    d_following.reset();
    d_peaks.pop_front();
}

} // namespace gr::pace
