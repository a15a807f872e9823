// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/link_tracker.h"

#include "estimation/learning/row_motion.h"

#include <algorithm>
#include <utility>

namespace gr::pace {
namespace {

// Squares of values beyond these leave single precision.
constexpr float largest_value = 1e18f, smallest_power = 1e-36f;
//! The same for screened values, whose usual size is 1. Sums of their squares must fit
//! too.
constexpr float largest_screened_power = 1e14f;
//! Before any prediction, a pilot with this many times the median power is left out.
constexpr double wild_power = 100;
//! While no signal is known, a row with this many times the usual power may be one.
constexpr double louder_row = 2;
//! Rows of mere noise that are kept, in case a weak signal is building up in them.
constexpr size_t rows_without_signal = 64;
//! In so many first rows, a surprise says more of what was learned than of the channel.
constexpr int64_t guessed_rows = 4;
//! Whole symbols that are kept for their data's sizes.
constexpr size_t kept_symbols = 16;
//! The noise's shape is checked after so many rows, for a change by this factor.
constexpr int64_t shape_rows = 32;
constexpr double shape_change = 3;
//! A channel that began in a fade is learned again once it has this many times that
//! power.
constexpr double outgrown_power = 4;
//! So is a mode with this many times its own, which Rayleigh fading gives once in 10^6
//! looks.
constexpr double outgrown_mode_power = 14;
//! The expected error is the mean over this many of the newest symbols, at most.
constexpr size_t judged_symbols = 128;
//! Averages over time taper off towards the present, and hide a new path for so many
//! pilot cycles.
constexpr int hidden_cycles = 16;
//! Rows' worth of weight that learning's noise has against later residuals.
constexpr double learned_noise_rows = 8;
//! In nepers. Rows whose gains are this close have no step between them.
constexpr double same_gain = 0.1;
//! Over fewer Doppler cycles, the mean power is no better known than the present one.
constexpr double steady_cycles = 1;
//! Of the squared turn at the Doppler shift, what fading gives the phase. Jakes's
//! spectrum gives a quarter, but a fitted shift errs on the fast side.
constexpr double hidden_phase_share = 1.0 / 6;

bool is_readable(gr_complex value)
{
    return std::abs(value.real()) + std::abs(value.imag()) < largest_value;
}

bool is_audible(gr_complex value)
{
    return is_readable(value) && squared(value) > smallest_power;
}

} // namespace

link_tracker::link_tracker(const pilot_grid& grid)
    : d_grid(grid),
      d_despreader(grid.spec),
      d_kept(common_step(d_grid.pilot_carriers) > 1 ? kept_symbols : 0),
      d_screen(d_grid),

