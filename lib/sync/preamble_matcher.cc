// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble_matcher.h"

#include "sync/significance.h"
#include "sync/vector_math.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace gr::pace {
namespace {

//! With a trial for each sample and carrier, noise passes e^-28 under once in 10^10
//! samples.
constexpr double certain = 28;
//! Few carriers cannot reach that within their band. Standing out of the whole band, with
//! this much within, is then worth a look at the packet's own check.
constexpr double plausible = 10;
//! One right word and one wrong give about 0.3.
constexpr double least_balance = 0.4;
//! In resolutions on each side, which hold nine tenths of a path's energy.
constexpr double path_margin = 1.2;

//! Few carriers of a fading channel have more than this times the usual power.
constexpr float fading_peak = 4;

//! Under a stronger tone, the repeat that was found is the tone's.
constexpr float least_share_besides_tones = 0.05;

preamble_spec with_unit_words(preamble_spec spec)
{
    double total = 0;
    for (const std::vector<gr_complex>& word : spec.words)
        total += energy(word.data(), word.size());
    for (std::vector<gr_complex>& word : spec.words) {
        for (gr_complex& value : word)
            value /= std::sqrt(total);
    }
    return spec;
}

} // namespace

preamble_matcher::preamble_matcher(const preamble_spec& spec)
    : d_spec(with_unit_words(spec)),
      d_size(spec.fft_len),
      d_comb(spec.words),
      d_has_like_words(spec.words.size() > 1 && spec.words[0] == spec.words[1]),
      d_fft(d_size),
      d_forward(d_size),
      d_inverse(d_size),
      d_shifts(d_spec.words, spec.shift_step),
      d_timing(d_spec.words, spec.cp_len),
      d_symbols(spec.words),
      d_products(spec.words),
      d_responses(spec.words),
      d_in_band(spec.words.size()),
      d_profile(d_size),
      d_work(d_size)
{
    for (const std::vector<gr_complex>& word : spec.words)
        d_word_carriers.push_back(carrier_comb({ word }).count);
}

std::optional<preamble> preamble_matcher::match(const sample_buffer& samples,
                                                const repeat& found)
{
    preamble guess{ };
    guess.origin = found.start - d_spec.cp_len / 2;
    guess.cycles_per_sample = found.cycles_per_sample;
    if (!transform(samples, guess))
        return std::nullopt;
    fit best, last;
    for (const int shift : d_shifts.likeliest(d_symbols)) {
        last = evaluate(shift);
        if (last.significance > best.significance)
            best = last;
    }
    // The first look has a rough timing and offset, so half is enough to go on.
    if (best.significance < plausible / 2 || best.whole_band_significance < certain / 2)
        return std::nullopt;
    correct(
        samples, found, last.shift == best.shift ? best : evaluate(best.shift), guess);

    if (!transform(samples, guess))
        return std::nullopt;
    best = evaluate(0);
    guess.significance = best.significance;
    guess.is_certain = best.significance > certain;
    if (best.balance < least_balance ||
        !(guess.is_certain ||
          (best.significance > plausible && best.whole_band_significance > certain)))
        return std::nullopt;
    const int64_t window = guess.origin;
    correct(samples, found, best, guess);
    guess.earliest =
        std::min(guess.start, window + d_timing.earliest_path(best.strongest));
    return guess;
}

//! Into symbols that have unit energy together. False if they are little but tones.
bool preamble_matcher::transform(const sample_buffer& samples, const preamble& guess)
{
    double total = 0;
    for (size_t word = 0; word < d_symbols.size(); word++) {
        const int start = d_spec.word_starts[word];
        d_fft.transform(samples.at(guess.origin + start, d_size),
                        { guess.cycles_per_sample * start, guess.cycles_per_sample },
                        d_symbols[word].data());
        const float before = energy(d_symbols[word].data(), d_size),
                    left = limit_tones(d_symbols[word], d_word_carriers[word]);
        if (!(left > least_share_besides_tones * before))
            return false;
        total += left;
    }
    const float gain = 1 / std::sqrt(total);
    for (std::vector<gr_complex>& symbol : d_symbols) {
        for (gr_complex& value : symbol)
            value *= gain;
    }
    if (d_has_like_words)
        d_shared_energy =
            std::abs(correlation(d_symbols[0].data(), d_symbols[1].data(), d_size));
    return true;
}

