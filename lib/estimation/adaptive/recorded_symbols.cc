// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/recorded_symbols.h"

#include "estimation/adaptive/estimate_writer.h"
#include "estimation/adaptive/link_smoother.h"
#include "estimation/data_aided/data_stage.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! Of the rows that are kept, this share on each side of a stretch only serves its
//! smoothing.
constexpr double margin_share = 1.0 / 10;
//! Bounds the memory where pilots are rare or gaps long.
constexpr int64_t longest_stretch = 8192;

} // namespace

channel_report estimate_recorded(const array_spec& spec,
                                 const std::vector<const gr_complex*>& antennas,
                                 size_t count,
                                 const std::vector<size_t>& frame_starts,
                                 const estimate_outputs& out)
{
    channel_tracker tracker(spec, false);
    estimate_writer writer(spec);
    std::deque<link_smoother> smoothers;
    for (link_tracker& link : tracker.links)
        smoothers.emplace_back(link, antennas[smoothers.size() / tracker.grids.size()]);
    std::optional<data_stage> data;
    std::vector<data_stage::from_pilots> for_data;
    if (!spec.constellation.empty()) {
        data.emplace(spec);
        writer.on_written = [&](size_t, const auto& each) { for_data.push_back(each); };
    }
    writer.start(antennas, out);
    const double most_rows = (1 - margin_share) * spec.all_ports.history_rows;
    int64_t written = 0;
    for (int64_t taken = 1; taken <= int64_t(count); taken++) {
        tracker.take(antennas, taken - 1, place_among(frame_starts, taken - 1));
        int64_t rows = 0;
        for (link_smoother& each : smoothers)
            rows = std::max(rows, each.take());
        const bool is_last = taken == int64_t(count);
        if (!is_last && rows < most_rows && taken - written < longest_stretch)
            continue;

        tracker.catch_up();
        writer.follow(tracker);
        const int64_t end =
            taken - (is_last ? 0 : int64_t(margin_share * (taken - written)));
        for (link_smoother& each : smoothers)
            each.smooth(end);
        for (; written < end; written++) {
            for (size_t link = 0; link < smoothers.size(); link++)
                smoothers[link].give(writer.next(link));
            writer.push();
        }
    }
    writer.flush();
    channel_report report = tracker.report(writer.monitors());
    if (data) {
        data->refine_all(for_data, antennas, out);
        data->amend(report);
    }
    return report;
}

std::pair<double, double> known_sums(const gr_complex* channel,
                                     const float* errors,
                                     size_t planes,
                                     size_t plane_size)
{
    // Sums in single precision are quick, and over so few values exact enough.
    constexpr size_t run = 1024;
    double all_errors = 0, all_power = 0;
    for (size_t plane = 0; plane < planes; plane++) {
        double error = 0, power = 0;
        for (size_t first = plane * plane_size, end = first + plane_size; first < end;
             first += run) {
            const size_t size = std::min(run, end - first);
            const auto parts =
                ArrayXf::Map(reinterpret_cast<const float*>(channel + first), 2 * size);
            const float quick = parts.square().sum();
            power += std::isnormal(quick) ? quick : parts.cast<double>().square().sum();
            error += ArrayXf::Map(errors + first, size).sum();
        }
        all_errors += power > 0 ? error : 0;
        all_power += power;
    }
    return { all_errors, all_power };
}

std::optional<recorded_statistics> learn_recorded(const adaptive_spec& spec,
                                                  const gr_complex* symbols,
                                                  size_t count,
                                                  const std::vector<size_t>& frame_starts)
{
    channel_tracker tracker(array_spec(spec), false);
    link_tracker& link = tracker.links[0];

    for (size_t n = 0; n < count; n++) {
        tracker.take({ symbols }, n, place_among(frame_starts, n));
        link.pass();
    }
    // The first pass finds how fast the channel is, which tells the next how long to
    // average.
    statistics_learner learner(link.grid());
    std::shared_ptr<const link_model> model = link.model();
    for (int pass = 0; pass < 2 && model; pass++) {
        statistics_learner::link evidence = link.evidence(std::nullopt);
        evidence.dynamics = pass ? std::optional(model->dynamics) : std::nullopt;
        model = learner.learn({ evidence }, learning_aim::design)[0];
    }
    if (!model)
        return std::nullopt;
    link.adopt(model, update_reason::due);

    const channel_statistics& found = model->statistics;
    data_monitor data(link.grid());
    data.set_shape(between_pilots(link.grid(), found.noise_shape));
    // Fixed weights know no partner, so they must shut it out as they do noise.
    return recorded_statistics{ { found.prior.delays.begin(), found.prior.delays.end() },
                                { found.prior.powers.begin(), found.prior.powers.end() },
                                found.noise * found.noise_shape.mean() +
                                    found.partner.powers.sum(),
                                model->dynamics.spectrum.spread,
                                model->dynamics.spectrum.roughness,
                                link.report(data) };
}

} // namespace gr::pace
