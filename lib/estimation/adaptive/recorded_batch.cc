// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/recorded_batch.h"

#include "estimation/adaptive/estimate_writer.h"
#include "estimation/adaptive/grid_smoother.h"
#include "estimation/data_aided/data_stage.h"

#include <numeric>
#include <utility>

namespace gr::pace {
namespace {

//! So many grids give each path's power within about half a decibel.
constexpr size_t fewest_learned_grids = 48;
//! Faint paths show only in so many pilots, for which small grids need to be more.
constexpr size_t learned_pilots = 12'000, most_learned_grids = 128;
//! Noisy grids hide paths that clean ones need. If this share of a batch has so many
//! times less noise than its median, and they are not too few, all is learned again from
//! those.
constexpr double cleanest_share = 0.2, cleaner_ratio = 4;
constexpr size_t fewest_cleanest = 8;

struct batch {
    const array_spec& spec;
    const std::vector<batch_grid>& grids;
    size_t count;
    const std::vector<size_t>& frame_starts;
    ArrayXd noises = ArrayXd(grids.size()); //!< as `estimate` last found them

    void learn(const std::vector<Index>& examples, channel_tracker& tracker) const;
    channel_report estimate(const std::vector<Index>& examples);
};

//! From an even choice of the examples, and as much of each as the history has room for.
void batch::learn(const std::vector<Index>& examples, channel_tracker& tracker) const
{
    const pilot_grid& pilots = tracker.grids[0];
    size_t in_grid = 1;
    for (size_t n = 0; n < std::min(count, pilots.spec.rows.size()); n++)
        in_grid += pilots.spec.rows[n].bins.size();
    const size_t chosen = std::min(
        examples.size(),
        std::clamp(learned_pilots / in_grid, fewest_learned_grids, most_learned_grids));
    const size_t least = pilots.spec.n_sync_words + 2 * pilots.spec.cycle,
                 room = pilots.spec.history_rows * pilots.pilot_interval / chosen,
                 length = std::min(count, std::max(least, room));
    for (size_t n = 0; n < chosen; n++) {
        const batch_grid& own =
            grids[examples[(2 * n + 1) * examples.size() / (2 * chosen)]];
        for (size_t symbol = 0; symbol < length; symbol++) {
            tracker.take(own.antennas, symbol, place_in_grid(frame_starts, symbol));
            for (link_tracker& link : tracker.links)
                link.pass();
        }
    }
    tracker.catch_up();
}

channel_report batch::estimate(const std::vector<Index>& examples)
{
    channel_tracker tracker(spec, false);
    learn(examples, tracker);
    std::deque<grid_smoother> smoothers(tracker.links.begin(), tracker.links.end());
    estimate_writer writer(spec, count);
    writer.follow(tracker);
    std::optional<data_stage> data;
    std::vector<data_stage::from_pilots> for_data;
    if (!spec.constellation.empty()) {
        data.emplace(spec);
        writer.on_written = [&](size_t, const auto& each) { for_data.push_back(each); };
    }
    noises.setZero();
    for (size_t number = 0; number < grids.size(); number++) {
        const batch_grid& own = grids[number];
        for (size_t link = 0; link < smoothers.size(); link++) {
            smoothers[link].smooth(
                own.antennas[link / tracker.grids.size()], count, frame_starts);
            const symbol_estimate& last = smoothers[link].settled.back();
            noises[number] += last.model && last.is_gap ? INFINITY : last.noise;
        }
        writer.start(own.antennas, own.out);
        for (size_t n = 0; n < count; n++) {
            for (size_t link = 0; link < smoothers.size(); link++)
                writer.next(link) = std::move(smoothers[link].settled[n]);
            writer.push();
        }
        writer.flush();
        if (data)
            data->refine_all(std::exchange(for_data, { }), own.antennas, own.out);
    }
    channel_report report = tracker.report(writer.monitors());
    if (data)
        data->amend(report);
    return report;
}

} // namespace

channel_report estimate_batch(const array_spec& spec,
                              const std::vector<batch_grid>& grids,
                              size_t count,
                              const std::vector<size_t>& frame_starts)
{
    if (grids.empty() || count == 0)
        return { };
    batch all{ spec, grids, count, frame_starts };
    std::vector<Index> examples(grids.size());
    std::iota(examples.begin(), examples.end(), 0);
    const channel_report report = all.estimate(examples);

    examples = ascending(all.noises);
    examples.resize(cleanest_share * grids.size());
    if (examples.size() < fewest_cleanest ||
        !(cleaner_ratio * all.noises[examples.back()] < median(all.noises)))
        return report;
    std::sort(examples.begin(), examples.end());
    return all.estimate(examples);
}

} // namespace gr::pace
