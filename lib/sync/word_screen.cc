// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/word_screen.h"

#include "sync/carrier_comb.h"
#include "sync/vector_math.h"

#include <cfloat>
#include <cmath>

namespace gr::pace {
namespace {

//! Other signals pass about once in e^this.
constexpr double chance_exponent = 4;
//! Of a perfect match's power. A word with few carriers cannot be asked for more.
constexpr double most_share = 0.35;

} // namespace

word_screen::word_screen(const preamble_spec& spec)
    : d_size(spec.fft_len),
      d_spacing(carrier_comb({ spec.words.back() }).spacing),
      d_shift_step(spec.shift_step),
      d_fft(d_size),
      d_forward(d_size),
      d_inverse(d_size),
      d_known(d_size),
      d_symbol(d_size),
      d_sum(d_size)
{
    for (size_t word = 0; word < spec.words.size(); word++) {
        if (spec.words[word] == spec.words.back())
            d_windows.push_back(spec.word_starts[word] - spec.cp_len / 2);
    }
    add_scaled(transform_steps(spec.words.back()), 1.0f / d_size, d_size, d_known.data());
    const double steps = energy(d_known.data(), d_size) * d_size;
    d_least_power =
        steps * std::min(chance_exponent + std::log(double(d_size) / d_shift_step),
                         most_share * steps);
}

PACE_WIDE_VECTORS bool word_screen::passes(const sample_buffer& samples,
                                           const repeat& found)
{
    const auto transform = [&](int window, std::vector<gr_complex>& symbol) {
        d_fft.transform(samples.at(found.start + window, d_size),
                        { 0, found.cycles_per_sample },
                        symbol.data());
    };
    transform(d_windows[0], d_sum);
    for (size_t word = 1; word < d_windows.size(); word++) {
        transform(d_windows[word], d_symbol);
        const gr_complex turn = correlation(d_sum.data(), d_symbol.data(), d_size);
        add_scaled(
            d_symbol.data(), std::polar(1.0f, std::arg(turn)), d_size, d_sum.data());
    }
    conjugate_products(
        transform_steps(d_sum), d_known.data(), d_size, d_inverse.get_inbuf());
    d_inverse.execute();
    const gr_complex* const matches = d_inverse.get_outbuf();
    for (int shift = 0; shift < d_size; shift += d_shift_step) {
        if (squared(matches[shift]) >= d_least_power)
            return true;
    }
    return false;
}

PACE_WIDE_VECTORS const gr_complex*
word_screen::transform_steps(const std::vector<gr_complex>& symbol)
{
    gr_complex *const phases = d_inverse.get_inbuf(), *const steps =
                                                          d_forward.get_inbuf();
    PACE_EACH_CARRIER (i, d_size) {
        const float gain = 1 / std::sqrt(squared(symbol[i]) + FLT_MIN);
        phases[i] = { symbol[i].real() * gain, symbol[i].imag() * gain };
    }
    const int rest = d_size - d_spacing;
    conjugate_products(phases + d_spacing, phases, rest, steps);
    conjugate_products(phases, phases + rest, d_spacing, steps + rest);
    d_forward.execute();
    return d_forward.get_outbuf();
}

} // namespace gr::pace
