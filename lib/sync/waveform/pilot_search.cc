// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/pilot_search.h"

#include "sync/vector_math.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace gr::pace {
namespace {

//! Of each sort, in a run. So many rank the hypotheses well below 0 dB.
constexpr size_t most_pairs = 2048, fewest_pairs_of_a_symbol = 16;
//! A first look takes symbols until it has this many pairs.
constexpr size_t key_pairs = 96;
//! Noise passes the first for about one candidate in ten. With all its pairs, a first
//! look can ask for the second, which is half of what 0 dB gives.
constexpr double promising_score = 5, key_score = 9;
//! Of the best score. The products are too rough to choose among those above it.
constexpr double close_score = 0.7;

//! The symbols after which the pilots repeat, whatever the prefixes do.
int pilot_period(const waveform& signal, int choices)
{
    const auto rows = signal.rows.end() - choices;
    int period = 1;
    while (choices % period || !std::equal(rows + period, signal.rows.end(), rows))
        period++;
    return period;
}

} // namespace

pilot_search::pilot_search(const waveform& signal, int64_t first, int choices, int count)
    : d_signal(signal),
      d_first(first),
      d_choices(choices),
      d_period(pilot_period(signal, choices)),
      // The fraction that the prefix gives may be off by a little.
      d_reach(std::min<int>(signal.max_cfo + 0.6, signal.fft_len / 2)),
      d_shifts((2 * d_reach + 8) / 8 * 8),
      d_fft(signal.fft_len),
      d_edges(signal.is_used),
      d_symbols(count),
      d_spectrum(signal.fft_len)
{
    std::iota(d_symbols.begin(), d_symbols.end(), 0);
    find_pairs(d_period + count - 1);
    choose_key_symbols();
    for (int symbol = 0; symbol < count; symbol++)
        d_work += double(d_pairs[symbol].size()) * d_period * d_shifts;
}

void pilot_search::find_pairs(int positions)
{
    size_t with_pilots = 0;
    for (const int symbol : d_symbols)
        with_pilots += d_signal.pilots_at(d_first + symbol).size();
    const size_t most =
        std::max(most_pairs / std::max<size_t>(with_pilots, 1), fewest_pairs_of_a_symbol);
    // By the distance in carriers, and then in samples.
    std::map<std::pair<int, int64_t>, int> groups;
    const auto group_of = [&](int carriers, int64_t samples) {
        const auto [found, is_new] =
            groups.try_emplace({ carriers, samples }, groups.size());
        if (is_new)
            d_groups.push_back({ carriers, 0, carrier_values(d_shifts) });
        return found->second;
    };
    std::vector<std::pair<int, gr_complex>> latest(d_signal.ports * d_signal.fft_len,
                                                   { -1, 0.0f });
    // Ports that share cells have codes that differ from each pilot to the next.
    const size_t apart = std::lround(d_signal.sharing);
    d_pairs.resize(positions);
    for (int n = 0; n < positions; n++) {
        for (const pilot_set& set : d_signal.pilots_at(d_first + n)) {
            std::vector<pilot_pair> across, along;
            for (size_t i = 0; i < set.bins.size(); i++) {
                const int bin = set.bins[i];
                if (i >= apart && bin - set.bins[i - apart] ==
                                      int(apart) * d_signal.kinds[set.kind].spacing)
                    across.push_back({ bin,
                                       set.bins[i - apart],
                                       0,
                                       group_of(bin - set.bins[i - apart], 0),
                                       set.undo[i] * std::conj(set.undo[i - apart]) });
                auto& [when, undo] = latest[set.port * d_signal.fft_len + bin];
                if (when >= 0)
                    along.push_back({ bin,
                                      bin,
                                      n - when,
                                      group_of(0,
                                               d_signal.body(d_first + n) -
                                                   d_signal.body(d_first + when)),
                                      set.undo[i] * std::conj(undo) });
                when = n;
                undo = set.undo[i];
            }
            for (const std::vector<pilot_pair>* all : { &across, &along }) {
                const size_t kept = std::min(all->size(), most);
                for (size_t i = 0; i < kept; i++)
                    d_pairs[n].push_back((*all)[i * all->size() / kept]);
            }
        }
    }
}

