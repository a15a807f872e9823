// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/image_meter.h"

#include "sync/vector_math.h"

#include <algorithm>

namespace gr::pace {
namespace {

//! That of an image 12 dB down. No radio is worse, but a real-valued signal is.
constexpr double most_circularity = 0.47;
//! A block or a band above this holds an impulse, or a real-valued signal or tone.
constexpr double real_circularity = 0.7;
//! The ends of a real-valued burst stay under that. They add about so much circularity
//! for each share of the power that was left out.
constexpr double real_leakage = 0.25;
//! Gaussian samples pass this times their mean power in one block of 5000. Impulses are
//! each improper, and may all be so in the same way.
constexpr float impulse_ratio = 14;
//! Hann windows that overlap by half raise the variance of a sum over bins so much.
constexpr double window_dependence = 2.05;
//! Fewer show no scatter.
constexpr double fewest_blocks = 4, fewest_bands = 3;
//! So many of the strongest bands count alike, so that no tone decides alone. The others
//! count by their power, as noise may have come after the image.
constexpr int levelled_bands = 4;
//! A band this far from the others, in variances, holds a steady pilot or a tone.
constexpr double outlier_limit = 8;
//! Scatter between bands that is so far beyond chance is the signal's own. Such errors
//! last, and few bands show their size badly, so they count 1 + this / bands times over.
constexpr double chance_scatter = 1.5, own_scatter_caution = 50;
//! So many recent blocks are held against the rest. The limit is in variances, and the
//! power is over the usual.
constexpr int recent_blocks = 64;
constexpr double change_limit = 25, least_recent_power = 0.25;
//! Outside these, a block is silence or holds no radio's samples.
constexpr float least_block_energy = 1e-30f, most_block_energy = 1e30f;

double square(double value) { return value * value; }

PACE_WIDE_VECTORS int count_above(const gr_complex* block, float power)
{
    int count = 0;
    PACE_EACH_CARRIER (n, image_meter::block_len)
        count +=
            block[n].real() * block[n].real() + block[n].imag() * block[n].imag() > power;
    return count;
}

double median(std::vector<double> values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace

void image_meter::totals::add(const band& block)
{
    mirrored += block.mirrored;
    mirrored_by_power += block.mirrored * block.power;
    power += block.power;
    power_squared += square(block.power);
    mirrored_squared += std::norm(block.mirrored);
    blocks++;
}

void image_meter::totals::fade(double kept)
{
    mirrored *= kept;
    power *= kept;
    real_power *= kept;
    mirrored_by_power *= square(kept);
    power_squared *= square(kept);
    mirrored_squared *= square(kept);
}

double image_meter::totals::variance() const
{
    const wide mean = circularity();
    return (mirrored_squared - 2 * (std::conj(mean) * mirrored_by_power).real() +
            std::norm(mean) * power_squared) /
           square(power);
}

image_meter::image_meter() : d_fft(block_len)
{
    for (int n = 0; n < block_len; n++)
        d_window[n] = square(std::sin(M_PI * n / block_len));
}

void image_meter::clear()
{
    d_bands.fill({ });
    d_all = d_recent = { };
}

void image_meter::transform(const gr_complex* block, float scale, spectrum& out)
{
    gr_complex* const in = d_fft.get_inbuf();
    PACE_EACH_CARRIER (n, block_len)
        in[n] = block[n] * (scale * d_window[n]);
    d_fft.execute();
    std::copy_n(d_fft.get_outbuf(), block_len, out.begin());
}

void image_meter::add(const gr_complex* block, const gr_complex* earlier)
{
    const float own = energy(block, block_len),
                before = earlier ? energy(earlier, block_len) : 0;
    if (!(own > least_block_energy && own + before < most_block_energy) ||
        count_above(block, impulse_ratio * own / block_len))
        return;
    // Fourth powers must fit a float.
    const double unit = own;
    const float scale = 1 / std::sqrt(own);
    spectrum now, past{ };
    transform(block, scale, now);
    if (earlier)
        transform(earlier, scale, past);

    std::array<band, band_count> parts;
    band whole;
    for (int number = 0, k = first_bin; number < band_count; number++) {
        gr_complex mirrored = 0, repeated = 0;
        float power = 0, variance = 0;
        for (const int end = k + band_bins; k < end; k++) {
            const gr_complex upper = now[k], lower = now[block_len - k];
            mirrored += product(upper, lower);
            repeated += product(upper, past[block_len - k]) + product(lower, past[k]);
            power += std::norm(upper) + std::norm(lower);
            variance += std::norm(upper) * std::norm(lower);
        }
        parts[number] = { 2 * unit * wide(mirrored),
                          unit * wide(repeated),
                          unit * power,
                          square(2 * unit) * variance };
        whole.mirrored += parts[number].mirrored;
        whole.power += parts[number].power;
    }
    if (!(std::norm(whole.mirrored) < square(real_circularity * whole.power))) {
        d_all.real_power += std::min(whole.power, d_all.usual_power());
        return;
    }
    for (int number = 0; number < band_count; number++) {
        d_bands[number].mirrored += parts[number].mirrored;
        d_bands[number].repeated += parts[number].repeated;
        d_bands[number].power += parts[number].power;
        d_bands[number].variance += parts[number].variance;
    }
    d_all.add(whole);
    if (d_recent.blocks == recent_blocks)
        d_recent = { };
    d_recent.add(whole);
}

bool image_meter::has_changed() const
{
    // Noise between bursts is no evidence against what the bursts showed.
    return d_recent.blocks == recent_blocks &&
           d_recent.power / recent_blocks > least_recent_power * d_all.usual_power() &&
           std::norm(d_recent.circularity() - d_all.circularity()) >
               change_limit * (d_recent.variance() + d_all.variance());
}

void image_meter::fade(double kept)
{
    for (band& each : d_bands) {
        each.mirrored *= kept;
        each.repeated *= kept;
        each.power *= kept;
        each.variance *= square(kept);
    }
    d_all.fade(kept);
    if (d_all.power < least_block_energy)
        clear();
}

image_meter::band image_meter::weighted_sum(const band_weights& weights) const
{
    band sum;
    for (int number = 0; number < band_count; number++) {
        sum.mirrored += weights[number] * d_bands[number].mirrored;
        sum.repeated += weights[number] * d_bands[number].repeated;
        sum.power += weights[number] * d_bands[number].power;
        sum.variance += square(weights[number]) * d_bands[number].variance;
    }
    return sum;
}

//! Outliers get 0. `dependence` multiplies each band's variance.
image_meter::band_weights image_meter::weigh_bands(double dependence) const
{
    band_weights weights{ }, powers;
    for (int number = 0; number < band_count; number++)
        powers[number] = d_bands[number].power;
    std::sort(powers.begin(), powers.end(), std::greater());
    const double level = powers[levelled_bands - 1];

    // Medians of the bands that carry the signal, which no outlier moves.
    std::vector<wide> strong;
    std::vector<double> reals, imags, misses;
    for (const band& each : d_bands) {
        if (each.power > level / 10) {
            strong.push_back(each.mirrored / each.power);
            reals.push_back(strong.back().real());
            imags.push_back(strong.back().imag());
        }
    }
    const wide centre(median(reals), median(imags));
    for (const wide& each : strong)
        misses.push_back(std::norm(each - centre));
    const double usual_variance = median(misses) / M_LN2;

    for (int number = 0; number < band_count; number++) {
        const band& each = d_bands[number];
        const double limit =
            outlier_limit *
            std::max(dependence * each.variance, usual_variance * square(each.power));
        if (std::norm(each.mirrored - centre * each.power) < limit &&
            std::norm(each.mirrored) < square(real_circularity * each.power))
            weights[number] = 1 / std::max(each.power, level);
    }
    return weights;
}

image_meter::estimate image_meter::solve(double own_image) const
{
    if (!(square(d_all.power) > fewest_blocks * d_all.power_squared))
        return { };
    double independent = 0;
    for (const band& each : d_bands)
        independent += each.variance / square(d_all.power);
    const double dependence = std::max(window_dependence, d_all.variance() / independent);

    const band_weights weights = weigh_bands(dependence);
    const band sum = weighted_sum(weights);
    const wide circularity = sum.mirrored / sum.power;
    double scatter = 0, concentration = 0;
    for (int number = 0; number < band_count; number++) {
        const band& each = d_bands[number];
        const double share = weights[number] / sum.power;
        scatter += std::norm(share * (each.mirrored - circularity * each.power));
        concentration += square(share * each.power);
    }
    const double size = std::abs(circularity),
                 own = std::abs(sum.repeated) / sum.power + 2 * own_image +
                       real_leakage * d_all.real_power / d_all.power;
    // With under twice the signal's own, the error could be more than the image.
    if (!(concentration < 1 / fewest_bands && size < most_circularity && size > 2 * own))
        return { };

    const double by_chance = dependence * sum.variance / square(sum.power),
                 own_scatter = scatter / (1 - concentration) - chance_scatter * by_chance;
    return { gr_complex(circularity / (1 + std::sqrt(1 - square(size)))),
             square(size - own) / (by_chance + (1 + own_scatter_caution * concentration) *
                                                   std::max(own_scatter, 0.0)) };
}

} // namespace gr::pace
