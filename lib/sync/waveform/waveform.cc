// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/waveform.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

namespace gr::pace {
namespace {

waveform_spec mirrored_spec(const waveform_spec& spec)
{
    waveform_spec mirrored = spec;
    for (int bin = 0; bin < spec.fft_len; bin++) {
        const int other = (spec.fft_len / 2 * 2 - bin) % spec.fft_len;
        mirrored.is_used[other] = spec.is_used[bin];
        for (size_t row = 0; row < spec.pilots.size(); row++) {
            for (size_t port = 0; port < spec.pilots[row].size(); port++)
                mirrored.pilots[row][port][other] =
                    std::conj(spec.pilots[row][port][bin]);
        }
    }
    return mirrored;
}

int commonest(const std::vector<int>& values)
{
    std::map<int, int> counts;
    int best = values[0];
    for (const int value : values) {
        if (const int times = ++counts[value]; times > counts[best])
            best = value;
    }
    return best;
}

int commonest_distance(const std::vector<int>& bins)
{
    std::vector<int> distances;
    for (size_t i = 1; i < bins.size(); i++)
        distances.push_back(bins[i] - bins[i - 1]);
    return commonest(distances);
}

//! A few pilots between those of a regular comb, as continual ones lie between scattered
//! ones, would give each path ghosts at every delay. Otherwise all of them count.
std::vector<int> teeth_of(const std::vector<int>& bins)
{
    // Fewer teeth need every pilot that there is.
    constexpr size_t fewest_teeth = 64;
    constexpr double least_share = 0.7;
    std::vector<int> all(bins.size()), regular, residues;
    std::iota(all.begin(), all.end(), 0);
    if (bins.size() < fewest_teeth)
        return all;
    const int spacing = commonest_distance(bins);
    for (const int bin : bins)
        residues.push_back(bin % spacing);
    const int residue = commonest(residues);
    std::copy_if(all.begin(), all.end(), std::back_inserter(regular), [&](int i) {
        return residues[i] == residue;
    });
    const double places = double(bins.back() - bins.front()) / spacing;
    return regular.size() >= least_share * std::max<double>(bins.size(), places) ? regular
                                                                                 : all;
}

} // namespace

waveform_spec with_joined_prefixes(waveform_spec spec)
{
    spec.repeats[0] = spec.prefixes[0] += std::exchange(spec.prefixes[1], 0);
    spec.repeats[1] = spec.prefixes[0] + spec.fft_len;
    return spec;
}

waveform::waveform(const waveform_spec& spec)
    : waveform(spec,
               std::unique_ptr<waveform>(new waveform(mirrored_spec(spec), nullptr)))
{
}

waveform::waveform(waveform_spec spec, std::unique_ptr<const waveform> mirrored)
    : waveform_spec(std::move(spec)),
      mirror(std::move(mirrored))
{
    ports = pilots[0].size();
    const size_t in_use =
        frame_len ? std::min<size_t>(frame_len, rows.size()) : rows.size();
    guard = *std::min_element(repeats.begin(), repeats.begin() + in_use);
    margin = guard / 2 + 2;
    width = std::find(is_used.rbegin(), is_used.rend(), true).base() -
            std::find(is_used.begin(), is_used.end(), true);

    int64_t end = 0;
    for (size_t position = 0; position < rows.size(); position++) {
        d_bodies.push_back(end + prefixes[position]);
        end = d_bodies.back() + fft_len;
        d_cycle_len += int(position) < n_sync_words ? 0 : prefixes[position] + fft_len;
    }
    symbol_len = double(d_cycle_len) / cycle();

    double sent = 0, cells = 0;
    for (const auto& row : pilots) {
        std::vector<pilot_set>& sets = d_sets.emplace_back();
        std::vector<bool> is_pilot(fft_len);
        for (int port = 0; port < ports; port++) {
            pilot_set set{ port, -1, { }, { }, { } };
            for (int bin = 0; bin < fft_len; bin++) {
                if (const gr_complex value = row[port][bin]; value != 0.0f) {
                    set.bins.push_back(bin);
                    set.undo.push_back(std::conj(value) / std::abs(value));
                    is_pilot[bin] = true;
                }
            }
            sent += set.bins.size();
            set.teeth = teeth_of(set.bins);
            std::vector<int> comb;
            for (const int tooth : set.teeth)
                comb.push_back(set.bins[tooth]);
            set.kind = comb.size() > 1 ? kind_of(comb) : -1;
            if (!set.bins.empty())
                sets.push_back(std::move(set));
        }
        cells += std::count(is_pilot.begin(), is_pilot.end(), true);
        std::vector<float>& data = d_data.emplace_back(fft_len);
        for (int bin = 0; bin < fft_len; bin++)
            data[bin] = is_used[bin] && !is_pilot[bin];
    }
    sharing = sent / cells;
    pilots = { };

    std::vector<int> first_seen(ports * fft_len, -1);
    int compared = 0;
    for (int position = 0; position < frame_len; position++) {
        for (const pilot_set& set : pilots_at(position)) {
            for (const int bin : set.bins) {
                int& first = first_seen[set.port * fft_len + bin];
                first = first < 0 ? position : first;
                compared += 4 * (position - first) >= frame_len;
            }
        }
    }
    pilots_show_clock = !frame_len || compared > 1;
}

bool waveform::has_aliases() const
{
    return std::any_of(kinds.begin(), kinds.end(), [&](const comb_kind& kind) {
        return fft_len <= kind.spacing * (guard + 2 * margin);
    });
}

int waveform::kind_of(const std::vector<int>& bins)
{
    comb_kind own{ 0, commonest_distance(bins), 0, int(bins.size()), 8 };
    for (const int bin : bins)
        own.step = std::gcd(own.step, bin - bins[0]);
    own.places = (bins.back() - bins.front()) / own.step + 1;
    // A power has twice the band of its amplitude.
    while (own.size < 2 * (own.places - 1))
        own.size *= 2;
    const auto is_near = [](int a, int b) {
        return 2 * std::max(a, b) <= 3 * std::min(a, b);
    };
    for (size_t kind = 0; kind < kinds.size(); kind++) {
        const comb_kind& other = kinds[kind];
        if (own.step == other.step && own.spacing == other.spacing &&
            own.places <= other.size && is_near(own.places, other.places) &&
            is_near(own.count, other.count))
            return kind;
    }
    kinds.push_back(own);
    return kinds.size() - 1;
}

int waveform::pilot_count(int64_t position) const
{
    int count = 0;
    for (const pilot_set& set : pilots_at(position))
        count += set.bins.size();
    return count;
}

int64_t waveform::body(int64_t position) const
{
    const int64_t cycles =
        position < n_sync_words ? 0 : (position - n_sync_words) / cycle();
    return d_bodies[index(position)] + cycles * d_cycle_len;
}

} // namespace gr::pace