      d_uncertainty(judged_symbols)
{
    for (const symbol_pilots& pilots : d_grid.spec.rows)
        d_inverse_pilots.push_back(
            ArrayXcf::Map(pilots.values.data(), pilots.values.size())
                .cast<wide_complex>()
                .inverse()
                .cast<gr_complex>());
}

link_tracker::news link_tracker::begin_symbol(const gr_complex* symbol, bool starts_frame)
{
    if (starts_frame)
        d_position = 0;
    d_time++;
    const bool starts_slot = d_grid.starts_slot(d_position);
    d_follows_boundary |= starts_frame || starts_slot;
    d_screen->motion.advance();
    if (d_notes.size() > d_grid.spec.lookahead + judged_symbols)
        d_notes.pop_front();
    symbol_note& note = d_notes.emplace_back(d_last_pilots);
    note.time = d_time;
    note.row = d_grid.row(d_position++);
    note.is_disturbed = false;
    note.is_boundary = starts_frame || starts_slot;
    note.starts_afresh = starts_slot && d_grid.spec.precoder.bundle_blocks;
    d_waiting++;
    if (d_filter) {
        d_filter->advance(1);
        d_filter->renew(note.starts_afresh);
    }

    symbol = d_despreader.take(symbol, note.row, starts_frame);
    if (d_grid.comb_of(note.row) >= 0)
        return take_pilots(symbol, note);
    if (note.is_silent) {
        note.is_silent = std::none_of(
            d_grid.spec.carriers.begin(), d_grid.spec.carriers.end(), [&](int carrier) {
                return is_audible(symbol[d_grid.bin_of(carrier)]);
            });
    }
    return { };
}

void link_tracker::end_symbol()
{
    symbol_note& note = d_notes.back();
    if (d_grid.comb_of(note.row) >= 0)
        d_last_pilots = note;
    note.awaits_pilots = d_follows_boundary;
    note.factor = d_screen->motion.now;
    note.uncertainty =
        d_screen->motion.uncertainty() + hidden_error(d_time - d_last_pilots.time);
    if (!note.is_disturbed)
        note.noise = d_screen->noise();
    if (!note.is_gap && !note.awaits_pilots && d_row_count > learned_noise_rows)
        d_uncertainty.add(note.uncertainty);
    if (d_filter && d_filter->marks() < d_waiting)
        d_filter->mark();
}

double link_tracker::hidden_error(double symbols) const
{
    const double radians = two_pi * d_statistics.speed.doppler;
    double error =
        hides_phase_rate() ? hidden_phase_share * square(radians * symbols) : 0;
    if (d_modes && !d_grid.spec.despreading.empty()) {
        // Its own channel changes across the cells, and the other ports' leak in by as
        // much.
        const auto [in_time, in_frequency] = d_grid.spec.despreading_offset;
        const path_set& paths = d_statistics.paths;
        const double delay =
            (paths.powers * (paths.delays + motion().now.delay).square()).sum() /
            paths.powers.sum();
        error +=
            square(in_time) * (square(radians) + 2 * square(motion().steady.phase_rate)) +
            2 * square(two_pi * in_frequency / d_grid.spec.fft_len) * delay;
    }
    return error;
}

void link_tracker::give(symbol_estimate& into)
{
    symbol_note& note = into.note = d_notes[d_notes.size() - d_waiting--];
    into.modes = d_modes;
    into.usual_noise = d_statistics.noise;
    into.partner_power = d_statistics.partner.powers.sum();
    if (d_filter)
        d_filter->take_oldest(into.belief);
    // A declared precoder's risk is in the modes' own variance.
    if (note.awaits_pilots && !d_grid.spec.precoder.bundle_blocks &&
        d_screen->boundaries_jump())
        note.uncertainty = unrelated;
    if (!d_grid.spec.row_cycles.empty())
        note.factor.phase += two_pi * d_grid.spec.row_cycles[note.row];
}

void link_tracker::drop_waiting()
{
    d_position -= std::min<uint64_t>(d_waiting, d_position);
    for (symbol_estimate unwanted; d_waiting;)
        give(unwanted);
}

void link_tracker::forget()
{
    if (before_break)
        before_break(d_time);
    d_rows.clear();
    d_sync_rows = d_row_count = 0;
    d_screen.emplace(d_grid);
    d_changes.restart();
    d_statistics = { };
    d_modes.reset();
    d_filter.reset();
}

link_tracker::reading link_tracker::read(const gr_complex* symbol, pilot_row& into) const
{
    const size_t row = d_notes.back().row;
    const std::vector<int>& bins = d_grid.spec.rows[row].bins;
    if (std::none_of(
            bins.begin(), bins.end(), [&](int bin) { return is_audible(symbol[bin]); }))
        return reading::silent;
    into.values.resize(bins.size());
    for (size_t i = 0; i < bins.size(); i++)
        into.values[i] = symbol[bins[i]];
    if (!(ArrayXf::Map(reinterpret_cast<float*>(into.values.data()), 2 * bins.size())
              .abs()
              .sum() < largest_value))
        into.values = into.values.unaryExpr(
            [](gr_complex value) { return is_readable(value) ? value : NAN; });
    turn(into.values, d_inverse_pilots[row], 1);
    common_factor known = d_screen->motion.now;
    if (!d_grid.spec.row_cycles.empty())
        known.phase += two_pi * d_grid.spec.row_cycles[row];
    delay_by(into.values,
             d_grid.combs[into.comb].carriers,
             -known.delay,
             d_grid.spec.fft_len,
             (known * -1).gain());
    if (d_rows.empty())
        return into.values.isFinite().any() ? reading::sound : reading::silent;

    const ArrayXf powers = powers_of(into.values);
    const Index loud = (powers > largest_screened_power).count();
    if (2 * loud > powers.size() || !(powers > 1 / largest_screened_power).any())
        return reading::off_scale;
    if (loud)
        into.values =
            (powers > largest_screened_power).select(gr_complex(NAN), into.values);
    return reading::sound;
}

//! NaN on the pilots alone says that they were not sent, though the channel goes on.
bool link_tracker::are_pilots_withheld(const gr_complex* symbol, size_t row) const
{
    const std::vector<int>& bins = d_grid.spec.rows[row].bins;
    const std::vector<int>& carriers = d_grid.spec.carriers;
    const auto is_nan = [&](int bin) { return std::isnan(symbol[bin].real()); };
    return std::all_of(bins.begin(), bins.end(), is_nan) &&
           !std::all_of(carriers.begin(), carriers.end(), [&](int carrier) {
               return is_nan(d_grid.bin_of(carrier));
           });
}

link_tracker::news link_tracker::take_pilots(const gr_complex* symbol, symbol_note& note)
{
    news found;
    pilot_row row;
    row.time = d_time;
    row.layout_row = note.row;
    row.comb = d_grid.comb_of(note.row);
    row.is_sync_word = note.row < size_t(d_grid.spec.n_sync_words);
    row.follows_boundary = d_follows_boundary;
    reading state = read(symbol, row);
    // Once is a fault, and twice a new scale.
    if (std::exchange(d_was_off_scale, state == reading::off_scale) &&
        state == reading::off_scale) {
        forget();
        found.has_forgotten = true;
        state = read(symbol, row);
    }
    note.is_gap = note.is_silent = state != reading::sound;
    if (state == reading::silent && are_pilots_withheld(symbol, note.row)) {
        note.is_silent = false;
        return found;
    }
    if (note.is_silent) {
        d_events.add_silence();
        return found;
    }
    std::optional<update_reason> alarm =
        d_filter ? screen(row, note) : take_first_pilots(row);
    if (note.is_gap)
        return found;
    d_follows_boundary = false;
    remember(std::move(row), symbol);
    if (!alarm && d_modes && d_row_count % shape_rows == 0) {
        const ArrayXd ratio = d_screen->carrier_noise.shape(d_statistics.passband) /
                              d_statistics.noise_shape;
        if ((ratio > shape_change || ratio < 1 / shape_change).any())
            alarm = update_reason::misfit;
    }
    if (!alarm && d_modes && has_outgrown_profile())
        alarm = update_reason::outgrown;
    found.has_row = true;
    found.alarm = alarm;
    return found;
}

//! One pilot symbol in each slot, and a new phase for each, leave no way to see it turn.
bool link_tracker::hides_phase_rate() const
{
    const precoding& precoder = d_grid.spec.precoder;
    return precoder.slot_len && !precoder.bundle_blocks &&
           d_grid.pilot_interval >= precoder.slot_len && d_screen->boundaries_jump();
}

bool link_tracker::has_outgrown_profile()
{
    const ArrayXd powers = d_filter->now().mean.array().abs2();
    return powers.maxCoeff() > outgrown_mode_power ||
           (d_looks < few_looks && (d_modes->powers() * powers).sum() >
                                       outgrown_power * d_modes->powers().sum());
}

//! With no prediction to hold them against.
std::optional<update_reason> link_tracker::take_first_pilots(pilot_row& row)
{
    ArrayXcd values = row.values.isFinite().select(row.values, 0).cast<wide_complex>();
    const double typical = median(values.abs2());
    for (Index i = 0; i < values.size(); i++) {
        if (!std::isfinite(std::abs(row.values[i])) ||
            (typical > 0 && std::norm(values[i]) > wild_power * typical))
            values[i] = i ? values[i - 1] : 0;
    }
    double power = values.abs2().mean();
    motion_tracker& motion = d_screen->motion;
    const bool is_louder =
        !d_rows.empty() && power > louder_row * d_screen->noise() *
                                       chance_power(values.size(), one_in_100_000);
    if ((d_rows.empty() || is_louder) && power > 0) {
        d_rows.clear();
        d_sync_rows = 0;
        values /= std::sqrt(power);
        motion.now.log_gain += std::log(std::exchange(power, 1)) / 2;
        motion.doubt_rate();
        d_screen->set_noise(1, values.size());
    }
    row.values = values.cast<gr_complex>();
    row.removed = motion.now;
    row.soft_delay = motion.soft_delay;
    row.noise = d_screen->noise();
    return is_louder ? std::optional(update_reason::new_channel) : std::nullopt;
}

std::optional<update_reason> link_tracker::screen(pilot_row& row, symbol_note& note)
{
    const double noise = d_screen->noise();
    const screening found = d_screen->take(row, *d_modes, *d_filter);
    d_events.add(found, row);
    if ((note.is_gap = found.is_gap))
        return std::nullopt;
    note.is_disturbed = found.is_disturbed;
    note.noise = std::max(found.noise, noise);
    if (row.follows_boundary && d_grid.spec.precoder.bundle_blocks)
        row.renewal = 1;
    // Symbols that still wait get their share of a wander that has built up over them.
    for (size_t n = d_notes.size() - d_waiting; n + 1 < d_notes.size(); n++) {
        const double share =
            double(d_notes[n].time - d_last_pilots.time) / (d_time - d_last_pilots.time);
        if (share > 0) {
            d_notes[n].factor += found.wander * share;
            d_notes[n].uncertainty *= 1 - share;
        }
    }
    std::optional<update_reason> alarm = d_changes.update(found, row, d_screen->noise());
    if (alarm == update_reason::new_channel && d_row_count < guessed_rows)
        alarm = update_reason::new_paths;
    if (const auto change = d_changes.take_noise_change())
        d_screen->set_noise(d_screen->noise() *
                                std::max(change->value(), path_fit::least_noise),
                            change->weight());
    const double floor = path_fit::least_noise * d_statistics.paths.powers.sum();
    if (d_screen->noise() < floor)
        d_screen->set_noise(floor, row.values.size());
    return alarm;
}

void link_tracker::remember(pilot_row row, const gr_complex* symbol)
{
    const size_t capacity = d_modes ? d_grid.spec.history_rows : rows_without_signal;
    d_sync_rows += row.is_sync_word;
    d_rows.push_back(std::move(row));
    while (d_rows.size() > capacity) {
        // Sync words say far more than the rows between them, so they may fill half.
        const auto oldest =
            std::find_if(d_rows.begin(), d_rows.end(), [&](const pilot_row& each) {
                return !each.is_sync_word || 2 * d_sync_rows > capacity;
            });
        d_sync_rows -= oldest->is_sync_word;
        d_rows.erase(oldest);
    }
    if (!d_kept.empty()) {
        kept_symbol& slot = d_kept[d_row_count % d_kept.size()];
        slot.time = d_time;
        slot.row = d_notes.back().row;
        slot.bins.assign(symbol, symbol + d_grid.spec.fft_len);
    }
    d_row_count++;
}

bool link_tracker::can_learn() const
{
    return !d_rows.empty() &&
           d_rows.back().time > std::min(d_learned_at, d_time - d_grid.spec.cycle);
}

void link_tracker::refer_to(double delay)
{
    const common_factor change{ 0, 0, delay - d_screen->motion.now.delay };
    if (change.delay == 0)
        return;
    for (pilot_row& row : d_rows)
        take_out(d_grid, row, change);
    d_screen->motion.now += change;
    d_is_referred_anew = true;
}

statistics_learner::link link_tracker::evidence(std::optional<update_reason> own_alarm)
{
    d_asked_since = d_profile_since;
    if (d_modes && (own_alarm == update_reason::new_paths ||
                    own_alarm == update_reason::new_channel)) {
        // What was taken for their noise is what must now be learned.
        const size_t count =
            std::clamp<size_t>(d_changes.new_path_rows(), 1, d_rows.size());
        for (auto row = d_rows.end() - count; row != d_rows.end(); row++)
            row->noise = d_screen->noise();
        pilot_row& first = *(d_rows.end() - count);
        first.renewal = 1;
        d_hurried_until = d_time + hidden_cycles * d_grid.spec.cycle;
        if (own_alarm == update_reason::new_channel) {
            d_asked_since = first.time;
            if (before_break)
                before_break(first.time);
        }
    }
    const ArrayXd passband =
        d_modes ? d_statistics.passband : ArrayXd::Ones(d_grid.band.width());
    return { d_grid,
             d_rows,
             d_kept,
             d_screen->carrier_noise.shape(passband),
             d_modes && d_row_count > learned_noise_rows
                 ? std::optional(d_screen->noise())
                 : std::nullopt,
             d_screen->motion.steady,
             d_asked_since };
}

statistics_learner::link link_tracker::evidence_as_received()
{
    const common_factor now{ d_rows.back().removed.log_gain, 0, 0 };
    for (pilot_row& row : d_rows)
        take_out(d_grid, row, now - row.removed);
    d_screen->motion.now = now;
    return {
        d_grid, d_rows, d_kept, d_statistics.noise_shape, std::nullopt, std::nullopt
    };
}

//! The signal has gone, or never was one. Noise is all that the newest row can be.
void link_tracker::lose_signal()
{
    d_modes.reset();
    d_filter.reset();
    d_screen->set_noise(d_rows.back().values.abs2().mean() + 1 / largest_screened_power,
                        d_rows.back().values.size());
}

void link_tracker::adopt(std::optional<filter_update>& learned, update_reason reason)
{
    d_changes.restart();
    d_learned_at = d_time;
    d_looks = learned ? learned->looks : 0;
    symbol_note& note = d_notes.back();
    const bool has_moved = std::exchange(d_is_referred_anew, false);
    if (!learned) {
        note.is_disturbed = false;
        if (d_modes && (reason == update_reason::due || has_moved)) {
            if (before_break && !has_moved)
                before_break(d_time);
            lose_signal();
        }
        return;
    }
    filter_update& update = *learned;
    const bool is_first = !d_modes;
    d_profile_since = d_asked_since;
    d_statistics = std::move(update.statistics);
    d_modes = std::move(update.modes);
    if (hides_phase_rate())
        update.motion.phase_rate = 0;
    // The link that has asked to learn may have had pilots since this one.
    const double since_row = d_time - d_rows.back().time;
    d_screen->motion.now +=
        update.motion.over(since_row) - d_screen->motion.steady.over(since_row);
    d_screen->motion.adopt(update.motion, update.undid_corrections && !is_first);
    d_screen->set_noise(d_statistics.noise,
                        std::min<double>(d_rows.size() / 2.0, learned_noise_rows) *
                            d_rows.back().values.size());
    d_report = describe(d_grid,
                        d_statistics,
                        d_screen->motion.now,
                        update.motion,
                        power_since_gain_step());
    d_report["symbol"] = d_time;
    replay(update);
    note.is_disturbed &= d_rows.back().noise > louder_row * d_screen->noise();
}

//! Over that of all rows. A click can pass for a gain step, after which a steady channel
//! seems that much weaker, and the profile's power is no longer the present one.
double link_tracker::power_since_gain_step() const
{
    if (d_statistics.speed.doppler * (d_rows.back().time - d_rows.front().time) >
        steady_cycles)
        return 1;
    double all = 0, since = 0;
    size_t count = 0;
    for (size_t age = 0; age < d_rows.size(); age++) {
        const pilot_row& row = d_rows[d_rows.size() - 1 - age];
        all += row.values.abs2().mean() -
               row.noise * d_grid.combs[row.comb].powers.inverse().mean();
        if (count == age &&
            std::abs(row.removed.log_gain - d_rows.back().removed.log_gain) < same_gain) {
            since = all;
            count++;
        }
    }
    const bool is_known = count >= learned_noise_rows && since > 0 && all > 0;
    return is_known ? since / count / (all / d_rows.size()) : 1;
}

//! Runs a new filter up to the present, and finds its expected error on the way.
void link_tracker::replay(const filter_update& update)
{
    const size_t lookahead = d_grid.spec.lookahead;
    fading_filter& filter =
        d_filter.emplace(d_modes->size(), d_statistics.speed, lookahead);
    // A young filter is still improving, so only its newest symbols speak for the next.
    const size_t judged =
        std::clamp<size_t>(std::min((d_time - d_rows.front().time) / 4,
                                    (d_time - update.rows.front()->time) / 2),
                           1,
                           judged_symbols);
    const size_t first_note =
        d_notes.size() -
        std::min(d_notes.size(), std::max(d_waiting, judged + lookahead));
    int64_t time = std::min(update.rows.front()->time, d_notes[first_note].time);
    size_t next_row = 0;
    const pilot_row* last = update.rows.front();
    const auto run_to = [&](int64_t end, bool starts_afresh) {
        for (; next_row < update.rows.size() && update.rows[next_row]->time <= end;
             next_row++) {
            last = update.rows[next_row];
            filter.advance(last->time - std::exchange(time, last->time));
            // Where notes are gone through, they have begun a declared slot already.
            if (!d_grid.spec.precoder.bundle_blocks || !last->follows_boundary ||
                starts_afresh)
                filter.renew(last->renewal);
            if (last->flattening)
                filter.restart(d_modes->flattened(last->flattening));
            const mode_update seen(*d_modes,
                                   d_modes->seen_by(last->comb),
                                   filter.now(),
                                   update.projected[next_row],
                                   last->noise);
            filter.observe(seen.shift, seen.variance);
        }
    };
    run_to(d_notes[first_note].time - 1, true);

    running_mean error(judged_symbols);
    mode_belief belief;
    for (size_t n = first_note; n < d_notes.size(); n++) {
        symbol_note& note = d_notes[n];
        filter.advance(note.time - std::exchange(time, note.time));
        const bool has_begun =
            n == first_note &&
            (note.awaits_pilots ||
             (next_row < update.rows.size() && update.rows[next_row]->time == note.time &&
              update.rows[next_row]->follows_boundary));
        filter.renew(note.starts_afresh ||
                     (has_begun && d_grid.spec.precoder.bundle_blocks));
        run_to(note.time, false);
        note.factor = last->removed;
        note.factor += update.motion.over(note.time - last->time);
        filter.mark();
        // Those that wait stay marked.
        while (filter.marks() > (n + 1 < d_notes.size() ? lookahead : d_waiting)) {
            const symbol_note& given = d_notes[n + 1 - filter.marks()];
            filter.take_oldest(belief);
            if (!given.is_gap && !given.awaits_pilots)
                error.add((d_modes->powers() * belief.variance).sum());
        }
    }
    if (error.weight() == 0)
        error.add((d_modes->powers() * filter.now().variance).sum());
    const double power = d_modes->powers().sum() + d_modes->left_out();
    d_report["expected_nmse_db"] =
        10 *
        std::log10((error.value() + d_modes->left_out()) / power + d_uncertainty.value());
}

channel_report link_tracker::report(const data_monitor& data) const
{
    channel_report made = d_report;
    if (!made.empty()) {
        made["events"] = d_events.counts();
        made["interfered_carriers"] = data.interfered_carriers();
        made["warnings"] =
            d_modes ? d_events.warnings(
                          d_grid, d_statistics, data, d_screen->boundaries_jump())
                    : std::vector<std::string>{ "The pilots no longer show a signal." };
    }
    return made;
}

double link_tracker::hand_over_drift()
{
    // The rows are steady already, and will stay so with no drift left to take out.
    return std::exchange(d_screen->motion.steady.drift, 0);
}

} // namespace gr::pace