void pilot_search::choose_key_symbols()
{
    std::vector<int> richest = d_symbols;
    // Those within a few pilots of each other stay in order, so that a burst's start
    // counts.
    const auto richness = [&](int symbol) {
        return std::ilogb(d_signal.pilot_count(d_first + symbol) + 0.5);
    };
    std::stable_sort(richest.begin(), richest.end(), [&](int a, int b) {
        return richness(a) > richness(b);
    });
    size_t pairs = 0;
    for (size_t n = 0; n < richest.size() && pairs < key_pairs; n++) {
        const std::vector<pilot_pair>& own = d_pairs[richest[n]];
        if (d_signal.pilot_count(d_first + richest[n]))
            d_key_symbols.push_back(richest[n]);
        pairs += std::count_if(own.begin(), own.end(), [&](const pilot_pair& pair) {
            return std::count(
                d_key_symbols.begin(), d_key_symbols.end(), richest[n] - pair.lag);
        });
    }
    d_key_score = std::clamp(key_score * pairs / key_pairs, promising_score, key_score);
}

bool pilot_search::is_promising(const antenna_samples& samples, const symbol_clock& clock)
{
    d_bin_powers.assign(d_signal.fft_len, 0.0f);
    for (const int symbol : d_key_symbols)
        transform(samples, clock, symbol);
    d_found.clear();
    score(0, d_key_symbols, samples.size());
    return std::any_of(d_found.begin(), d_found.end(), [&](const hypothesis& each) {
        return each.score > d_key_score;
    });
}

const std::vector<pilot_search::hypothesis>&
pilot_search::likeliest(const antenna_samples& samples, const symbol_clock& clock)
{
    d_bin_powers.assign(d_signal.fft_len, 0.0f);
    for (const int symbol : d_symbols)
        transform(samples, clock, symbol);
    d_found.clear();
    double best = 0;
    for (int choice = 0; choice < d_period; choice++) {
        score(choice, d_symbols, samples.size());
        for (const hypothesis& each : d_found)
            best = std::max(best, each.score);
        const double least = std::max(close_score * best, promising_score);
        d_found.erase(std::remove_if(
                          d_found.begin(),
                          d_found.end(),
                          [&](const hypothesis& each) { return !(each.score >= least); }),
                      d_found.end());
    }
    // These products cannot tell places apart that differ in their prefixes alone.
    for (size_t n = 0; n < d_found.size(); n++) {
        if (hypothesis later = d_found[n];
            (later.first += d_period) < d_first + d_choices)
            d_found.push_back(later);
    }
    d_edges.weigh(d_bin_powers, d_symbols.size());
    for (hypothesis& each : d_found)
        each.edges = d_edges.at(each.shift);
    std::stable_sort(d_found.begin(), d_found.end(), [](const auto& a, const auto& b) {
        return a.score + a.edges > b.score + b.edges;
    });
    return d_found;
}

std::optional<pilot_search::hypothesis> pilot_search::beyond_reach(const hypothesis& near,
                                                                   int spacing) const
{
    const int half = d_signal.fft_len / 2;
    std::optional<hypothesis> best;
    for (int shift = (near.shift + half) % spacing - half; shift < half;
         shift += spacing) {
        if (const double edges = d_edges.at(shift);
            std::abs(shift) > d_reach && (!best || edges > best->edges))
            best = { near.first, shift, near.score, edges };
    }
    return best;
}

