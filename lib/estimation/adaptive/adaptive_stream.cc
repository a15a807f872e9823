// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/adaptive_stream.h"

#include "estimation/adaptive/estimate_writer.h"
#include "estimation/data_aided/data_stage.h"

#include <algorithm>

namespace gr::pace {

namespace {

//! Reports come every so many samples, which is 17 ms of the widest LTE, within these
//! many symbols.
constexpr int report_samples = 1 << 19, shortest_report_interval = 64,
              longest_report_interval = 1024;

} // namespace

struct adaptive_stream::parts {
    array_spec spec;
    channel_tracker tracker;
    estimate_writer writer;
    const listeners told;
    int64_t given = 0, known = 0; //!< symbols, and those since a signal was first found
    pool::vector<warning_set> warnings = { };
    std::optional<data_stage> data = { };
    bool has_data_warning = false;
    std::vector<float> errors = { }, noises = { }; //!< for a caller that wants none

    channel_report report() const
    {
        channel_report made = tracker.report(writer.monitors());
        if (data)
            data->amend(made);
        return made;
    }

    //! Has the data refine each symbol that is written.
    void start_with_data(const std::vector<const gr_complex*>& in,
                         size_t count,
                         estimate_outputs out)
    {
        const size_t fft_len = tracker.grids[0].spec.fft_len;
        const auto provide = [&](symbol_planes<float>& planes, std::vector<float>& own) {
            if (planes.data)
                return;
            own.resize(std::max(own.size(), count * in.size() * fft_len));
            planes = interleaved(own.data(), in.size(), fft_len);
        };
        provide(out.error_variance, errors);
        provide(out.noise_variance, noises);
        writer.start(in, out);
        writer.on_written = [this](size_t symbol, const data_stage::from_pilots& pilots) {
            refine(symbol, pilots);
        };
    }

    void refine(size_t symbol, const data_stage::from_pilots& pilots)
    {
        const estimate_outputs& out = writer.outputs();
        data->refine_next(pilots, writer.inputs(), out, symbol);
        if (!out.variance)
            return;
        const pilot_grid& grid = tracker.grids[0];
        const float share = 1.0f / grid.carriers.size();
        out.variance[symbol] =
            (ArrayXf::Map(out.error_variance.at(symbol, 0), grid.spec.fft_len) * share +
             ArrayXf::Map(out.noise_variance.at(symbol, 0), grid.spec.fft_len) * share)
                .sum();
    }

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
        const bool of_data = data && data->has_warning();
        const bool is_same = std::exchange(has_data_warning, of_data) == of_data;
        if (const pool::vector<warning_set> now = tracker.warnings(writer.monitors());
            std::exchange(warnings, now) == now && is_same && !is_due)
            return;
        if (const channel_report news = report(); !news.empty())
            told.on_news(news);
    }
};

adaptive_stream::adaptive_stream(const array_spec& spec, listeners told)
    : d_parts(new parts{
          spec, channel_tracker(spec), estimate_writer(spec), std::move(told) })
{
    set_constellation(spec.constellation);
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
    if (d_parts->data)
        d_parts->start_with_data(in, count, out);
    else
        writer.start(in, out);
    for (size_t n = 0; n < count; n++) {
        for (size_t next = n + tracker.links[0].waiting();
             next <= n + lookahead && next < count + ahead;
             next++) {
            if (tracker.take(in, next, place_among(frame_starts, next))) {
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

void adaptive_stream::set_constellation(const std::vector<gr_complex>& points)
{
    d_parts->spec.constellation = points;
    d_parts->writer.on_written = nullptr;
    d_parts->data.reset();
    if (!points.empty())
        d_parts->data.emplace(d_parts->spec);
}

void adaptive_stream::drop_lookahead()
{
    for (link_tracker& link : d_parts->tracker.links)
        link.drop_waiting();
}

void adaptive_stream::forget() { d_parts->tracker.forget(); }

channel_report adaptive_stream::report() const { return d_parts->report(); }

} // namespace gr::pace
