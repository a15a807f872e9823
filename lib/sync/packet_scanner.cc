// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/packet_scanner.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! These stay in the processor's cache from one stage to the next.
constexpr size_t samples_at_once = 8192;
//! Untrusted packets do not cut each other short, so this bounds the work on one sample.
constexpr int most_untrusted = 4;
//! After a header that failed, a payload of unknown length may repeat by chance.
constexpr int64_t unread_symbols = 256;
//! Noise gives a repeat that does not match about half as often as this, in symbols. A
//! signal that gives more, past the credit, has the excess screened first.
constexpr int64_t symbols_per_failure = 48, failures_on_credit = 64;
//! While a link's first packets fail, there is little to lose by removing an image that
//! is only probable. After so many, one that matters is clear.
constexpr int64_t most_trial_packets = 16;
constexpr int64_t long_ago = INT32_MIN;

using packet = packet_reader::packet;

} // namespace

packet_scanner::packet_scanner(const preamble_spec& spec, packet_reader& reader)
    : d_symbol_len(spec.fft_len + spec.cp_len),
      d_reader(reader),
      d_canceller(spec.fft_len, spec.own_line),
      d_images(d_symbol_len),
      d_detector(spec.repeats, spec.fft_len, carrier_comb(spec.words).width),
      d_matcher(spec),
      d_screen(spec),
      d_failures(failures_on_credit * symbols_per_failure * d_symbol_len),
      d_margin(2 * d_symbol_len),
      d_latency(std::max(reader.header_len() + d_matcher.slack(), d_detector.latency())),
      d_samples(d_margin + d_latency),
      d_balanced(0),
      d_last_start(long_ago),
      d_intact_until(long_ago)
{
    d_detector.reset();
}

void packet_scanner::push(const gr_complex* samples, size_t count)
{
    for (size_t done = 0, run; done < count; done += run) {
        run = std::min(samples_at_once, count - done);
        d_canceller.process(samples + done, run, d_samples.append(run));
        advance();
        d_samples.forget_before(oldest());
    }
}

void packet_scanner::finish()
{
    const int64_t end = position();
    d_samples.append(d_latency);
    d_detector.scan(d_samples, d_repeats);
    while (!d_repeats.empty() &&
           d_repeats.back().start + d_reader.header_len() > end + d_matcher.slack())
        d_repeats.pop_back();
    advance();
    while (!d_waiting.empty()) {
        d_waiting.front().end = std::min(d_waiting.front().end, end);
        d_samples.append(d_symbol_len);
        read(d_waiting.begin());
    }
    d_samples = sample_buffer(d_margin + d_latency);
    d_canceller.reset();
    d_images.reset();
    d_trial_packets = 0;
    d_detector.reset();
    d_repeats.clear();
    d_failures.reset();
    d_last_start = d_intact_until = long_ago;
}

int64_t packet_scanner::oldest() const
{
    int64_t first = d_repeats.empty() ? d_detector.oldest() : d_repeats.front().start;
    for (const packet& each : d_waiting)
        first = std::min(first, each.found.origin);
    return first - d_margin;
}

void packet_scanner::advance()
{
    d_detector.scan(d_samples, d_repeats);
    while (true) {
        const auto soonest = std::min_element(
            d_waiting.begin(), d_waiting.end(), [](const packet& a, const packet& b) {
                return a.end < b.end;
            });
        const int64_t packet_due = soonest == d_waiting.end() ? INT64_MAX : soonest->end;
        const int64_t header_due =
            d_repeats.empty() ? INT64_MAX : d_repeats.front().start + d_latency;
        if (std::min(packet_due, header_due) > position())
            return;
        if (packet_due <= header_due) {
            read(soonest);
        } else {
            examine(d_repeats.front());
            d_repeats.pop_front();
        }
    }
}

void packet_scanner::examine(const repeat& found)
{
    if (found.start < d_intact_until - d_symbol_len)
        return;
    const std::optional<preamble> matched = match(found);
    if (!matched) {
        if (found.is_distinct && d_waiting.empty() &&
            found.start - d_last_start > unread_symbols * d_symbol_len)
            d_reader.note_other_preamble(found.start);
        return;
    }
    // Two peaks can lead to one preamble, or to a part of it.
    const bool is_twin = std::abs(matched->start - d_last_start) < 3 * d_symbol_len / 2;
    if (is_twin && matched->significance <= d_last_significance)
        return;
    if (is_twin && !d_waiting.empty() && d_waiting.back().found.start == d_last_start)
        d_waiting.pop_back();
    const gr_complex image = d_images.image();
    const std::optional<packet_reader::header> header = d_reader.read_header(
        without(image, *matched, d_reader.header_len()), d_samples, *matched);
    if (header || matched->is_certain) {
        d_last_start = matched->start;
        d_last_significance = matched->significance;
    }
    if (header)
        admit({ *matched,
                matched->origin + header->packet_len,
                matched->is_certain && header->is_trusted,
                image });
}

