// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/frame_reader.h"

#include "kernel/complex_math.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::pace::dvbt {
namespace {

constexpr int most_symbols_without_tps = 4 * symbols_per_frame;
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

frame_reader::frame_reader(std::shared_ptr<const signal_spec> spec,
                           adaptive_stream::listener on_learned,
                           bool wants_variances)
    : d_spec(std::move(spec)),
      d_fft_len(d_spec->estimator.fft_len),
      d_estimator(array_spec(d_spec->estimator), { std::move(on_learned), nullptr }),
      d_symbols((1 + (1 + spare_look_aheads) * d_spec->estimator.lookahead) * d_fft_len),
      d_channel(d_fft_len),
      d_cleaned(d_fft_len),
      d_error_variance(wants_variances ? d_fft_len : 0),
      d_noise_variance(d_error_variance),
      d_last_signalling(d_fft_len)
{
}

void frame_reader::restart()
{
    d_estimator.drop_lookahead();
    d_estimator.forget();
    d_estimator.set_constellation(d_points = { });
    d_waiting.clear();
    d_starts_pattern = true;
    d_scatter = d_since_tps = 0;
    d_in_superframe.reset();
    d_tps = { };
}

frame_reader::verdict frame_reader::read(const gr_complex* received,
                                         std::vector<gap_filler::gap> gaps)
{
    if ((d_oldest + waiting() + 1) * d_fft_len > d_symbols.size()) {
        std::copy_n(d_symbols.data() + d_oldest * d_fft_len,
                    waiting() * d_fft_len,
                    d_symbols.data());
        d_oldest = 0;
    }
    gr_complex* const symbol = &d_symbols[(d_oldest + waiting()) * d_fft_len];
    followed_symbol& noted = d_waiting.emplace_back();
    // The channel has the scale of a plain FFT.
    const float gain = std::sqrt(d_fft_len);
    std::transform(received, received + d_fft_len, symbol, [gain](gr_complex each) {
        return gain * each;
    });
    noted.gaps = std::move(gaps);
    noted.scatter = d_scatter;
    noted.in_superframe = d_in_superframe;
    d_scatter = (d_scatter + 1) % 4;
    if (d_in_superframe)
        d_in_superframe = (*d_in_superframe + 1) % symbols_per_superframe;
    if (!d_tps.push(read_tps_bit(symbol)))
        return ++d_since_tps > most_symbols_without_tps ? verdict::no_frames
                                                        : verdict::in_step;
    if (d_scatter != 0)
        return verdict::no_frames;

    const int next = (d_tps.frame_number() + 1) % 4 * symbols_per_frame;
    // Whole patterns can go missing without the pilots showing it.
    const bool has_lost = d_in_superframe.value_or(next) != next;
    d_in_superframe = next;
    d_since_tps = 0;
    noted.signalling = d_tps;
    // Only a decoder that takes variances gains enough for the work.
    if (!d_error_variance.empty())
        choose_points();
    if (has_lost) {
        for (followed_symbol& each : d_waiting)
            each.in_superframe.reset();
    }
    return has_lost ? verdict::symbols_lost : verdict::in_step;
}

//! The pilots are ample, so the data serve only to cancel the leakage of a fast channel.
void frame_reader::choose_points()
{
    // In cycles a symbol. The first leaks about -33 dB.
    constexpr double fast = 0.02, slow_again = 0.012;
    const channel_report learned = d_estimator.report();
    const std::optional<coding> announced = d_tps.announced(false);
    const bool is_fast =
        !learned.empty() && std::get<double>(learned.at("doppler_cycles_per_symbol")) >
                                (d_points.empty() ? fast : slow_again);
    const auto points =
        is_fast && announced ? announced->cells.points() : std::vector<gr_complex>();
    if (points != d_points)
        d_estimator.set_constellation(d_points = points);
}

//! Against the continual pilots, so that a carrier offset cannot pass for a bit.
bool frame_reader::read_tps_bit(const gr_complex* symbol)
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

followed_symbol frame_reader::give()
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
    out.cleaned.data = d_cleaned.data();
    d_estimator.estimate({ oldest.received }, 1, waiting(), frame_starts, out);
    if (!d_points.empty())
        oldest.received = d_cleaned.data();
    return oldest;
}

} // namespace gr::pace::dvbt
