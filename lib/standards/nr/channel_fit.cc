// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/nr/channel_fit.h"

#include "kernel/phase_ramp.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <utility>

namespace gr::pace::nr {
namespace {

//! The filter's window is the prefix, and room for the main lobes of paths at its ends.
constexpr int half_window = prefix_taps / 2 + 4;
//! Outside it, a tap must show what noise does once in 1000 blocks. So many bound the
//! work.
constexpr float far_over_noise = 12;
constexpr size_t most_far_taps = 48;
static_assert(prefix_taps + half_window <= reach_taps);
//! A path stands so far over the noise, and over the taper's distant sidelobes.
constexpr float path_over_noise = 7, path_under_peak = 3e-4f;
//! A tap must show so many times the noise to be kept.
constexpr double pruning = 2;
//! A prior of less, in units of a tap's noise, changes nothing.
constexpr double least_prior = 0.02;
//! The prior has seen the same noise as the estimate, whose error is so much larger than
//! it expects.
constexpr double overfit = 1.4;
//! No radio has less noise, and the solver needs some.
constexpr float least_block_noise = 1e-7f;

using real_array = Eigen::Array<float, carriers, 1>;

//! Each carrier's part in a lag of the Gram matrix, whose precision the solver needs.
const Eigen::MatrixXcd& lag_basis()
{
    static const Eigen::MatrixXcd basis =
        Eigen::MatrixXcd::NullaryExpr(carriers, 2 * reach_taps + 1, [](long k, long lag) {
            return std::polar(1.0, 2 * M_PI * (k - carriers / 2) * lag / symbol_taps);
        });
    return basis;
}

const real_array& sine_taper()
{
    static const real_array taper =
        (real_array::LinSpaced(1, carriers) * float(M_PI / (carriers + 1))).sin();
    return taper;
}

carrier_array to_carriers(const std::vector<int>& delays, const Eigen::VectorXcd& gains)
{
    static thread_local gr::fft::fft_complex_fwd fft(symbol_taps);
    std::fill_n(fft.get_inbuf(), symbol_taps, 0.0f);
    for (size_t n = 0; n < delays.size(); n++)
        fft.get_inbuf()[(delays[n] + symbol_taps) % symbol_taps] = gains[n];
    fft.execute();
    carrier_array values;
    std::copy_n(fft.get_outbuf() + symbol_taps - carriers / 2, carriers / 2, &values[0]);
    std::copy_n(fft.get_outbuf(), carriers / 2, &values[carriers / 2]);
    return values;
}

} // namespace

carrier_array delay_ramp(double taps)
{
    carrier_array ramp;
    const double step = -taps / symbol_taps;
    fill_turning(ramp.data(), carriers, -step * (carriers / 2), step);
    return ramp;
}

delay_array to_delays(const carrier_array& values)
{
    static thread_local gr::fft::fft_complex_rev fft(symbol_taps);
    gr_complex* const in = fft.get_inbuf();
    std::fill(
        std::copy_n(&values[carriers / 2], carriers / 2, in), in + symbol_taps, 0.0f);
    std::copy_n(&values[0], carriers / 2, in + symbol_taps - carriers / 2);
    fft.execute();
    delay_array delays;
    std::copy_n(fft.get_outbuf() + symbol_taps - reach_taps, reach_taps, &delays[0]);
    std::copy_n(fft.get_outbuf(), reach_taps + 1, &delays[reach_taps]);
    return delays;
}

int middle_tap(const delay_profile& profile)
{
    const float peak =
        profile.segment<2 * prefix_taps + 1>(reach_taps - prefix_taps).maxCoeff();
    const float least = std::min(std::max(path_over_noise, path_under_peak * peak), peak);
    int first = -prefix_taps, last = prefix_taps;
    while (first < last && profile[reach_taps + first] < least)
        first++;
    while (first < last && profile[reach_taps + last] < least)
        last--;
    return (first + last) / 2;
}

channel_fit::channel_fit(const grid& symbols, const grid& sent)
    : d_weights(sent.abs2().rowwise().sum()),
      d_matched((symbols * sent.conjugate()).rowwise().sum())
{
    // How a carrier's pilots differ from each other owes nothing to a model of the paths.
    const carrier_array means = d_matched * d_weights.max(1e-9f).inverse();
    const auto is_pilot = (sent.abs2() > 0).eval();
    const float scatter =
        is_pilot.select((symbols - sent.colwise() * means).abs2(), 0).sum();
    d_noise = scatter / (is_pilot.count() - (d_weights > 0).count()) +
              least_block_noise * means.abs2().mean() + 1e-30f;

    // The DM-RS is on one carrier in 4.
    real_array taper;
    for (int k = 0; k < carriers; k += 4)
        taper.segment<4>(k) = sine_taper().segment<4>(k) / d_weights.segment<4>(k).sum();
    taper /= std::sqrt((taper.square() * d_weights).sum()) * std::sqrt(d_noise);
    d_profile = to_delays(d_matched * taper).abs2();
}

//! The taps around those that stand out, outside the window.
std::vector<int> channel_fit::far_echoes(int middle) const
{
    const float least = std::max(far_over_noise, path_under_peak * d_profile.maxCoeff());
    std::vector<int> delays;
    for (int delay = 1 - reach_taps; delay < reach_taps; delay++) {
        if (std::abs(delay - middle) > half_window &&
            d_profile.segment<3>(reach_taps + delay - 1).maxCoeff() > least)
            delays.push_back(delay);
    }
    std::stable_sort(delays.begin(), delays.end(), [&](int a, int b) {
        return d_profile[reach_taps + a] > d_profile[reach_taps + b];
    });
    delays.resize(std::min(delays.size(), most_far_taps));
    return delays;
}

//! What the carriers' means have clearly beyond the channel and the noise, in its units.
double channel_fit::missed_energy(const carrier_array& channel, double freedom) const
{
    // Both it and the noise are measured, so its deviation is 1.2 times the root of that.
    constexpr double by_chance = 3.6;
    const double expected = (d_weights > 0).count() - freedom,
                 left = ((d_matched - channel * d_weights).abs2() / d_weights.max(1e-9f))
                            .sum() /
                        d_noise;
    return left > expected + by_chance * std::sqrt(expected) ? left - expected : 0;
}

channel_fit::estimate channel_fit::solve(int middle, int sharpenings) const
{
    std::vector<int> tried = sharpenings ? far_echoes(middle) : std::vector<int>();
    for (int delay = middle - half_window; delay <= middle + half_window; delay++)
        tried.push_back(delay);
    std::sort(tried.begin(), tried.end());

    // Everything is in units of the noise.
    const Eigen::VectorXcd lags =
        lag_basis().leftCols(tried.back() - tried.front() + 1).transpose() *
        d_weights.cast<double>().matrix();
    const delay_array matched = to_delays(d_matched / std::sqrt(d_noise));
    const double total = lags[0].real();
    std::vector<int> delays;
    std::vector<double> priors;
    const auto keep = [&](int delay, double prior) {
        if (prior * total > least_prior)
            delays.push_back(delay), priors.push_back(prior);
    };
    for (const int delay : tried)
        keep(delay, (d_profile[reach_taps + delay] / pruning - 1) / total);

    Eigen::VectorXcd gains;
    double freedom = 0;
    for (int turn = 0; !delays.empty(); turn++) {
        const int count = delays.size();
        Eigen::MatrixXcd gram = Eigen::MatrixXcd::Zero(count, count);
        gains.resize(count);
        for (int n = 0; n < count; n++) {
            for (int m = n; m < count; m++)
                gram(m, n) = lags[delays[m] - delays[n]];
            gram(n, n) += 1 / priors[n];
            gains[n] = matched[reach_taps + delays[n]];
        }
        const Eigen::LLT<Eigen::MatrixXcd> factor(gram);
        gains = factor.solve(gains).eval();
        if (!sharpenings)
            break;
        const Eigen::MatrixXcd root = factor.matrixL().solve(gram.setIdentity());
        const Eigen::ArrayXd determined =
            1 - root.colwise().squaredNorm().transpose().array() /
                    Eigen::Map<Eigen::ArrayXd>(priors.data(), count);
        freedom = determined.sum();
        if (turn == sharpenings)
            break;
        const std::vector<int> before = std::exchange(delays, { });
        priors.clear();
        for (int n = 0; n < count; n++)
            keep(before[n],
                 std::norm(gains[n]) / std::max(determined[n], 1e-9) / pruning);
    }
    const carrier_array channel = to_carriers(delays, gains) * std::sqrt(d_noise);
    if (!sharpenings)
        return { channel, 0 };
    double error =
        (overfit * std::max(freedom, 1.0) + missed_energy(channel, freedom)) / total;
    // The FFT's window misses a part of an echo that lies outside the prefix.
    for (size_t n = 0; n < delays.size(); n++) {
        const int outside = std::max(std::abs(delays[n] - middle) - prefix_taps / 2, 0);
        error += std::norm(gains[n] * (double(outside) / symbol_taps));
    }
    return { channel, error * d_noise };
}

} // namespace gr::pace::nr
