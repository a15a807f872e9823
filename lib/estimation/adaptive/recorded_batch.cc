// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/recorded_batch.h"

#include "estimation/adaptive/change_placement.h"
#include "estimation/adaptive/check/lasting_miss.h"
#include "estimation/adaptive/estimate_writer.h"
#include "estimation/data_aided/data_stage.h"

namespace gr::pace {
namespace {

//! So many grids give each path's power within half a decibel.
const size_t most_learned_grids = getenv("MG") ? atoi(getenv("MG")) : 64;
//! Fading gives a grid between these multiples of the usual power. The rest is its gain.
constexpr double deepest_grid_fade = 0.25, highest_grid_peak = 2;
//! A grid has a noise of its own if that gains this log-likelihood.
constexpr double own_noise_penalty = 5;
//! Each pass over a grid starts with the noise that the last one measured.
constexpr int most_passes = 3;

frame_place place_in_grid(const std::vector<size_t>& frame_starts, size_t symbol)
{
    return symbol ? place_among(frame_starts, symbol) : frame_place::starts_grid;
}

//! Has the tracker learn from the first symbols of grids from all over the batch.
void learn_from(const std::vector<batch_grid>& grids,
                size_t count,
                const std::vector<size_t>& frame_starts,
                channel_tracker& tracker)
{
    const pilot_grid& pilots = tracker.grids[0];
    const size_t chosen = std::min(grids.size(), most_learned_grids);
    const size_t least = pilots.spec.n_sync_words + 2 * pilots.spec.cycle,
                 fitting = pilots.spec.history_rows * pilots.pilot_interval / chosen;
    for (size_t n = 0; n < chosen; n++) {
        const batch_grid& own = grids[(2 * n + 1) * grids.size() / (2 * chosen)];
        for (size_t symbol = 0; symbol < std::min(count, std::max(least, fitting)); symbol++) {
            tracker.take(own.antennas, symbol, place_in_grid(frame_starts, symbol));
            for (link_tracker& link : tracker.links)
                link.pass();
        }
    }
    tracker.catch_up();
}

//! Smooths one link's grids, each from its own pilots and a model that no longer changes.
class grid_smoother
{
public:
    explicit grid_smoother(const link_tracker& learned)
        : d_grid(learned.grid()),
          d_model(learned.model()),
          d_reader(d_grid),
          d_check(d_grid)
    {
        if (d_model)
            d_usual = learned.history().back().removed.log_gain;
    }

    pool::deque<symbol_estimate>&
    smooth(const gr_complex* symbols, size_t count, const std::vector<size_t>& frame_starts)
    {
        read(symbols, count, frame_starts);
        d_settled.clear();
        d_settled.resize(count);
        if (!d_model) {
            for (size_t n = 0; n < count; n++)
                static_cast<received_symbol&>(d_settled[n]) = d_received[n];
            return d_settled;
        }
        const double log_gain = own_log_gain();
        // Noise is more often the receiver's than in step with the signal.
        double noise = d_model->statistics.noise * std::exp(2 * (d_usual - log_gain));
        const double power = d_model->modes->powers().sum();
        for (int pass = 1;; pass++) {
            noise = std::clamp(noise, least_noise * power, power / least_noise);
            link_filter filter(
                d_grid, d_model, d_received[0].time, { log_gain }, link_filter::reach::two_sided, noise);
            if (const std::optional<double> other = run(filter, noise); other && pass < most_passes) {
                noise = *other;
                continue;
            }
            for (symbol_estimate& each : d_settled)
                filter.give(each);
            break;
        }
        d_check.correct(d_settled.begin(), d_settled.end());
        add_lasting_misses(d_grid, d_settled.begin(), d_settled.end());
        place_changes(d_grid, symbols, d_received[0].time, d_settled, 0);
        return d_settled;
    }

private:
    void read(const gr_complex* symbols, size_t count, const std::vector<size_t>& frame_starts)
    {
        d_received.clear();
        boundary follows = boundary::none;
        for (size_t n = 0; n < count; n++) {
            const gr_complex* symbol = symbols + n * d_grid.spec.fft_len;
            received_symbol& own = d_received.emplace_back(
                d_reader.read(symbol, place_in_grid(frame_starts, n)));
            own.follows = follows = std::max(follows, own.starts);
            follows = own.pilots ? boundary::none : follows;
        }
    }

    //! From the first pilots, as screening follows the gain from there.
    double own_log_gain() const
    {
        for (const received_symbol& each : d_received) {
            if (!each.pilots)
                continue;
            const ArrayXd powers = each.pilots->cast<wide_complex>().abs2();
            const double usual = d_model->statistics.paths.powers.sum(),
                         ratio = powers.isFinite().select(powers, 0).mean() /
                                 std::exp(2 * d_usual) / usual,
                         loudest = highest_grid_peak * (1 + d_model->statistics.noise / usual);
            if (ratio > 0)
                return d_usual +
                       std::log(ratio / std::clamp(ratio, deepest_grid_fade, loudest)) / 2;
        }
        return d_usual;
    }

    //! Returns the noise of the first pilots, if it is clearly not what was assumed.
    std::optional<double> run(link_filter& filter, double assumed) const
    {
        constexpr double enough_freedom = 1000;
        double energy = 0, freedom = 0;
        for (const received_symbol& each : d_received) {
            const std::optional<filtered_symbol> seen = filter.step(each, true);
            if (seen && seen->found.kind != finding::gap && freedom < enough_freedom &&
                d_grid.is_dense(each.comb) && !seen->found.shows_new_paths) {
                energy += seen->found.measured_noise * seen->found.freedom;
                freedom += seen->found.freedom;
            }
        }
        if (energy > 0 && freedom >= 2 &&
            power_evidence(energy / freedom / assumed, freedom) > own_noise_penalty)
            return energy / freedom;
        return std::nullopt;
    }

    const pilot_grid& d_grid;
    const std::shared_ptr<const link_model> d_model;
    double d_usual = 0; //!< the log gain that the model has out
    pilot_reader d_reader;
    residual_check d_check;
    std::vector<received_symbol> d_received;
    pool::deque<symbol_estimate> d_settled;
};

} // namespace

channel_report estimate_batch(const array_spec& spec,
                              const std::vector<batch_grid>& grids,
                              size_t count,
                              const std::vector<size_t>& frame_starts)
{
    if (grids.empty() || count == 0)
        return { };
    channel_tracker tracker(spec, false);
    learn_from(grids, count, frame_starts, tracker);
    std::deque<grid_smoother> smoothers(tracker.links.begin(), tracker.links.end());
    estimate_writer writer(spec);
    writer.follow(tracker);
    std::optional<data_stage> data;
    std::vector<data_stage::from_pilots> for_data;
    if (!spec.constellation.empty()) {
        data.emplace(spec);
        writer.on_written = [&](size_t, const auto& each) { for_data.push_back(each); };
    }
    std::vector<pool::deque<symbol_estimate>*> settled(smoothers.size());
    for (const batch_grid& own : grids) {
        for (size_t link = 0; link < smoothers.size(); link++)
            settled[link] = &smoothers[link].smooth(
                own.antennas[link / tracker.grids.size()], count, frame_starts);
        writer.start(own.antennas, own.out);
        for (size_t n = 0; n < count; n++) {
            for (size_t link = 0; link < smoothers.size(); link++)
                writer.next(link) = std::move((*settled[link])[n]);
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

} // namespace gr::pace
