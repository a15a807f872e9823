// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/check/data_monitor.h"

#include "estimation/adaptive/model/channel_statistics.h"
#include "kernel/carrier_values.h"

#include <algorithm>
#include <cstring>

namespace gr::pace {
namespace {

//! One symbol in so many is looked at. It shares no factor with any standard's cycle.
constexpr int sampling = 5;
// Sampled symbols before the first judgement, and at which the sums are halved.
constexpr double first_samples = 8, most_samples = 128;
//! Traffic comes in blocks of carriers, so one is held against this many on each side.
constexpr Index neighbours = 4;
//! Such blocks may be boosted by this factor, LTE's 3 dB. Anything more is interference.
constexpr double largest_boost = 2;
//! Beyond chance, for a channel estimate that is a little off.
constexpr double margin = 1.1;
//! A whole symbol may be this much louder than usual before that counts as an impulse.
constexpr double impulse_ratio = 1.6;
//! Until their power is known, data may have this many times the pilots'. The stock
//! link's have 4.
constexpr double loudest_data = 8;
//! A carrier is listed as interfered from this many times the typical noise.
constexpr double listed_ratio = 3;
//! An I/Q image lasts, so after so many symbols only one in so many samples is needed.
constexpr int image_symbols = 1024, image_sampling = 9;
//! NR's first symbols are all looked at, as one slot may be all that there is.
constexpr int first_symbols = 56;

//! One wild value must not mark its carrier for long.
constexpr float loudest = 1e4;

// These take interleaved floats, and have no branches, so that they vectorise.

PACE_ALWAYS_INLINE float power_at(const float* values, int bin)
{
    return values[2 * bin] * values[2 * bin] + values[2 * bin + 1] * values[2 * bin + 1];
}

//! The compiler would turn a choice back into a branch.
PACE_ALWAYS_INLINE float masked(float value, int32_t mask)
{
    int32_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    bits &= mask;
    std::memcpy(&value, &bits, sizeof bits);
    return value;
}

struct data_sums {
    float count, received, channel;
};

PACE_WIDE_VECTORS data_sums sum_quiet_data(int bins,
                                           const uint8_t* is_data,
                                           const float* shape,
                                           const float* received,
                                           const float* estimate)
{
    float count = 0, own = 0, channel = 0;
    for (int bin = 0; bin < bins; bin++) {
        const int32_t mask = -(is_data[bin] & (shape[bin] < float(listed_ratio)));
        count += masked(1, mask);
        own += masked(power_at(received, bin), mask);
        channel += masked(power_at(estimate, bin), mask);
    }
    return { count, own, channel };
}

PACE_WIDE_VECTORS void add_data(int bins,
                                const uint8_t* is_data,
                                const float* received,
                                const float* estimate,
                                float scale,
                                float* __restrict counts,
                                float* __restrict received_sums,
                                float* __restrict channel_sums)
{
    for (int bin = 0; bin < bins; bin++) {
        const float weight = is_data[bin], own = power_at(received, bin) * scale;
        counts[bin] += weight;
        received_sums[bin] += weight * masked(own, -(own < loudest));
        channel_sums[bin] += weight * power_at(estimate, bin) * scale;
    }
}

const float* parts(const gr_complex* values)
{
    return reinterpret_cast<const float*>(values);
}

} // namespace

data_monitor::data_monitor(const pilot_grid& grid, size_t grid_len)
    : d_grid(grid),
      // A slot's symbols are compared with each other, so they must have one channel.
      d_run(grid_len && grid.spec.precoder.slot_len ? grid.spec.precoder.slot_len : 1),
      d_first_bin(grid.spec.shifted ? grid.bin_of(grid.band.first) : 0),
      d_bins(grid.spec.shifted ? grid.band.width() : grid.spec.fft_len),
      d_pilot_shape(ArrayXf::Zero(grid.spec.fft_len)),
      d_next_judgement(first_samples),
      d_moments(grid, grid_len > 0)
{
    d_excess = d_counts = d_received = d_channel = d_pilot_shape;
    set_shape(ArrayXd::Ones(grid.band.width()));
    d_is_used = d_shape;
}

void data_monitor::set_shape(const ArrayXd& shape)
{
    for (const int carrier : d_grid.spec.carriers)
        d_pilot_shape[d_grid.bin_of(carrier)] = shape[carrier - d_grid.band.first];
    combine();
}

void data_monitor::combine()
{
    d_shape = d_pilot_shape.max(d_excess);
    d_mean_shape = d_shape.sum() / d_grid.carriers.size();
    d_interfered_share = measure_interfered_share();
}

//! An amplifier's distortion and the carriers' leakage pass through the channel. They are
//! louder where it is strong, and are no interference.
double data_monitor::measure_interfered_share() const
{
    const double listed = (d_shape > listed_ratio).count();
    if (listed == 0)
        return 0;
    const pool::vector<int> bins = heard_bins();
    if (bins.empty())
        return listed / d_grid.carriers.size();
    const ArrayXd channel = (d_channel(bins) / d_counts(bins)).cast<double>();
    const double slope = std::min(listed_ratio / quantile(channel, typical_share),
                                  most_distortion * d_samples / d_noise);
    return (d_shape(bins).cast<double>() > (slope * channel).max(listed_ratio))
        .cast<double>()
        .mean();
}

pool::vector<int> data_monitor::heard_bins() const
{
    pool::vector<int> bins;
    bins.reserve(d_grid.carriers.size());
    for (const int carrier : d_grid.spec.carriers) {
        if (d_channel[d_grid.bin_of(carrier)] > 0)
            bins.push_back(d_grid.bin_of(carrier));
    }
    return bins;
}

bool data_monitor::watches(int64_t time) const
{
    return time / d_run % sampling == 0 ||
           (d_grid.spec.precoder.slot_len && time < first_symbols);
}

void data_monitor::watch(const symbol& now)
{
    if (!watches(now.time) || !now.is_valid || impulse(now) > 0)
        return;

    if (d_grid.spec.precoder.slot_len || now.time < image_symbols ||
        now.time % (image_sampling * sampling) == 0)
        d_moments.add(now.row,
                      now.received,
                      now.is_layered ? nullptr : now.estimate,
                      now.noise * now.gain);
    add_data(d_bins,
             is_data(now),
             parts(now.received + d_first_bin),
             parts(now.estimate + d_first_bin),
             1 / now.gain,
             &d_counts[d_first_bin],
             &d_received[d_first_bin],
             &d_channel[d_first_bin]);
    d_noise += now.noise;
    if (++d_samples >= d_next_judgement)
        judge_powers(now.noise);
}

//! The mean noise still holds interference that has since been given to its carriers.
void data_monitor::judge_powers(double latest_noise)
{
    const double noise = d_noise / d_samples;
    if (const pool::vector<int> bins = heard_bins(); !bins.empty()) {
        const ArrayXd counts = d_counts(bins).cast<double>(),
                      received = d_received(bins).cast<double>() / counts,
                      channel = d_channel(bins).cast<double>() / counts;
        const ArrayXd floor = noise * d_pilot_shape(bins).cast<double>(),
                      sent = (received - floor) / channel;
        // An idle cell sends little, but may send a pilot's power anywhere.
        d_data_power =
            std::max(median(sent),
                     std::min<double>(d_grid.combs[d_grid.densest].powers.mean(), 1));
        for (Index i = 0; i < sent.size(); i++) {
            // Where the pilots show interference, less proof is needed, and no boost is
            // suspected.
            const bool is_suspect = floor[i] > noise;
            const double chance = is_suspect
                                      ? chi2_limit(counts[i], one_in_a_hundred)
                                      : margin * chi2_limit(counts[i], one_in_100_000);
            const double usual = d_data_power;
            double power = usual;
            if (!is_suspect && received[i] > chance * (usual * channel[i] + floor[i])) {
                const Index first = std::max<Index>(i - neighbours, 0);
                power = std::clamp(
                    median(sent.segment(
                        first, std::min(2 * neighbours + 1, sent.size() - first))),
                    usual,
                    largest_boost * usual);
            }
            const bool is_hit = received[i] > chance * (power * channel[i] + floor[i]);
            d_excess[bins[i]] =
                is_hit ? (received[i] - usual * channel[i]) / latest_noise : 0;
        }
        combine();
    }
    if (d_samples >= most_samples) {
        for (ArrayXf* sums : { &d_counts, &d_received, &d_channel })
            *sums /= 2;
        d_noise /= 2;
        d_samples /= 2;
    }
    d_next_judgement = 2 * d_samples;
}

std::vector<int> data_monitor::interfered_carriers() const
{
    std::vector<int> listed;
    std::copy_if(
        d_grid.spec.carriers.begin(),
        d_grid.spec.carriers.end(),
        std::back_inserter(listed),
        [&](int carrier) { return d_shape[d_grid.bin_of(carrier)] > listed_ratio; });
    return listed;
}

double data_monitor::impulse(const symbol& now) const
{
    const auto [count, received, channel] =
        sum_quiet_data(d_bins,
                       is_data(now),
                       &d_shape[d_first_bin],
                       parts(now.received + d_first_bin),
                       parts(now.estimate + d_first_bin));
    const double expected =
        (d_data_power > 0 ? d_data_power
                          : loudest_data * d_grid.combs[d_grid.densest].powers.mean()) *
            channel +
        count * now.noise * now.gain;
    const bool is_louder =
        received > expected * std::max(impulse_ratio, chi2_limit(count, one_in_100_000));
    return is_louder ? (received - expected) / count : 0;
}

} // namespace gr::pace