//! Keeps the phases alone, so that no spur outweighs the pilots.
PACE_WIDE_VECTORS void pilot_search::transform(const antenna_samples& samples,
                                               const symbol_clock& clock,
                                               int symbol)
{
    const int size = d_signal.fft_len;
    d_phases.resize(d_symbols.size() * samples.size(), carrier_values(size + d_shifts));
    for (size_t antenna = 0; antenna < samples.size(); antenna++) {
        clock.at(d_signal, d_first + symbol)
            .transform(d_fft, size, samples[antenna], 0, d_spectrum.data());
        carrier_values& phases = d_phases[symbol * samples.size() + antenna];
        float *const real = &phases.real[d_reach], *const imag = &phases.imag[d_reach];
        constexpr float least_power = 1e-36f;
        PACE_EACH_CARRIER (i, size) {
            const float power = squared(d_spectrum[i]),
                        scale = 1 / std::sqrt(power + least_power);
            d_bin_powers[i] += power;
            real[i] = d_spectrum[i].real() * scale;
            imag[i] = d_spectrum[i].imag() * scale;
        }
        for (float* part : { real, imag }) {
            std::copy_n(part + size - d_reach, d_reach, part - d_reach);
            std::copy_n(part, std::min(d_reach, size), part + size);
        }
    }
}

PACE_WIDE_VECTORS void
pilot_search::add(const pilot_pair& pair, int symbol, size_t antennas)
{
    group_sums& group = d_groups[pair.group];
    float *const real = group.by_shift.real.data(), *const imag =
                                                        group.by_shift.imag.data();
    const float undo_real = pair.undo.real(), undo_imag = pair.undo.imag();
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        const carrier_values &a = d_phases[symbol * antennas + antenna],
                             &b = d_phases[(symbol - pair.lag) * antennas + antenna];
        const float *const a_real = &a.real[pair.bin], *const a_imag = &a.imag[pair.bin],
                           *const b_real = &b.real[pair.other_bin],
                           *const b_imag = &b.imag[pair.other_bin];
        PACE_EACH_CARRIER (i, d_shifts) {
            const float x = a_real[i] * b_real[i] + a_imag[i] * b_imag[i],
                        y = a_imag[i] * b_real[i] - a_real[i] * b_imag[i];
            real[i] += x * undo_real - y * undo_imag;
            imag[i] += x * undo_imag + y * undo_real;
        }
        group.count++;
    }
}

//! Adds a hypothesis for each shift.
void pilot_search::score(int choice, const std::vector<int>& symbols, size_t antennas)
{
    std::vector<bool> is_at_hand(d_symbols.size());
    for (const int symbol : symbols)
        is_at_hand[symbol] = true;
    for (const int symbol : symbols) {
        for (const pilot_pair& pair : d_pairs[choice + symbol]) {
            if (pair.lag <= symbol && is_at_hand[symbol - pair.lag])
                add(pair, symbol, antennas);
        }
    }
    const size_t first = d_found.size();
    for (int shift = -d_reach; shift <= d_reach && shift + d_reach < d_signal.fft_len;
         shift++)
        d_found.push_back({ d_first + choice, shift, 1, 0 });
    for (group_sums& group : d_groups) {
        if (group.count == 0)
            continue;
        // Neighbours' products turn with the delay, which lies near the guard. That sorts
        // out a Zadoff-Chu word, for which a shift is much like a delay.
        const float per_sample = 2 * M_PI * group.distance / d_signal.fft_len,
                    reach = per_sample * (d_signal.guard / 2.0f + d_signal.margin);
        const gr_complex centred = std::polar(1.0f, per_sample * d_signal.guard / 2),
                         edge = std::polar(1.0f, -reach);
        for (size_t i = 0; first + i < d_found.size(); i++) {
            const gr_complex sum = product(group.by_shift[i], centred),
                             past_edge =
                                 product({ sum.real(), std::abs(sum.imag()) }, edge);
            const float within = std::max(past_edge.real(), 0.0f);
            const bool is_outside =
                group.distance && reach < M_PI / 2 && past_edge.imag() > 0;
            d_found[first + i].score +=
                (is_outside ? within * within : squared(sum)) / group.count - 1;
        }
        group.count = 0;
        std::fill(group.by_shift.real.begin(), group.by_shift.real.end(), 0.0f);
        std::fill(group.by_shift.imag.begin(), group.by_shift.imag.end(), 0.0f);
    }
}

} // namespace gr::pace