//! A tone would outweigh the word, or pass for one. Returns the energy that is left.
PACE_WIDE_VECTORS float preamble_matcher::limit_tones(std::vector<gr_complex>& symbol,
                                                      int carriers)
{
    float total = 0, peak = 0;
    PACE_EACH_CARRIER (i, d_size) {
        d_profile[i] = squared(symbol[i]);
        total += d_profile[i];
        peak = peak > d_profile[i] ? peak : d_profile[i];
    }
    if (peak * carriers <= fading_peak * total)
        return total;
    const auto upper_third = d_profile.begin() + carriers / 3;
    std::nth_element(d_profile.begin(), upper_third, d_profile.end(), std::greater());
    const float limit = fading_peak * *upper_third;
    for (gr_complex& value : symbol) {
        if (squared(value) > limit)
            value *= std::sqrt(limit / squared(value));
    }
    return energy(symbol.data(), d_size);
}

PACE_WIDE_VECTORS preamble_matcher::fit preamble_matcher::evaluate(int shift)
{
    fit result;
    result.shift = shift;
    float in_band = 0, squares = 0;
    for (size_t word = 0; word < d_symbols.size(); word++) {
        const std::vector<gr_complex>& symbol = d_symbols[word];
        std::rotate_copy(symbol.begin(),
                         symbol.begin() + wrapped(shift, d_size),
                         symbol.end(),
                         d_work.begin());
        // A transmitter's leakage is no evidence either way.
        if (!d_comb.has_dc)
            d_work[d_size / 2] = 0;
        d_in_band[word] = energy(&d_work[d_comb.first], d_comb.width);
        in_band += d_in_band[word];
        PACE_EACH_CARRIER (i, d_comb.width)
            squares +=
                squared(d_work[d_comb.first + i]) * squared(d_work[d_comb.first + i]);
        conjugate_products(
            d_work.data(), d_spec.words[word].data(), d_size, d_products[word].data());
        std::copy_n(d_products[word].begin(), d_size, d_inverse.get_inbuf());
        d_inverse.execute();
        std::copy_n(d_inverse.get_outbuf(), d_size, d_responses[word].begin());
    }
    // Energy on few carriers matches by chance more often. Gaussian values' mean fourth
    // power is twice their squared mean power.
    result.spread = squares > 0
                        ? std::min(2 * in_band * in_band /
                                       (squares * d_symbols.size() * d_comb.width),
                                   1.0f)
                        : 0;
    const delay_window all = find_paths(result);
    if (d_symbols.size() > 1) {
        gr_complex turn = 0;
        for (int n = 0; n < all.length; n++) {
            const int delay = wrapped(all.first + n, d_size);
            turn += product(d_responses[1][delay], std::conj(d_responses[0][delay]));
        }
        result.turn = std::polar(1.0f, std::arg(turn));
    }
    explain(all, result);
    // One path has fewer unknowns, and so shows at a lower SNR.
    const int margin = std::lround(path_margin * d_size / d_comb.width);
    if (result.significance < certain && 2 * margin + 1 < all.length)
        explain({ result.strongest - margin, 2 * margin + 1 }, result);
    return result;
}

//! The prefix's worth of delays with the most energy.
preamble_matcher::delay_window preamble_matcher::find_paths(fit& result)
{
    // A wider window would fit anything.
    constexpr double most_share = 0.65;
    const int period = d_size / d_comb.step, first = (d_spec.cp_len - period) / 2;
    const int length =
        std::clamp<double>(d_spec.cp_len + 1 + 2 * path_margin * d_size / d_comb.width,
                           1,
                           std::max(most_share * period, 1.0));
    std::fill(d_profile.begin(), d_profile.end(), 0.0f);
    for (const std::vector<gr_complex>& response : d_responses) {
        PACE_EACH_CARRIER (i, d_size)
            d_profile[i] += squared(response[i]);
    }
    std::rotate(
        d_profile.begin(), d_profile.begin() + wrapped(first, d_size), d_profile.end());
    const int peak = std::max_element(d_profile.begin(), d_profile.begin() + period) -
                     d_profile.begin();
    result.strongest = first + peak;

    // Of the windows that hold the strongest path.
    const auto at = [&](int n) {
        return d_profile[n < 0 ? n + d_size : n < d_size ? n : n - d_size];
    };
    int best = peak - length + 1;
    float change = 0, most = 0;
    for (int start = best + 1; start <= peak; start++) {
        change += at(start + length - 1) - at(start - 1);
        if (change > most) {
            most = change;
            best = start;
        }
    }
    return { first + best, length };
}

