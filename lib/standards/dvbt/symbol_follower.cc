// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/symbol_follower.h"

#include "kernel/complex_math.h"

#include <algorithm>
#include <utility>

namespace gr::pace::dvbt {
namespace {

//! A burst of interference is ridden out for this long.
constexpr int most_doubtful_symbols = 6;
constexpr int most_symbols_without_tps = 4 * symbols_per_frame;
constexpr double least_coherence = 0.4;
//! Symbols that are read ahead must lie in a row, so now and then they move back. This
//! much more room makes that rare.
constexpr int spare_look_aheads = 3;

//! Of unit size, so that no interferer outweighs the other carriers.
std::complex<double> turn_between(gr_complex before, gr_complex now)
{
    const auto turn = product<double>(now, std::conj(before));
    return turn /
           (std::sqrt(turn.real() * turn.real() + turn.imag() * turn.imag()) + 1e-300);
}

} // namespace

symbol_follower::symbol_follower(std::shared_ptr<const signal_spec> spec,
                                 window_rule place_window,
                                 bool wants_variances)
    : d_spec(std::move(spec)),
      d_place_window(std::move(place_window)),
      d_fft_len(d_spec->estimator.fft_len),
      d_estimator(
          array_spec(d_spec->estimator),
          { [this](const channel_report& learned) { follow(learned); }, nullptr }),
      d_symbols((1 + (1 + spare_look_aheads) * d_spec->estimator.lookahead) * d_fft_len),
      d_channel(d_fft_len),
      d_error_variance(wants_variances ? d_fft_len : 0),
      d_noise_variance(d_error_variance),
      d_last_signalling(d_fft_len)
{
    if (d_spec->ratio == 1)
        d_fft.emplace(d_fft_len);
    else
        d_chirp.emplace(d_fft_len, d_spec->estimator.carriers.size(), d_spec->ratio);
}

void symbol_follower::restart(const timing& found)
{
    d_timing = found;
    d_estimator.drop_lookahead();
    d_estimator.forget();
    d_waiting.clear();
    d_starts_pattern = true;
    d_last_good.clear();
    d_extra_cycles_per_sample = 0;
    d_scatter = d_doubtful_symbols = d_since_tps = 0;
    d_in_superframe.reset();
    d_tps = { };
}

timing symbol_follower::now() const
{
    timing all = d_timing;
    all.cycles_per_sample += d_extra_cycles_per_sample;
    return all;
}

void symbol_follower::follow(const channel_report& learned)
{
    const double ratio = d_spec->ratio, nominal = d_spec->symbol_len * ratio;
    // Left to the estimator, drift would in time carry the paths out of the window's
    // reach. No clock is further off than the limit, and the FFT's cost grows with it.
    constexpr double most_clock_error = 1e-3;
    d_timing.period = std::clamp(d_timing.period + d_estimator.hand_over_drift() * ratio,
                                 nominal * (1 - most_clock_error),
                                 nominal * (1 + most_clock_error));
    // The next window must not reach back into the last one's samples.
    const double reach = (d_spec->symbol_len - d_fft_len) / 2 * ratio;
    d_timing.window +=
        std::clamp(d_place_window(learned) * ratio - d_timing.window, -reach, reach);
    // The estimator follows the phase between symbols; this only keeps carriers apart.
    d_extra_cycles_per_sample = d_estimator.cycles_per_symbol() / d_timing.period;
}

bool symbol_follower::read(gr_complex* window)
{
    if ((d_oldest + waiting() + 1) * d_fft_len > d_symbols.size()) {
        std::copy_n(d_symbols.data() + d_oldest * d_fft_len,
                    waiting() * d_fft_len,
                    d_symbols.data());
        d_oldest = 0;
    }
    gr_complex* const symbol = &d_symbols[(d_oldest + waiting()) * d_fft_len];
    followed_symbol& noted = d_waiting.emplace_back();
    noted.gaps = gap_filler::find(window,
                                  window_end() - window_start(),
                                  d_spec->ratio,
                                  window_start() - d_timing.start);
    transform(window, symbol);
    if (!follows_on(symbol))
        return false;

    noted.scatter = d_scatter;
    noted.in_superframe = d_in_superframe;
    d_scatter = (d_scatter + 1) % 4;
    if (d_in_superframe)
        d_in_superframe = (*d_in_superframe + 1) % symbols_per_superframe;
    if (!d_tps.push(read_tps_bit(symbol)))
        return true;

    const int next = (d_tps.frame_number() + 1) % 4 * symbols_per_frame;
    // Whole symbols can go missing without the continual pilots showing it.
    if (d_scatter != 0 || d_in_superframe.value_or(next) != next)
        return false;
    d_in_superframe = next;
    d_since_tps = 0;
    noted.signalling = d_tps;
    return true;
}

void symbol_follower::transform(gr_complex* window, gr_complex* symbol)
{
    if (d_timing.is_mirrored)
        std::for_each(window,
                      window + (window_end() - window_start()),
                      [](gr_complex& each) { each = std::conj(each); });
    const double lateness = window_start() - d_timing.start;
    const double offset = now().cycles_per_sample;
    const clocked_fft::errors errors{
        d_cycles + offset * lateness, offset, stretch(), lateness
    };
    if (d_chirp)
        d_chirp->transform(window, errors, symbol);
    else
        d_fft->transform(window, errors, symbol);
    d_cycles = std::fmod(d_cycles + d_timing.cycles_per_sample * d_timing.period, 1);
    d_timing.start += d_timing.period;
}

//! Lost samples turn each continual pilot by its own angle, and for good. So does the
//! bottom of a fade, but that is quieter.
bool symbol_follower::follows_on(const gr_complex* symbol)
{
    constexpr double faded = 0.35, forgetting = 1.0 / 32;
    const std::vector<int>& bins = d_spec->continual_bins;
    std::complex<double> sum = 0;
    for (size_t i = 0; i < d_last_good.size(); i++)
        sum += turn_between(d_last_good[i], symbol[bins[i]]);
    // The geometric mean, which no interferer outweighs.
    double level = 0;
    for (const int bin : bins)
        level += std::log(squared(symbol[bin]) + 1e-30f) / bins.size();
    const bool was_faded = std::exchange(
        d_is_faded, !d_last_good.empty() && level < d_usual_level + std::log(faded));
    const bool is_good =
        d_last_good.empty() || std::abs(sum) > least_coherence * bins.size();
    if (is_good) {
        d_usual_level = d_last_good.empty()
                            ? level
                            : d_usual_level + (level - d_usual_level) * forgetting;
        d_doubtful_symbols = -1;
    }
    if (is_good || d_is_faded || was_faded) {
        d_last_good.resize(bins.size());
        for (size_t i = 0; i < bins.size(); i++)
            d_last_good[i] = symbol[bins[i]];
    }
    return ++d_doubtful_symbols <= most_doubtful_symbols &&
           ++d_since_tps <= most_symbols_without_tps;
}

//! Against the continual pilots, so that a carrier offset cannot pass for a bit.
bool symbol_follower::read_tps_bit(const gr_complex* symbol)
{
    const auto turn_of = [&](const std::vector<int>& bins) {
        std::complex<double> sum = 0;
        for (const int bin : bins)
            sum += turn_between(std::exchange(d_last_signalling[bin], symbol[bin]),
                                symbol[bin]);
        return sum;
    };
    return product(turn_of(d_spec->tps_bins), std::conj(turn_of(d_spec->continual_bins)))
               .real() < 0;
}

followed_symbol symbol_follower::give()
{
    followed_symbol oldest = std::move(d_waiting.front());
    d_waiting.pop_front();
    estimate_outputs out{ { d_channel.data() } };
    if (!d_error_variance.empty()) {
        out.error_variance.data = d_error_variance.data();
        out.noise_variance.data = d_noise_variance.data();
        // The decoder needs only proportions within a symbol. A narrow interferer's peaks
        // pass for impulses, which would level those.
        out.counts_impulses = false;
    }
    oldest.received = &d_symbols[d_oldest++ * d_fft_len];
    oldest.channel = d_channel.data();
    oldest.error_variance = out.error_variance.data;
    oldest.noise_variance = out.noise_variance.data;
    const std::vector<size_t> frame_starts(std::exchange(d_starts_pattern, false), 0);
    d_estimator.estimate({ oldest.received }, 1, waiting(), frame_starts, out);
    return oldest;
}

} // namespace gr::pace::dvbt