std::optional<preamble> packet_scanner::match(const repeat& found)
{
    if (!d_failures.allows(found.start))
        return d_screen.passes(d_samples, found) ? d_matcher.match(d_samples, found)
                                                 : std::nullopt;
    const std::optional<preamble> matched = d_matcher.match(d_samples, found);
    if (!matched)
        d_failures.spend(found.start, symbols_per_failure * d_symbol_len);
    return matched;
}

void packet_scanner::admit(const packet& announced)
{
    if (announced.is_trusted) {
        // Its preamble would not have matched under a packet that could still be decoded.
        for (packet& each : d_waiting)
            each.end = std::min(each.end, announced.found.start);
    } else if (std::count_if(d_waiting.begin(), d_waiting.end(), [](const packet& each) {
                   return !each.is_trusted;
               }) == most_untrusted) {
        d_waiting.erase(std::min_element(
            d_waiting.begin(), d_waiting.end(), [](const packet& a, const packet& b) {
                return std::pair(a.is_trusted, a.found.significance) <
                       std::pair(b.is_trusted, b.found.significance);
            }));
    }
    d_waiting.push_back(announced);
}

void packet_scanner::read(std::vector<packet>::iterator announced)
{
    measure_image(*announced);
    choose_image(*announced);
    const preamble& found = announced->found;
    const sample_buffer& samples =
        without(announced->image, found, announced->end - found.origin);
    const packet_reader::outcome outcome =
        d_reader.read_packet(samples, d_samples, *announced);
    if (outcome == packet_reader::outcome::needs_more_samples) {
        announced->end = position() + 1;
        return;
    }
    const packet done = *announced;
    d_waiting.erase(announced);
    if (outcome == packet_reader::outcome::intact && done.image == 0.0f)
        d_trial_packets.reset();
    else if (d_trial_packets && done.is_trusted)
        ++*d_trial_packets;
    if (outcome == packet_reader::outcome::damaged)
        return;
    d_intact_until = done.end;
    const auto is_inside = [&](const packet& each) {
        return !each.is_trusted && each.found.start < done.end - d_symbol_len;
    };
    d_waiting.erase(std::remove_if(d_waiting.begin(), d_waiting.end(), is_inside),
                    d_waiting.end());
}

//! On payloads alone: preambles are improper, and so may be what lies between packets.
void packet_scanner::measure_image(packet& announced)
{
    const int64_t first = announced.found.origin + d_reader.header_len(),
                  count = announced.end - first;
    if (std::exchange(announced.is_measured, true) || !announced.is_trusted || count <= 0)
        return;
    d_images.measure(d_samples.at(first, count), count);
    d_image_db = d_images.image_db();
}

//! The whole packet gets one coefficient, which its own payload has helped to find.
void packet_scanner::choose_image(packet& announced)
{
    const bool is_on_trial = d_trial_packets > 0 && d_trial_packets < most_trial_packets;
    const gr_complex image = is_on_trial ? d_images.probable_image() : d_images.image();
    const preamble& found = announced.found;
    if (image != announced.image &&
        d_reader.reread_header(without(image, found, d_reader.header_len()), found))
        announced.image = image;
}

//! The samples of a packet, up to `length` from its origin.
const sample_buffer&
packet_scanner::without(gr_complex image, const preamble& found, int64_t length)
{
    if (image == 0.0f)
        return d_samples;
    // A slow clock moves the last symbol by far less than the 64th that is added.
    const int64_t first = std::max(found.origin - d_margin, d_samples.begin()),
                  end = std::min(found.origin + length + length / 64 + d_margin,
                                 position());
    d_balanced.restart_at(first);
    remove_image(d_samples.at(first, end - first),
                 end - first,
                 image,
                 d_balanced.append(end - first));
    return d_balanced;
}

} // namespace gr::pace