//! Keeps the fit of a channel within this window, if it is the most significant yet.
void preamble_matcher::explain(delay_window window, fit& result)
{
    const size_t words = d_symbols.size();
    gr_complex* const response = d_forward.get_inbuf();
    std::fill_n(response, d_size, 0.0f);
    for (int n = 0, delay = wrapped(window.first, d_size); n < window.length;
         n++, delay = delay + 1 < d_size ? delay + 1 : 0) {
        response[delay] = d_responses[0][delay];
        if (words > 1)
            response[delay] += product(d_responses[1][delay], std::conj(result.turn));
    }
    d_forward.execute();
    const gr_complex* const channel = d_forward.get_outbuf();
    double matches = 0, models = 0, in_band = 0, worst = 1, best = 0;
    for (size_t word = 0; word < words; word++) {
        conjugate_products(channel, d_spec.words[word].data(), d_size, d_work.data());
        const double match = std::sqrt(
                         power(correlation(d_products[word].data(), channel, d_size))),
                     model = energy(d_work.data(), d_size);
        if (!(model * d_in_band[word] > 0))
            return;
        const double share = match * match / (model * d_in_band[word]);
        worst = std::min(worst, share);
        best = std::max(best, share);
        matches += match;
        models += model;
        in_band += d_in_band[word];
    }
    const double explained = matches * matches / models;
    const double parameters =
        std::min<double>(double(window.length) * d_comb.width / d_size, d_comb.count) +
        0.5 * (words - 1);
    result.whole_band_significance =
        std::max(result.whole_band_significance,
                 significance(explained, parameters, words * d_size));
    // A tone gives two like words the same cells, so only their mean is evidence.
    const double tested = d_has_like_words ? in_band / 2 + d_shared_energy : in_band;
    const int values = (d_has_like_words ? 1 : words) * (d_comb.width - !d_comb.has_dc);
    if (const double own =
            result.spread * significance(explained / tested, parameters, values);
        own > result.significance) {
        result.significance = own;
        result.balance = worst / best;
    }
}

//! By the fit that was evaluated last.
void preamble_matcher::correct(const sample_buffer& samples,
                               const repeat& found,
                               const fit& by,
                               preamble& guess)
{
    const double whole = double(by.shift) / d_size;
    const auto turn_left = [](gr_complex turn, double cycles) {
        return std::remainder(std::arg(turn) / (2 * M_PI) - cycles, 1.0);
    };
    guess.cycles_per_sample += whole;
    d_work = d_products[0];
    if (d_symbols.size() > 1) {
        const int distance = d_spec.word_starts[1] - d_spec.word_starts[0];
        guess.cycles_per_sample += turn_left(by.turn, whole * distance) / distance;
        add_scaled(d_products[1].data(), std::conj(by.turn), d_size, d_work.data());
    } else if (const int lag = d_spec.repeats.lag; lag < d_size) {
        // The repeat once more, now without the echoes of what came before.
        const gr_complex* const word =
            samples.at(guess.origin + d_spec.word_starts[0], d_size);
        const double own = double(d_comb.first - d_size / 2) / d_size;
        guess.cycles_per_sample += turn_left(correlation(word + lag, word, d_size - lag),
                                             (guess.cycles_per_sample + own) * lag) /
                                   lag;
    }
    const path_timing::delays delays = d_timing.measure(d_work, by.strongest);
    const int64_t middle = found.start - d_spec.cp_len / 2;
    guess.start = guess.origin + delays.first_path;
    const int64_t strongest = guess.origin + by.strongest;
    guess.origin =
        std::clamp(guess.origin + delays.best_move, middle - slack(), middle + slack());
    guess.origin_delay = strongest - guess.origin;
}

} // namespace gr::pace
