// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/synchroniser.h"

#include <algorithm>
#include <utility>

namespace gr::pace::dvbt {
namespace {

//! Fixed, so that the result is the same however the stream is divided.
constexpr size_t samples_at_once = 8192;
//! The demodulator has had two attempts by then, so the signal has changed or gone.
constexpr int most_unlocked_symbols = 36;
constexpr double occupied = 1705.0 / 2048;

} // namespace

synchroniser::link::link(const finding& found)
    : input(found.input),
      converter(input, occupied),
      demodulator(found.signal->waveform, 1)
{
}

int64_t synchroniser::samples_wanted() const
{
    const int64_t end = d_link ? samples_at_once : d_search_samples;
    return std::max<int64_t>(end - int64_t(d_samples.size()), 0);
}

bool synchroniser::is_ready(bool has_ended) const
{
    return has_rows() || samples_wanted() == 0 ||
           (d_link && (has_ended || d_link->has_ended || d_reader->has_read_ahead()));
}

synchroniser::event
synchroniser::advance(const gr_complex*& in, const gr_complex* end, bool are_last)
{
    const int64_t skipped = std::min<int64_t>(d_samples_to_skip, end - in);
    d_samples_to_skip -= skipped;
    in += skipped;
    d_since_search += skipped;
    while (true) {
        if (d_link && d_reader->has_read_ahead())
            return event::has_symbol;
        if (has_rows()) {
            if (!read_row())
                return event::has_no_signal;
            continue;
        }
        if (d_link && d_link->has_ended) {
            if (d_reader->waiting())
                return event::has_symbol;
            d_link.reset();
        }
        if (d_link && d_link->unlocked > most_unlocked_symbols *
                                             d_link->demodulator.signal().symbol_len) {
            d_link.reset();
            return event::has_no_signal;
        }
        const int64_t count = std::min<int64_t>(samples_wanted(), end - in);
        d_samples.insert(d_samples.end(), in, in + count);
        in += count;
        d_since_search += count;
        if (samples_wanted() && !(d_link && are_last))
            return event::needs_samples;
        if (d_link)
            demodulate(samples_wanted() > 0);
        else if (!search())
            return event::has_no_signal;
    }
}

bool synchroniser::search()
{
    const synchroniser_spec::outcome outcome =
        d_spec.search(d_samples, std::exchange(d_since_search, 0));
    if (const retry* const next = std::get_if<retry>(&outcome)) {
        d_search_samples = next->samples;
        if (next->pause) {
            d_samples_to_skip = *next->pause;
            d_samples.clear();
        }
        return !next->pause;
    }
    const finding& found = std::get<finding>(outcome);
    d_search_samples = d_spec.search_samples;
    if (!d_reader || d_reader->spec() != found.signal)
        d_reader.emplace(found.signal, d_spec.on_learned, d_wants_variances);
    d_reader->restart();
    d_symbols = 0;
    d_link.emplace(found);
    d_clocks = { found.nominal_ratio, 0, 0, found.input.is_mirrored };
    demodulate(false);
    // The signal may have begun only at the end of those samples.
    d_link->unlocked = 0;
    return true;
}

void synchroniser::demodulate(bool are_last)
{
    link& own = *d_link;
    own.symbols.clear();
    own.next = 0;
    const double ratio = own.input.ratio;
    for (size_t done = 0, count; done < d_samples.size(); done += count) {
        count = std::min(samples_at_once, d_samples.size() - done);
        const int64_t base = own.taken / ratio;
        for (const gap_filler::gap& each :
             gap_filler::find(&d_samples[done], count, ratio, own.taken - base * ratio))
            own.gaps.emplace_back(base + each.first, base + each.end);
        own.taken += count;
        const std::vector<gr_complex>& converted =
            own.converter.push(&d_samples[done], count);
        own.demodulator.push({ converted.data() }, converted.size(), own.symbols);
        own.unlocked =
            own.demodulator.status().is_locked ? 0 : own.unlocked + converted.size();
    }
    d_samples.clear();
    if ((own.has_ended = are_last)) {
        const std::vector<gr_complex> zeros(own.converter.reach() + 1);
        const std::vector<gr_complex>& converted =
            own.converter.push(zeros.data(), zeros.size());
        own.demodulator.push({ converted.data() }, converted.size(), own.symbols);
        own.demodulator.finish(own.symbols);
    }
}

bool synchroniser::read_row()
{
    link& own = *d_link;
    const demodulated::row& row = own.symbols.rows[own.next];
    if (row.starts_frame && std::exchange(d_symbols, 0)) {
        d_reader->restart();
        return false;
    }
    const int fft_len = own.demodulator.signal().fft_len;
    const double ratio = own.input.ratio * (1 + own.demodulator.status().sync.stretch);
    d_clocks.stretch = ratio / d_clocks.ratio - 1;
    d_clocks.cycles_per_sample =
        own.input.cycles_per_sample + row.cfo_carriers / (fft_len * own.input.ratio);
    const frame_reader::verdict verdict =
        d_reader->read(&own.symbols.symbols[own.next++ * fft_len], gaps_of(row));
    const bool gives_up =
        ++d_symbols % symbols_per_frame == 0 && d_spec.gives_up && d_spec.gives_up();
    if (gives_up || verdict == frame_reader::verdict::no_frames)
        d_link.reset();
    return d_link && verdict == frame_reader::verdict::in_step;
}

std::vector<gap_filler::gap> synchroniser::gaps_of(const demodulated::row& row)
{
    auto& all = d_link->gaps;
    const int64_t end = row.window_start + d_link->demodulator.signal().fft_len;
    while (!all.empty() && all.front().second <= row.window_start)
        all.pop_front();
    std::vector<gap_filler::gap> gaps;
    for (auto each = all.begin(); each != all.end() && each->first < end; each++)
        gaps.push_back({ int(std::max(each->first, row.window_start) - row.origin),
                         int(std::min(each->second, end) - row.origin) });
    return gaps;
}

} // namespace gr::pace::dvbt
