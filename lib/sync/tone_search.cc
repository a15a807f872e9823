// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/tone_search.h"

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>

namespace gr::pace {
namespace {

constexpr size_t most_tones = 6;
//! Enough to come in from half a bin away, and for close tones to settle.
constexpr int refining_rounds = 4;
//! Over the spectrum around it. Noise gives a bin so high less than once in 10^8.
constexpr float least_prominence = 30;
//! Over the peaks around it. A signal that repeats has a comb of like lines.
constexpr float least_lead = 3;
//! Of what its band has over those around. A modulated carrier's peak has less, and so
//! may two like tones that both fall between bins.
constexpr double least_purity = 0.18;
//! If a signal sends nothing at DC, a line there counts once it has this much of a band's
//! power.
constexpr double least_dc_share = 0.25;
constexpr int bins_per_band = tone_search::most_blocks, neighbours = 4;
//! A spectrum costs as much as fitting a tone to so many blocks.
constexpr int spectrum_work = 4 * tone_search::most_blocks;

//! The third largest of the bands on both sides, so that neither the signal's edge nor
//! another tone decides it.
template <typename Band>
float level_around(const std::vector<Band>& bands, int place, float Band::* value)
{
    std::array<float, 2 * neighbours> levels;
    for (int n = 0; n < neighbours; n++) {
        levels[2 * n] = bands[wrapped(place - 1 - n, bands.size())].*value;
        levels[2 * n + 1] = bands[wrapped(place + 1 + n, bands.size())].*value;
    }
    std::nth_element(levels.begin(), levels.begin() + 2, levels.end(), std::greater());
    return levels[2];
}

//! In radians for each sample.
double distance(const tone& one, double frequency)
{
    return std::abs(std::remainder(one.frequency() - frequency, 2 * M_PI));
}

//! Three in a band. Two may be DC and a transmitter's leakage.
bool has_crowd(const std::vector<tone>& tones, int block_len)
{
    return std::any_of(tones.begin(), tones.end(), [&](const tone& one) {
        return std::count_if(tones.begin(), tones.end(), [&](const tone& other) {
                   return distance(one, other.frequency()) * block_len < 2 * M_PI;
               }) >= 3;
    });
}

} // namespace

tone_search::tone_search(int block_len, double own_line, bool has_own_dc)
    : d_block_len(block_len),
      d_own_line(own_line),
      d_dc_line(has_own_dc ? own_line : least_dc_share),
      d_fft(most_blocks * block_len),
      d_powers(most_blocks * block_len),
      d_bands(block_len)
{
}

bool tone_search::finds_more(const gr_complex* samples,
                             int count,
                             const std::vector<tone>& known)
{
    load(samples, count);
    for (const tone& each : known)
        each.add_to_past(d_residual.data(), count, -1);
    weigh(known);
    return strongest_line().has_value();
}

std::vector<tone>
tone_search::fit(const gr_complex* samples, int count, const std::vector<tone>& known)
{
    std::vector<tone> tones = fit_steady(samples, count);
    // Any narrow signal passes for tones over a few blocks, or for a crowd of them.
    if (blocks() < count / 2 || has_crowd(tones, d_block_len)) {
        const auto is_new = [&](const tone& each) {
            const auto is_at = [&](double frequency) {
                return distance(each, frequency) * d_residual.size() < 1;
            };
            return !is_at(0) &&
                   std::none_of(known.begin(), known.end(), [&](const tone& other) {
                       return is_at(other.frequency());
                   });
        };
        tones.erase(std::remove_if(tones.begin(), tones.end(), is_new), tones.end());
    }
    return tones;
}

std::vector<tone> tone_search::fit_steady(const gr_complex* samples, int count)
{
    std::vector<tone> tones;
    load(samples, count);
    weigh(tones);
    while (tones.size() < most_tones) {
        const std::optional<double> frequency = strongest_line();
        if (!frequency)
            break;
        tones.emplace_back(d_block_len, *frequency);
        for (int round = 0; round < refining_rounds; round++) {
            for (tone& each : tones)
                refine(each);
            weigh(tones);
        }
    }
    const int half = count / 2;
    if (half < fewest_blocks || std::all_of(
                                    tones.begin(),
                                    tones.end(),
                                    [this](const tone& each) { return is_steady(each); }))
        return tones;
    return fit_steady(samples + (count - half) * d_block_len, half);
}

void tone_search::load(const gr_complex* samples, int count)
{
    d_residual.assign(samples, samples + count * d_block_len);
    d_weights.resize(count);
}

void tone_search::weigh(const std::vector<tone>& tones)
{
    for (int block = 0; block < blocks(); block++)
        d_weights[block] =
            block_weight(&d_residual[block * d_block_len], d_block_len, tones);
}

//! Fills the bands from the weighted spectrum, and returns how many blocks count in it.
PACE_WIDE_VECTORS double tone_search::measure_bands()
{
    const double heaviest = *std::max_element(d_weights.begin(), d_weights.end());
    double sum = 0, squares = 0;
    std::fill_n(d_fft.get_inbuf(), d_powers.size(), 0.0f);
    for (int block = 0; block < blocks(); block++) {
        const double share = d_weights[block] / heaviest;
        const size_t first = block * d_block_len;
        add_scaled(&d_residual[first],
                   share * std::sqrt(heaviest),
                   d_block_len,
                   d_fft.get_inbuf() + first);
        sum += share;
        squares += share * share;
    }
    d_fft.execute();
    // DC goes to the middle of the first band.
    const gr_complex* const spectrum = d_fft.get_outbuf();
    const size_t lead = bins_per_band / 2, rest = d_powers.size() - lead;
    PACE_EACH_CARRIER (i, lead)
        d_powers[i] = squared(spectrum[rest + i]);
    PACE_EACH_CARRIER (i, rest)
        d_powers[lead + i] = squared(spectrum[i]);
    for (int place = 0; place < d_block_len; place++) {
        const float* const powers = &d_powers[place * bins_per_band];
        float total = 0, peak = 0;
        PACE_EACH_CARRIER (i, bins_per_band) {
            total += powers[i];
            peak = peak > powers[i] ? peak : powers[i];
        }
        d_bands[place] = { total / bins_per_band, peak };
    }
    return sum * sum / squares;
}

std::optional<double> tone_search::strongest_line()
{
    d_work += spectrum_work;
    const double counted_blocks = measure_bands();
    std::optional<double> frequency;
    float strongest = 0;
    for (int place = 0; place < d_block_len; place++) {
        const float peak = d_bands[place].peak;
        const auto mean_at = [&](int step) {
            return d_bands[wrapped(place + step, d_block_len)].mean;
        };
        if (!(peak > strongest &&
              peak > least_prominence * std::min(mean_at(-2), mean_at(2))))
            continue;
        const auto first = d_powers.begin() + place * bins_per_band;
        const int bin = std::max_element(first, first + bins_per_band) -
                        d_powers.begin() - bins_per_band / 2;
        const bool is_dc = std::abs(bin) * counted_blocks <= most_blocks / 2;
        const double around = level_around(d_bands, place, &band::mean),
                     prominence = peak / around;
        if (prominence > least_prominence &&
            peak > least_purity * counted_blocks * (mean_at(0) - around) &&
            prominence > counted_blocks * (is_dc ? d_dc_line : d_own_line) &&
            peak > least_lead * level_around(d_bands, place, &band::peak)) {
            strongest = peak;
            frequency = 2 * M_PI * bin / d_powers.size();
        }
    }
    return frequency;
}

//! A Gauss-Newton step on its amplitude and frequency.
void tone_search::refine(tone& one)
{
    d_work += blocks();
    one.add_to_past(d_residual.data(), blocks(), 1);
    const tone::wide step = one.step();
    tone::wide sum = 0, aged_sum = 0;
    one.evidence = { };
    for (int block = 0; block < blocks(); block++) {
        aged_sum = product(aged_sum + sum, step);
        sum = product(sum, step) +
              d_weights[block] * one.measure(&d_residual[block * d_block_len]);
        one.evidence.add(d_weights[block]);
    }
    const tone::moments& past = one.evidence;
    const tone::wide mean = sum / past.weight;
    const double mean_age = past.first / past.weight;
    const double stiffness = std::norm(mean) * past.determinant() / past.weight;
    const double pull = -((aged_sum - mean_age * sum) * std::conj(mean)).imag();
    const double most_turn = M_PI / blocks();
    const double turn =
        stiffness > 0 ? std::clamp(pull / stiffness, -most_turn, most_turn) : 0;
    one.retune(turn);
    one.amplitude = mean * std::polar(1.0, turn * mean_age);
    one.add_to_past(d_residual.data(), blocks(), -1);
}

//! Whether each quarter of the blocks agrees with it.
bool tone_search::is_steady(const tone& one) const
{
    // A slow drift of this share is for the tracking to follow.
    constexpr double drift = 0.03;
    const tone::wide step = one.step();
    for (int quarter = 0; quarter < 4; quarter++) {
        tone::wide sum = 0;
        double weight = 0;
        for (int block = quarter * blocks() / 4; block < (quarter + 1) * blocks() / 4;
             block++) {
            sum = product(sum, step) +
                  d_weights[block] * one.measure(&d_residual[block * d_block_len]);
            weight += d_weights[block];
        }
        if (is_beyond_chance(sum / weight, weight) &&
            std::abs(sum) > drift * weight * std::abs(one.amplitude))
            return false;
    }
    return true;
}

} // namespace gr::pace
