// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/nr/block_reader.h"

#include "kernel/phase_ramp.h"
#include "kernel/require.h"

#include <Eigen/Cholesky>

namespace gr::pace::nr {
namespace {

constexpr int size = block_reader::fft_len, prefix_len = size * prefix_taps / symbol_taps;
constexpr int stride = size + prefix_len, pss = 0, sss = 2;
constexpr double taps_per_sample = double(symbol_taps) / size;
constexpr int tried_steps = 16, most_rounds = 4, sharpenings = 3;
//! A round is the last if its corrections would take less than this off the block's
//! squared error, in units of a cell's noise. Noise alone gives 2 on average.
constexpr double settled = 4;
//! The standard deviations that are expected of a round's corrections.
const Eigen::Array4d spreads(0.1, 0.3, 1e-4, 0.2);

using sample_array = Eigen::Array<gr_complex, size, 1>;

carrier_array carriers_of(const sample_array& samples)
{
    static thread_local gr::fft::fft_complex_fwd fft(size);
    std::copy_n(samples.data(), size, fft.get_inbuf());
    fft.execute();
    const Eigen::Map<sample_array> bins(fft.get_outbuf());
    carrier_array values;
    values << bins.tail<carriers / 2>(), bins.head<carriers / 2>();
    return values / float(size);
}

sample_array samples_of(const carrier_array& values)
{
    static thread_local gr::fft::fft_complex_rev fft(size);
    Eigen::Map<sample_array> bins(fft.get_inbuf());
    bins.segment<size - carriers>(carriers / 2).setZero();
    bins.head<carriers / 2>() = values.tail<carriers / 2>();
    bins.tail<carriers / 2>() = values.head<carriers / 2>();
    fft.execute();
    return Eigen::Map<sample_array>(fft.get_outbuf());
}

gr_complex turn(double cycles) { return std::polar(1.0f, float(2 * M_PI * cycles)); }

} // namespace

//! A symbol's place in the band, and how its samples and its carriers are turned there.
struct block_reader::window {
    long first;
    Eigen::Array<gr_complex, stride, 1> turns;
    carrier_array ramp;
};

block_reader::block_reader(samples band,
                           double start,
                           double offset,
                           const std::vector<grid>& pilots)
    : d_band(band),
      d_start(start + sss * stride + prefix_len),
      d_pivot(d_start + (size - prefix_len) / 2.0),
      d_errors(0, std::pow(2, 0.25), 0, offset),
      d_symbols(band.cols())
{
    require(band.size() && !pilots.empty(), "there must be samples and pilots");
    require(std::abs(start) < 1e9 && std::abs(offset) < size,
            "the block is out of reach");
    demodulate();
    identify(pilots);
    fit();
}

block_reader::window block_reader::window_of(int symbol, int advance) const
{
    const int later = symbol - sss;
    const double start = d_start + later * stride * (1 + d_errors[clock]);
    const double slope = d_errors[offset] / size;
    window own;
    own.first = std::lround(start) - advance;
    const double cycles = slope * (own.first - d_pivot - later * stride);
    fill_turning(own.turns.data(), stride, cycles + later * d_errors[step], slope);
    own.ramp = delay_ramp((start - own.first) * taps_per_sample);
    return own;
}

grid block_reader::boosted() const
{
    grid sent = d_sent;
    sent.col(pss) *= float(d_errors[boost]);
    return sent;
}

void block_reader::demodulate()
{
    for (int symbol = 0; symbol < block_symbols; symbol++) {
        const window own = window_of(symbol, prefix_len / 2);
        for (int antenna = 0; antenna < d_band.cols(); antenna++) {
            sample_array taken;
            for (long n = 0; n < size; n++)
                taken[n] =
                    d_band(std::clamp(own.first + n, 0L, d_band.rows() - 1), antenna);
            d_symbols[antenna].col(symbol) =
                carriers_of(taken * own.turns.head<size>().conjugate()) *
                own.ramp.conjugate();
        }
    }
}

//! Takes the pilots and the step that gather the most power in a few paths.
void block_reader::identify(const std::vector<grid>& pilots)
{
    Eigen::Matrix<gr_complex, block_symbols, tried_steps> turns;
    for (int symbol = 0; symbol < block_symbols; symbol++)
        for (int n = 0; n < tried_steps; n++)
            turns(symbol, n) = turn(double(sss - symbol) * n / tried_steps);
    Eigen::ArrayXXf scores = Eigen::ArrayXXf::Zero(tried_steps, pilots.size());
    Eigen::Matrix<gr_complex, prefix_taps + 1, block_symbols> delays;
    for (const grid& symbols : d_symbols) {
        const grid scaled = symbols * (1 / std::sqrt(symbols.abs2().sum() + 1e-30f));
        for (size_t index = 0; index < pilots.size(); index++) {
            for (int symbol = 0; symbol < block_symbols; symbol++) {
                const delay_array all =
                    to_delays(scaled.col(symbol) * pilots[index].col(symbol).conjugate());
                for (int n = 0; n <= prefix_taps; n++)
                    delays(n, symbol) = all[reach_taps - prefix_taps + 2 * n];
            }
            for (int n = 0; n < tried_steps; n++)
                scores(n, index) += (delays * turns.col(n)).array().abs2().square().sum();
        }
    }
    int best = 0;
    scores.maxCoeff(&best, &d_pilot_index);
    d_sent = pilots[d_pilot_index];
    d_errors[step] = double(best) / tried_steps;
    for (grid& symbols : d_symbols)
        symbols.rowwise() *= turns.col(best).array().transpose();
}

void block_reader::fit()
{
    const grid sent = boosted();
    delay_profile profile = delay_profile::Zero();
    d_fits.clear();
    d_channels.clear();
    for (const grid& symbols : d_symbols)
        profile += d_fits.emplace_back(symbols, sent).profile() / d_symbols.size();
    d_middle = middle_tap(profile);
    for (const channel_fit& each : d_fits)
        d_channels.push_back(each.solve(d_middle, 0).channel);
}

grid block_reader::combined() const
{
    grid sum = grid::Zero();
    for (size_t n = 0; n < d_fits.size(); n++)
        sum += d_symbols[n].colwise() *
               (d_channels[n].conjugate() * (1 / d_fits[n].noise())).eval();
    return sum;
}

//! A Gauss-Newton step for the errors, and how much of the squared error it removes.
std::pair<Eigen::Vector4d, double> block_reader::corrections() const
{
    using real_grid = Eigen::Array<float, carriers, block_symbols>;
    static const carrier_array advance = delay_ramp(prefix_taps / 2);
    static const Eigen::ArrayXf times = Eigen::ArrayXf::LinSpaced(size, -0.5, 0.5);
    static const Eigen::ArrayXf numbers =
        Eigen::ArrayXf::LinSpaced(carriers, -carriers / 2, carriers / 2 - 1);
    const gr_complex cycle(0, 2 * M_PI);

    const grid sent = boosted();
    const real_grid is_pilot = (sent.abs2() > 0).cast<float>();
    const real_grid shares =
        sent.abs2().colwise() / (sent.abs2().rowwise().sum() + 1e-9f);
    // A change that all of a carrier's cells share would only pass for the channel.
    const auto centred = [&](const Eigen::Array<float, 1, block_symbols>& shape) {
        const real_grid shapes = shape.replicate<carriers, 1>();
        return real_grid(shapes.colwise() - (shapes * shares).rowwise().sum());
    };
    const real_grid later = centred({ -2, -1, 0, 1 }), is_pss = centred({ 1, 0, 0, 0 });

    Eigen::Matrix4d normal = (0.5 / spreads.square()).matrix().asDiagonal();
    Eigen::Vector4d pull(0, 0, -d_errors[clock] * normal(clock, clock), 0);
    for (size_t antenna = 0; antenna < d_fits.size(); antenna++) {
        const float scale = 1 / std::sqrt(d_fits[antenna].noise());
        const grid expected = sent.colwise() * (d_channels[antenna] * scale).eval();
        std::array<grid, 4> slopes;
        slopes[step] = expected * later * cycle;
        slopes[boost] = expected * is_pss / float(d_errors[boost]);
        slopes[clock] = slopes[step];
        for (int symbol = 0; symbol < block_symbols; symbol++) {
            slopes[clock].col(symbol) *= numbers * (-float(stride) / size);
            slopes[offset].col(symbol) =
                carriers_of(samples_of(expected.col(symbol) * advance) * times) *
                advance.conjugate() * is_pilot.col(symbol) * cycle;
        }
        const grid residual = d_symbols[antenna] * scale - expected;
        const auto parts = [](const grid& cells) {
            return Eigen::Map<const Eigen::VectorXf>(
                reinterpret_cast<const float*>(cells.data()), 2 * cells.size());
        };
        for (int m = 0; m < 4; m++) {
            pull[m] += parts(slopes[m]).dot(parts(residual));
            for (int n = 0; n <= m; n++)
                normal(m, n) += parts(slopes[m]).dot(parts(slopes[n]));
        }
    }
    const Eigen::Vector4d change = normal.llt().solve(pull);
    return { change, change.dot(pull) };
}

void block_reader::move(const Eigen::Vector4d& corrections)
{
    // A larger one is not to be believed.
    if ((corrections.array().abs() < 10 * spreads).all())
        d_errors += corrections;
    d_errors[boost] = std::max(d_errors[boost], 0.1);
    d_start += d_middle / taps_per_sample;
    demodulate();
    fit();
}

void block_reader::refine() { move(corrections().first); }

block_reader::result block_reader::finish(const grid& sent)
{
    d_sent = sent;
    for (int round = 0; round < most_rounds; round++) {
        const auto [change, gain] = corrections();
        if (round && gain < settled)
            break;
        move(change);
    }
    result done{ 0, d_errors[offset], { }, { } };
    std::complex<double> slope = 0;
    for (size_t antenna = 0; antenna < d_fits.size(); antenna++) {
        const carrier_array& channel =
            done.estimates.emplace_back(d_fits[antenna].solve(d_middle, sharpenings))
                .channel;
        done.noises.push_back(d_fits[antenna].noise());
        slope += (channel.tail<carriers - 1>() * channel.head<carriers - 1>().conjugate())
                     .sum();
        cancel(antenna, boosted().colwise() * channel);
    }
    const double delay = -std::arg(slope) / (2 * M_PI) * size;
    done.start = d_start + delay - sss * stride - prefix_len;
    for (channel_fit::estimate& each : done.estimates)
        each.channel *= delay_ramp(-delay * taps_per_sample);
    return done;
}

void block_reader::cancel(int antenna, const grid& received)
{
    for (int symbol = 0; symbol < block_symbols; symbol++) {
        const window own = window_of(symbol, prefix_len);
        const sample_array rebuilt = samples_of(received.col(symbol) * own.ramp);
        const long end = std::min<long>(stride, d_band.rows() - own.first);
        for (long n = std::max(-own.first, 0L); n < end; n++)
            d_band(own.first + n, antenna) -= product(rebuilt[n % size], own.turns[n]);
    }
}

} // namespace gr::pace::nr
