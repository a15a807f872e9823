// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/adaptive_stream.h"

#include "estimation/adaptive/estimate_writer.h"

#include <algorithm>

namespace gr::pace {

namespace {

//! Reports come every so many samples, which is 17 ms of the widest LTE, within these
//! many symbols.
constexpr int report_samples = 1 << 19, shortest_report_interval = 64,
              longest_report_interval = 1024;

} // namespace

struct adaptive_stream::parts {
    channel_tracker tracker;
    estimate_writer writer;
    const listeners told;
    int64_t given = 0, known = 0; //!< symbols, and those since a signal was first found
    std::vector<warning_set> warnings = { };

    //! Reports at each doubling of the symbols known, until that is the steady pace.
    void report_news()
    {
        const auto& links = tracker.links;
        if (!known &&
            std::none_of(links.begin(), links.end(), std::mem_fn(&link_tracker::model)))
            return;
        const int interval = std::clamp(report_samples / links[0].grid().spec.fft_len,
                                        shortest_report_interval,
                                        longest_report_interval);
        const bool is_due =
            ++known % interval == 0 || (known < interval && !(known & (known - 1)));
        // The data are watched a batch at a time, wherever a call may end.
        if (!is_due && given % max_batch)
            return;
        writer.flush();
        if (const std::vector<warning_set> now = tracker.warnings(writer.monitors());
            std::exchange(warnings, now) == now && !is_due)
            return;
        if (const channel_report report = tracker.report(writer.monitors());
            !report.empty())
            told.on_news(report);
    }
};

adaptive_stream::adaptive_stream(const array_spec& spec, listeners told)
    : d_parts(new parts{ channel_tracker(spec), estimate_writer(spec), std::move(told) })
{
}

adaptive_stream::~adaptive_stream() = default;

void adaptive_stream::estimate(const std::vector<const gr_complex*>& in,
                               size_t count,
                               size_t ahead,
                               const std::vector<size_t>& frame_starts,
                               const estimate_outputs& out)
{
    channel_tracker& tracker = d_parts->tracker;
    estimate_writer& writer = d_parts->writer;
    const listeners& told = d_parts->told;
    const size_t lookahead = tracker.grids[0].spec.lookahead;
    writer.start(in, out);
    for (size_t n = 0; n < count; n++) {
        for (size_t next = n + tracker.links[0].waiting();
             next <= n + lookahead && next < count + ahead;
             next++) {
            if (tracker.take(
                    in,
                    next,
                    std::binary_search(frame_starts.begin(), frame_starts.end(), next))) {
                writer.follow(tracker);
                if (told.on_learned)
                    told.on_learned(report());
            }
        }
        for (size_t link = 0; link < tracker.links.size(); link++)
            tracker.links[link].give(writer.next(link));
        writer.push();
        d_parts->given++;
        if (told.on_news)
            d_parts->report_news();
    }
    writer.flush();
}

void adaptive_stream::drop_lookahead()
{
    for (link_tracker& link : d_parts->tracker.links)
        link.drop_waiting();
}

void adaptive_stream::forget() { d_parts->tracker.forget(); }

channel_report adaptive_stream::report() const
{
    return d_parts->tracker.report(d_parts->writer.monitors());
}

double adaptive_stream::cycles_per_symbol() const
{
    const link_filter* const filter = d_parts->tracker.links[0].filter();
    return filter ? wrapped(filter->cfo()) / two_pi : 0;
}

double adaptive_stream::hand_over_drift()
{
    link_filter* const filter = d_parts->tracker.links[0].filter();
    return filter ? filter->hand_over_sfo() : 0;
}

} // namespace gr::pace
