// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/link_tracker.h"

#include "estimation/adaptive/check/lasting_miss.h"

#include <algorithm>
#include <utility>

namespace gr::pace {
namespace {

//! Before any prediction, a pilot with this many times the median power is left out.
constexpr double wild_power = 100;
//! While no signal is known, a symbol with this many times the usual power may be one.
constexpr double louder_symbol = 2;
//! Symbols of mere noise that are kept, in case a weak signal is building up in them.
constexpr size_t history_without_signal = 64;
//! In so many first symbols, a misfit says more of what was learned than of the channel.
constexpr int64_t guessed_symbols = 4;
//! Whole symbols that are kept for what their data show of aliases.
constexpr int kept_cells = 1 << 13, fewest_kept = 16, most_kept = 64;
//! The noise's shape is checked after so many pilot symbols, for a change by this factor.
constexpr int64_t shape_interval = 32;
constexpr double shape_change = 3;
//! A channel that began in a fade is learned again once it has this many times that
//! power.
constexpr double outgrown_power = 4;
//! A replay finds the expected error from this many of the newest symbols, at most.
constexpr size_t judged_symbols = 128;
//! Averages over time taper off towards the present, and hide a new path for so many
//! pilot cycles.
constexpr int hidden_cycles = 16;
//! Residuals show each carrier's noise if the fit leaves them this share of the pilots.
constexpr double least_residual_freedom = 0.3;
//! Screening knows the noise after so many pilot symbols.
constexpr int64_t settling_symbols = 8;
//! Pilots with more noise than this share of the channel's power may be the wrong cells.
constexpr double lost_noise = 0.3;

} // namespace

link_tracker::link_tracker(const pilot_grid& grid, bool is_live)
    : d_grid(grid),
      d_is_live(is_live),
      d_reader(grid),
      d_whole_symbols(
          common_step(d_grid.pilot_carriers) > 1
              ? std::clamp(kept_cells / grid.spec.fft_len, fewest_kept, most_kept)
              : 0),
      d_carrier_noise(grid),
      d_check(grid)
{
}

link_tracker::news link_tracker::take(const gr_complex* symbol, frame_place place)
{
    received_symbol now = d_reader.read(symbol, place);
    d_time = now.time;
    now.follows = d_follows = std::max(d_follows, now.starts);

    news found;
    // Once is a fault, and twice a new scale.
    if (const bool is_off = now.pilots && is_off_scale(*now.pilots);
        now.pilots && std::exchange(d_was_off_scale, is_off) && is_off) {
        forget();
        found.has_forgotten = true;
    } else if (is_off) {
        d_reader.silence(now);
    }
    if (now.comb >= 0 && now.is_silent)
        d_status.add_gap(d_time);
    if (d_newest.size() > d_grid.spec.lookahead + judged_symbols)
        d_newest.pop_front();
    d_newest.push_back(now);
    d_waiting++;

    if (!d_filter) {
        found.alarm = now.pilots ? acquire(now) : std::nullopt;
    } else if (std::optional<filtered_symbol> filtered = d_filter->step(now, d_is_live)) {
        found.alarm = follow(now, std::move(*filtered));
    }
    if ((found.has_pilots = !d_history.empty() && d_history.back().time == d_time)) {
        d_follows = boundary::none;
        if (!d_whole_symbols.empty()) {
            kept_symbol& slot = d_whole_symbols[d_pilot_count % d_whole_symbols.size()];
            slot.time = d_time;
            slot.row = now.row;
            slot.bins.assign(symbol, symbol + d_grid.spec.fft_len);
        }
        d_pilot_count++;
    }
    return found;
}

//! Whether most are too loud, or all too faint, to be screened beside the history.
bool link_tracker::is_off_scale(const ArrayXcf& pilots) const
{
    if (d_history.empty())
        return false;
    const double gain = std::exp(2 * (d_filter ? d_filter->factor() : d_level).log_gain);
    const ArrayXf powers = powers_of(pilots);
    const float loudest = std::min<double>(gain * largest_screened_power,
                                           std::numeric_limits<float>::max());
    return 2 * (powers > loudest).count() > powers.size() ||
           !(powers > float(gain / largest_screened_power)).any();
}

//! Keeps pilots that there is no prediction to hold against.
std::optional<update_reason> link_tracker::acquire(const received_symbol& symbol)
{
    ArrayXcd values =
        symbol.pilots->isFinite().select(*symbol.pilots, 0).cast<wide_complex>() *
        std::exp(-d_level.log_gain);
    const double typical = median(values.abs2());
    for (Index i = 0; i < values.size(); i++) {
        if (!std::isfinite(std::abs((*symbol.pilots)[i])) ||
            (typical > 0 && std::norm(values[i]) > wild_power * typical))
            values[i] = i ? values[i - 1] : 0;
    }
    const double power = values.abs2().mean();
    const bool is_louder =
        !d_history.empty() &&
        power > louder_symbol * d_noise * chi2_limit(values.size(), one_in_100_000);
    if ((d_history.empty() || is_louder) && power > 0) {
        d_history.clear();
        values /= std::sqrt(power);
        d_level.log_gain += std::log(power) / 2;
        d_noise = 1;
    }
    pilot_symbol screened;
    static_cast<received_symbol&>(screened) = symbol;
    screened.values = values.cast<gr_complex>();
    screened.removed = d_level;
    screened.noise = screened.usual_noise = d_noise;
    screened.is_sync_word = symbol.row < size_t(d_grid.spec.n_sync_words);
    remember(std::move(screened));
    return is_louder ? std::optional(update_reason::new_channel) : std::nullopt;
}

std::optional<update_reason> link_tracker::follow(const received_symbol& symbol,
                                                  filtered_symbol filtered)
{
    const verdict& found = filtered.found;
    if (trace)
        trace(symbol, found);
    d_status.add(symbol, found);
    d_is_lost = found.kind == finding::gap ||
                found.noise > lost_noise * filtered.screened.channel_power;
    if (found.kind == finding::gap)
        return std::nullopt;
    // Quiet pilots that are all fitted show no noise, and the others would seem jammed.
    if (const double jammed = d_model->modes->seen_by(symbol.comb).interfered.size();
        d_grid.is_dense(symbol.comb) && jammed && std::round(found.freedom) <= jammed)
        d_carrier_noise.forget();
    else if (d_grid.is_dense(symbol.comb) && !found.shows_new_paths &&
             found.freedom > least_residual_freedom * found.values.size())
        d_carrier_noise.add(d_grid.combs[symbol.comb], found.residual, found.noise);

    std::optional<update_reason> alarm = d_changes.update(filtered);
    if (alarm == update_reason::new_channel && d_pilot_count < guessed_symbols)
        alarm = update_reason::new_paths;
    const channel_statistics& statistics = d_model->statistics;
    if (!alarm && (d_pilot_count + 1) % shape_interval == 0) {
        const ArrayXd ratio =
            d_carrier_noise.shape(statistics.passband) / statistics.noise_shape;
        if ((ratio > shape_change || ratio < 1 / shape_change).any())
            alarm = update_reason::misfit;
    }
    if (!alarm && (filtered.has_outgrown_mode ||
                   (d_model->looks < few_looks &&
                    filtered.screened.channel_power >
                        outgrown_power * d_model->modes->powers().sum())))
        alarm = update_reason::outgrown;
    remember(std::move(filtered.screened));
    return alarm;
}

void link_tracker::remember(pilot_symbol screened)
{
    const size_t capacity = d_model ? d_grid.spec.history_rows : history_without_signal;
    d_history.push_back(std::move(screened));
    // Sync words say far more than the symbols between them, so older ones are kept too.
    while (d_history.size() > capacity) {
        const auto oldest =
            std::find_if(d_history.begin(),
                         d_history.end(),
                         [](const pilot_symbol& each) { return !each.is_sync_word; });
        if (size_t(d_history.end() - oldest) > capacity)
            d_history.erase(oldest);
        else if (size_t(oldest - d_history.begin()) > capacity / 4)
            d_history.pop_front();
        else
            break;
    }
}

void link_tracker::estimate_unknown(const received_symbol& symbol,
                                    symbol_estimate& into) const
{
    into = { };
    static_cast<received_symbol&>(into) = symbol;
    into.factor = d_level;
    into.noise = d_noise;
}

void link_tracker::give(symbol_estimate& into)
{
    const received_symbol& symbol = d_newest[d_newest.size() - d_waiting--];
    if (!d_filter)
        return estimate_unknown(symbol, into);
    d_filter->give(into);
    d_check.correct(into);
    d_status.add_error(into);
}

received_symbol link_tracker::pass()
{
    if (symbol_estimate unwanted; d_filter && d_filter->waiting())
        d_filter->give(unwanted);
    return d_newest[d_newest.size() - d_waiting--];
}

void link_tracker::drop_waiting()
{
    d_reader.skip(-int64_t(d_waiting));
    while (d_waiting)
        pass();
}

void link_tracker::realign(int symbols)
{
    if (symbols == 0) {
        // The pilots show a channel after all, so a model that sees a gap is wrong.
        if (d_filter &&
            d_time - d_history.back().time > guessed_symbols * d_grid.pilot_interval)
            forget();
        return;
    }
    d_reader.skip(symbols);
    d_follows = boundary::packet;
    d_status.add_realignment(d_time);
    if (!d_filter)
        d_history.clear();
}

void link_tracker::forget()
{
    if (before_break)
        before_break(d_time);
    d_history.clear();
    d_pilot_count = 0;
    d_level = { };
    d_noise = 0;
    d_is_lost = true;
    d_carrier_noise.forget();
    d_changes = { };
    d_model.reset();
    d_filter.reset();
}

bool link_tracker::can_learn() const
{
    return !d_history.empty() &&
           d_history.back().time > std::min(d_learned_at, d_time - d_grid.spec.cycle);
}

statistics_learner::link link_tracker::evidence(std::optional<update_reason> own_alarm)
{
    d_asked_since = 0;
    if (d_model && own_alarm >= update_reason::new_paths) {
        d_hurried_until = d_time + hidden_cycles * d_grid.spec.cycle;
        if (own_alarm == update_reason::new_channel) {
            d_asked_since =
                (d_history.end() -
                 std::clamp<size_t>(d_changes.new_path_symbols(), 1, d_history.size()))
                    ->time;
            if (before_break)
                before_break(d_asked_since);
        }
    }
    statistics_learner::link given{ d_grid,
                                    d_history,
                                    d_whole_symbols,
                                    d_carrier_noise.shape(
                                        d_model ? d_model->statistics.passband
                                                : ArrayXd::Ones(d_grid.band.width())) };
    given.since = d_asked_since;
    if (d_model) {
        given.dynamics = d_model->dynamics;
        given.dynamics->sfo = d_filter->sfo();
        if (d_pilot_count > settling_symbols)
            given.noise = d_filter->noise();
    }
    return given;
}

void link_tracker::adopt(std::shared_ptr<const link_model> model, update_reason reason)
{
    d_changes = { };
    d_learned_at = d_time;

    if (model) {
        while (d_history.size() > 1 && d_history.front().time < d_asked_since)
            d_history.pop_front();
        d_history.front().removed = model->origin;
        d_model = std::move(model);
        replay();
    } else if (d_model && reason == update_reason::due) {
        // The signal has gone, or never was one. Noise is all that the newest pilots can
        // be.
        if (before_break && d_pilot_count > guessed_symbols)
            before_break(d_time);
        d_model.reset();
        d_filter.reset();
        d_history.erase(d_history.begin(), d_history.end() - 1);
        d_level = { d_history.back().removed.log_gain };
        d_noise = d_history.back().values.abs2().mean() + 1 / largest_screened_power;
        d_history.back().removed = d_level;
        d_is_lost = true;
    }
}

//! A filter that starts with the history, or at an earlier time.
std::unique_ptr<link_filter> link_tracker::filter_from(int64_t time,
                                                       link_filter::reach sides) const
{
    const pilot_symbol& oldest = d_history.front();
    const channel_dynamics& dynamics = d_model->dynamics;
    time = std::min(time, oldest.time);
    common_factor origin = oldest.removed;
    origin += common_factor{ 0, dynamics.phase.cfo, dynamics.sfo } * (time - oldest.time);
    return std::make_unique<link_filter>(
        d_grid, d_model, time, origin, sides, d_model->statistics.noise);
}

//! Steps over the history, and then over the newest symbols from `first` on.
template <typename Step>
void link_tracker::retrace(const pool::deque<received_symbol>& newest,
                           size_t first,
                           Step step) const
{
    const int64_t oldest = d_history.front().time;
    for (auto each = d_history.begin();
         each != d_history.end() && each->time < newest[first].time;
         each++)
        step(*each, false);
    for (size_t n = first; n < newest.size(); n++) {
        received_symbol symbol = newest[n];
        // What came before the history had another channel, or none.
        if (symbol.time < oldest)
            symbol.pilots.reset();
        step(symbol, true);
    }
}

void link_tracker::replay()
{
    const size_t lookahead = d_grid.spec.lookahead;
    // A young filter is still improving, so only its newest symbols speak for the next.
    const size_t judged =
        std::clamp<size_t>((d_time - d_history.front().time) / 4, 1, judged_symbols);
    const size_t first =
        d_newest.size() -
        std::min(d_newest.size(), std::max(d_waiting, judged + lookahead));
    d_filter = filter_from(d_newest[first].time, link_filter::reach::causal);
    d_status.restart_error(judged);
    pilot_symbols screened;
    symbol_estimate given;
    retrace(d_newest, first, [&](const received_symbol& symbol, bool is_newest) {
        if (auto filtered = d_filter->step(symbol, is_newest);
            filtered && filtered->found.kind != finding::gap)
            screened.push_back(std::move(filtered->screened));
        while (d_filter->waiting() > (symbol.time < d_time ? lookahead : d_waiting)) {
            d_filter->give(given);
            d_check.correct(given);
            d_status.add_error(given);
        }
    });
    if (!screened.empty())
        d_history = std::move(screened);
    d_status.describe(d_grid, d_model, d_history);
}

void link_tracker::smooth(const pool::deque<received_symbol>& symbols,
                          size_t count,
                          pool::deque<symbol_estimate>& into) const
{
    into.resize(into.size() + count);
    const auto first = into.end() - count;
    if (!d_model) {
        for (size_t n = 0; n < count; n++)
            estimate_unknown(symbols[n], first[n]);
        return;
    }
    const std::unique_ptr<link_filter> filter =
        filter_from(symbols.front().time, link_filter::reach::two_sided);
    retrace(symbols, 0, [&](const received_symbol& symbol, bool is_newest) {
        filter->step(symbol, is_newest && filter->waiting() < count);
    });
    for (size_t n = 0; n < count; n++)
        filter->give(first[n]);
    residual_check(d_grid).correct(first, into.end());
    add_lasting_misses(d_grid, first, into.end());
}

warning_set link_tracker::warnings(const data_monitor& data) const
{
    return d_status.warnings(d_time, d_filter.get(), data);
}

channel_report link_tracker::report(const data_monitor& data) const
{
    return d_status.report(d_time, d_history, d_filter.get(), data);
}

} // namespace gr::pace
