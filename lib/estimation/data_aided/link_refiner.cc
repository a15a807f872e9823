// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/data_aided/link_refiner.h"

#include "kernel/phase_ramp.h"

#include <algorithm>
#include <utility>

namespace gr::pace {
namespace {

//! Of a cell, whose usual size is 1. A larger one is taken as unreadable.
constexpr float largest_cell = 1e6f, unreadable_noise = 1e12f, quietest = 1e-8f;
//! The closest points' squared distance over the noise. Below it, the two nearest
//! levels no longer hold all of the likelihood.
constexpr float least_separation = 1;
//! A cell that is further from its point, in units of its noise, is left out.
constexpr float farthest = 16;

std::vector<int> band_bins(const pilot_grid& grid)
{
    std::vector<int> bins;
    for (int carrier = grid.band.first; carrier < grid.band.end; carrier++)
        bins.push_back(grid.bin_of(carrier));
    return bins;
}

std::vector<float> used_carriers(const pilot_grid& grid)
{
    std::vector<float> is_used(grid.band.width());
    for (const int carrier : grid.spec.carriers)
        is_used[carrier - grid.band.first] = 1;
    return is_used;
}

//! Interleaved values, read and written in a way that vectorises.
struct pairs {
    explicit pairs(std::vector<gr_complex>& values)
        : parts(reinterpret_cast<float*>(values.data()))
    {
    }
    gr_complex operator[](size_t i) const { return { parts[2 * i], parts[2 * i + 1] }; }
    void set(size_t i, gr_complex value) const
    {
        parts[2 * i] = value.real();
        parts[2 * i + 1] = value.imag();
    }
    float* parts;
};

void multiply(const packed_stage& stage, gr_complex* in, gr_complex* out)
{
    available_kernels().front().multiply(stage, nullptr, &in, &out, 1);
}

} // namespace

link_refiner::link_refiner(const pilot_grid& grid, const soft_slicer& points)
    : d_grid(grid),
      d_points(points),
      d_width(grid.band.width()),
      d_runs(band_bins(grid)),
      d_is_used(used_carriers(grid)),
      d_leakage(grid),
      d_received(d_width),
      d_cleaned(d_width),
      d_from_pilots(d_width),
      d_channel(d_width),
      d_slope(d_width),
      d_moving(d_width),
      d_scores(d_width),
      d_scratch(d_width),
      d_noise(d_width),
      d_cell_noise(d_width),
      d_leaks(d_width + 4),
      d_weights(d_width),
      d_blur(d_width),
      d_turns(d_width),
      d_correction(d_width),
      d_on_band(d_width)
{
}

void link_refiner::begin(link_symbol& symbol, float data_gain)
{
    d_symbol = &symbol;
    const pilot_estimate& pilots = *symbol.pilots;
    d_view = &pilots.modes->on_band();
    d_gain = std::exp(pilots.factor.log_gain);
    d_data_gain = data_gain;
    load();
    const double step = -pilots.factor.delay / d_grid.spec.fft_len;
    fill_turning(d_turns.data(),
                 d_width,
                 pilots.factor.phase / two_pi + step * d_grid.band.first,
                 step);
    d_leakage.subtract_image(d_received, d_cleaned);

    d_on_modes.resize(pilots.modes->size());
    d_rough_phase = symbol.phase;
    return_to_prior();
    symbol.evidence.information.resize(0);
    symbol.phase_news = 0;
    symbol.phase_noise = INFINITY;
}

void link_refiner::return_to_prior()
{
    d_errors = d_symbol->prior.mean;
    d_variances = d_symbol->prior.variance;
    d_mean_error = (d_view->powers * d_variances).sum() + d_symbol->pilots->unmodelled;
    d_phase = d_rough_phase;
    multiply(d_view->to_band, d_errors.data(), d_correction.data());
    compose();
}

PACE_WIDE_VECTORS void link_refiner::load()
{
    d_runs.read(d_symbol->received, d_received);
    d_runs.read(d_symbol->channel, d_from_pilots);
    d_runs.read(d_symbol->noise, d_noise.data());
    const float scale = 1 / d_gain, suspected = d_symbol->pilots->suspected_noise;
    // Rounding leaves a little of a large impulse.
    const float least = 1e-6f * suspected * scale * scale + quietest;
    float power = 0;
    PACE_EACH_CARRIER (i, d_width) {
        const gr_complex value = d_received[i] * scale;
        const float noise = (d_noise[i] - suspected) * scale * scale + least;
        const bool is_sound = (squared(value) < largest_cell * largest_cell) &
                              (d_is_used[i] > 0) & (noise < unreadable_noise);
        d_received.real[i] = is_sound ? value.real() : 0;
        d_received.imag[i] = is_sound ? value.imag() : 0;
        d_noise[i] = is_sound ? noise : unreadable_noise;
        d_from_pilots.set(i, d_from_pilots[i] * scale);
        power += squared(d_from_pilots[i]);
    }
    d_channel_power = power / d_grid.carriers.size();
}

PACE_WIDE_VECTORS void link_refiner::compose()
{
    const gr_complex turn = std::polar(1.0f, d_phase);
    const pairs turns(d_turns), correction(d_correction);
    PACE_EACH_CARRIER (i, d_width)
        d_channel.set(i,
                      product(turn, d_from_pilots[i] + product(turns[i], correction[i])));
}

PACE_WIDE_VECTORS void link_refiner::find_phase(const float* is_data)
{
    const auto [squarings, direction] = d_points.turning_symmetry();
    // A faded cell is mostly noise, and counts for less. So does a far outlier.
    const float faded = d_channel_power / 2 + quietest,
                largest = 4 * d_points.mean_power();
    const float twice = squarings > 1, thrice = squarings > 2;
    float real = 0, imag = 0, energy = 0;
    PACE_EACH_CARRIER (i, squarings ? d_width : 0) {
        const float power = squared(d_channel[i]);
        gr_complex value = product(d_cleaned[i], std::conj(d_channel[i])) *
                           (1 / (power > faded ? power : faded));
        value *= squared(value) < largest ? is_data[i] : 0;
        value = product(value, value);
        value = product(value, value * twice + (1 - twice));
        value = product(value, value * thrice + (1 - thrice));
        real += value.real();
        imag += value.imag();
        energy += squared(value);
    }
    const gr_complex sum = gr_complex(real, imag) * std::conj(direction);
    constexpr float clear = 6;
    if (squared(sum) > clear * energy) {
        const int order = 1 << squarings;
        link_symbol& own = *d_symbol;
        own.phase_news = std::arg(sum) / order;
        own.phase_noise =
            energy / (2 * squared(sum) * order * order) +
            (d_view->powers * own.pilots->variance).sum() / (2 * d_channel_power);
        if (own.phase_variance > 0) {
            d_phase += own.phase_news * own.phase_variance /
                       (own.phase_variance + own.phase_noise);
            d_rough_phase = d_phase;
            compose();
        }
    }
    find_slope();
    PACE_EACH_CARRIER (i, d_width)
        d_leaks[i + 2] = squared(d_slope[i]) * d_points.mean_power() * d_is_used[i];
    find_noise();
}

//! The noise that cancelling leaves usually, and what leaks here from the unknown part of
//! the points. That is far more where the whole channel fades.
PACE_WIDE_VECTORS float link_refiner::find_noise()
{
    const float left = d_leakage.noise_left(),
                share = cancels_motion() ? d_leakage.leaked_share() : 0;
    float sum = 0, noise = 0;
    PACE_EACH_CARRIER (i, share > 0 ? d_width : 0) {
        sum += d_leaks[i + 2];
        noise += d_noise[i] < unreadable_noise ? d_noise[i] * left : 0;
    }
    // The leak falls with the square of the distance.
    constexpr float next = 0.304f, second = next / 4, others = 1 - 2 * (next + second);
    const float mean = sum / d_width, usual = left * (share > 0 ? 0.8f : 1);
    PACE_EACH_CARRIER (i, d_width) {
        const float leak = next * (d_leaks[i + 1] + d_leaks[i + 3]) +
                           second * (d_leaks[i] + d_leaks[i + 4]) + others * mean;
        d_cell_noise[i] = d_noise[i] * usual + (share > 0 ? share * leak : 0);
    }
    return share > 0 ? share * sum / noise : 0;
}

//! The channel's change in one symbol.
PACE_WIDE_VECTORS void link_refiner::find_slope()
{
    const auto &earlier = d_symbol->earlier, &later = d_symbol->later;
    // The weights of the symbols from two before to two after, for the most of them that
    // are known.
    std::array<float, 5> weights{ };
    if (earlier[1] && later[1])
        weights = { 1 / 12.0f, -8 / 12.0f, 0, 8 / 12.0f, -1 / 12.0f };
    else if (earlier[0] && later[0])
        weights = { 0, -0.5f, 0, 0.5f, 0 };
    else if (earlier[1])
        weights = { 0.5f, -2, 1.5f, 0, 0 };
    else if (earlier[0])
        weights = { 0, -1, 1, 0, 0 };
    else if (later[0])
        weights = { 0, 0, -1, 1, 0 };
    if (!(d_has_slope = earlier[0] || later[0]))
        return;
    PACE_EACH_CARRIER (i, d_width)
        d_slope.set(i, d_channel[i] * weights[2]);
    const gr_complex* const symbols[] = {
        earlier[1], earlier[0], nullptr, later[0], later[1]
    };
    for (size_t n = 0; n < weights.size(); n++) {
        if (!symbols[n] || !weights[n])
            continue;
        d_runs.read(symbols[n], d_scratch);
        const float weight = weights[n] / d_gain;
        PACE_EACH_CARRIER (i, d_width)
            d_slope.set(i, d_slope[i] + d_scratch[i] * weight);
    }
    float sum = 0;
    PACE_EACH_CARRIER (i, d_width)
        sum += squared(d_slope[i]);
    const double power = sum * square(d_gain);
    // A step between two symbols leaks nothing, though it looks like a steep slope.
    constexpr double step_over_usual = 10, rate = 1.0 / 16;
    const double usual = d_usual_slope > 0 ? d_usual_slope : power;
    d_has_slope = power < step_over_usual * usual;
    if (std::isfinite(power))
        d_usual_slope =
            usual + rate * (std::min<double>(power, step_over_usual * usual) - usual);
}

PACE_WIDE_VECTORS void link_refiner::add_to(joint_cells& sums) const
{
    const float gain = d_data_gain, error = d_mean_error * d_points.mean_power();
    PACE_EACH_CARRIER (i, d_width) {
        const float noise = d_cell_noise[i],
                    precision = 1 / (noise + (error < noise ? error : noise));
        const gr_complex channel = d_channel[i] * gain;
        sums.values.set(
            i, sums.values[i] + product(d_cleaned[i], std::conj(channel)) * precision);
        sums.noises[i] += squared(channel) * precision;
    }
}

PACE_WIDE_VECTORS void link_refiner::find_moving(const joint_cells& cells,
                                                 const float* is_data)
{
    // Where the noise covers many points, the two nearest are no guide to the mean.
    const float blurred = d_points.least_distance(), power = d_points.mean_power();
    PACE_EACH_CARRIER (i, d_width) {
        const float is_blurred = cells.noises[i] > blurred ? 1.0f : 0.0f;
        const gr_complex sent =
            cells.values[i] * (is_blurred * power / (power + cells.noises[i])) +
            cells.points.mean[i] * (1 - is_blurred);
        d_moving.set(i, product(sent * is_data[i], d_slope[i]));
        const float unknown =
            is_blurred * power * cells.noises[i] / (power + cells.noises[i]) +
            (1 - is_blurred) * cells.points.variance[i];
        d_leaks[i + 2] = squared(d_slope[i]) * unknown * is_data[i];
    }
    if (const int comb = d_grid.comb_of(d_symbol->pilots->row); comb >= 0) {
        const auto& values = d_grid.spec.rows[d_symbol->pilots->row].values;
        for (size_t n = 0; n < values.size(); n++) {
            const int i = d_grid.combs[comb].carriers[n] - d_grid.band.first;
            d_moving.set(i, product(values[n], d_slope[i]));
        }
    }
}

float link_refiner::cancel(const joint_cells& cells, const float* is_data)
{
    if (!cancels_motion())
        return 0;
    find_moving(cells, is_data);
    d_leakage.subtract_image(d_received, d_cleaned);
    d_leakage.subtract_motion(d_moving, d_cleaned);
    return find_noise();
}

PACE_WIDE_VECTORS void
link_refiner::score(const joint_cells& cells, const float* is_data, fit_sums& sums)
{
    const float gain = d_data_gain, error = d_mean_error * d_points.mean_power();
    // The share of its information that a decision keeps rises from that of the outer
    // points alone to 1, and is about a half at this separation.
    constexpr float halfway = 11;
    const float distance = d_points.least_distance(),
                outer = 1 / std::sqrt(float(d_points.size()));
    float count = 0, empty = 0, information = 0, slope = 0, scatter = 0, certainty = 0;
    PACE_EACH_CARRIER (i, d_width) {
        const float noise = d_cell_noise[i], precision = 1 / noise,
                    with_error = 1 / (noise + (error < noise ? error : noise));
        const gr_complex channel = d_channel[i] * gain, mean = cells.points.mean[i];
        const gr_complex residual = d_cleaned[i] - product(channel, mean);
        const float sharpness = 1 / cells.noises[i], separation = distance * sharpness,
                    share = squared(channel) * with_error * cells.noises[i];
        const float ratio = separation < 10 * halfway ? separation / halfway : 10,
                    exponent = ratio * ratio;
        const float blur = 1 / (1 + exponent * (1 + exponent / 2)),
                    kept = 1 - share * (1 - outer) * blur;
        const float is_clear =
                        (separation > least_separation) & (d_noise[i] < unreadable_noise)
                            ? 1.0f
                            : 0.0f,
                    is_tried = is_clear * is_data[i];
        const float is_near = squared(residual) * with_error < farthest ? is_tried : 0;
        const gr_complex score =
            (product(residual, std::conj(mean)) - channel * cells.points.variance[i]) *
            (is_near * precision);
        const float known = squared(mean) * precision,
                    occupied = is_tried * (1 - cells.points.emptiness[i]);
        d_scores.set(i, score * gain);
        d_weights[i] = is_near * known * kept * gain * gain;
        d_blur[i] = 1 - is_clear * (1 - blur * blur);
        count += is_tried;
        empty += is_tried - occupied;
        certainty += occupied * kept;
        information += is_tried * known * kept;
        slope += is_near * known * (1 - share * cells.points.variance[i] * sharpness);
        scatter +=
            squared(score) * noise * with_error + (is_tried - is_near) * known * farthest;
    }
    sums.add({ count, empty, information, slope, scatter, certainty }, 1);
}

//! The common phase's step, which it takes out of the scores. Returns the step's weight.
PACE_WIDE_VECTORS float link_refiner::rotate(float weight)
{
    float information = 0, along = 0, across = 0, corrected = 0;
    const gr_complex turn = std::polar(1.0f, d_phase);
    PACE_EACH_CARRIER (i, d_width) {
        const gr_complex pull = product(d_scores[i], std::conj(d_channel[i]));
        information += d_weights[i] * squared(d_channel[i]);
        along += pull.real();
        across += pull.imag();
        corrected +=
            d_weights[i] * product(d_channel[i] - product(turn, d_from_pilots[i]),
                                   std::conj(d_channel[i]))
                               .real();
    }
    const link_symbol& own = *d_symbol;
    d_phase_information = 2 * weight * information;
    d_gain_pull = 2 * (along + weight * corrected);
    const float moved = d_phase - own.phase;
    d_phase_pull = 2 * across + d_phase_information * moved;
    const float step = d_phase_pull * own.phase_variance /
                           (1 + d_phase_information * own.phase_variance) -
                       moved;
    const pairs turns(d_turns), on_band(d_on_band);
    PACE_EACH_CARRIER (i, d_width) {
        d_weights[i] *= weight;
        d_scores.set(i, d_scores[i] - product(d_channel[i], { 0, step * d_weights[i] }));
        on_band.set(i, product(d_scores[i], std::conj(product(turn, turns[i]))));
    }
    d_phase += step;
    return step * step * d_phase_information / 2;
}

PACE_WIDE_VECTORS bool link_refiner::climb(const constellation_fit& fit, bool is_first)
{
    const error_belief& prior = d_symbol->prior;
    const Index modes = d_errors.size();
    const auto on_modes = ArrayXcf::Map(d_on_modes.data(), modes);
    const pairs on_band(d_on_band), turns(d_turns), correction(d_correction);
    const float score_weight = fit.score_weight();
    PACE_EACH_CARRIER (i, d_width)
        d_scores.set(i, d_scores[i] * score_weight);
    const float turned = rotate(fit.information_weight());
    multiply(d_view->to_modes, d_on_band.data(), d_on_modes.data());
    d_gradient = on_modes - (d_errors - prior.mean) * prior.variance.inverse();

    const float before = (d_view->powers * d_variances).sum();
    PACE_EACH_CARRIER (i, d_width)
        on_band.set(i, d_weights[i]);
    multiply(d_view->to_strengths, d_on_band.data(), d_on_modes.data());
    d_information = on_modes.real();
    d_variances = prior.variance / (1 + d_information * prior.variance);
    d_mean_error += (d_view->powers * d_variances).sum() - before;
    // Noise alone moves the likelihood by this.
    const float freedom = this->freedom();

    // The modes are nearly apart, and conjugate gradients make up for the rest.
    const gr_complex turn = std::polar(1.0f, d_phase);
    constexpr int most_steps = 4;
    constexpr float longest_step = 3;
    float gained = 0, earlier = INFINITY;
    d_step.setZero(modes);
    for (int steps = 1;; steps++) {
        const float promised = (d_view->shares * d_gradient.abs2() * d_variances).sum();
        d_step = d_gradient * d_variances +
                 d_step * (promised / std::exchange(earlier, promised));
        multiply(d_view->to_band, d_step.data(), d_on_band.data());
        float curvature = (d_view->shares * d_step.abs2() / prior.variance).sum();
        PACE_EACH_CARRIER (i, d_width)
            curvature += d_weights[i] * squared(on_band[i]);
        if (!(curvature > 0))
            break;
        const float length = std::min(promised / curvature, longest_step);
        d_errors += d_step * length;
        PACE_EACH_CARRIER (i, d_width) {
            const gr_complex step = on_band[i] * length, fall = step * d_weights[i];
            correction.set(i, correction[i] + step);
            d_scores.set(i, d_scores[i] - product(product(turn, turns[i]), fall));
            on_band.set(i, fall);
        }
        gained += length * promised;
        if (steps == most_steps || length * promised < (freedom + 1) / 2)
            break;
        multiply(d_view->to_modes, d_on_band.data(), d_on_modes.data());
        d_gradient -= on_modes + d_step * (length * prior.variance.inverse());
    }
    compose();
    // A first step holds the prior's error too.
    return turned + gained > (is_first ? 3 : 1) * freedom + 1;
}

void link_refiner::conclude(constellation_fit& fit)
{
    link_symbol& own = *d_symbol;
    own.evidence.information = d_information;
    own.evidence.pull = own.prior.mean * d_information +
                        (d_errors - own.prior.mean) * d_variances.inverse();
    if (!(d_phase_information > 0))
        return;
    // The errors of several modes share in a common gain or phase.
    const ArrayXf& powers = d_view->powers;
    const auto share_of = [&](const ArrayXf& variances) {
        return (powers.square() * variances).sum() / powers.sum() / (2 * d_channel_power);
    };
    // The modes may have taken up a turn that the symmetry has shown clearly.
    constexpr float clear_turn = 4;
    if (!(square(own.phase_news) > clear_turn * own.phase_noise)) {
        own.phase_news = d_phase_pull / d_phase_information;
        own.phase_noise = 1 / d_phase_information + share_of(own.prior.variance);
    }
    own.phase = d_phase;
    fit.add_gain(d_data_gain * (1 + d_gain_pull / d_phase_information) - 1,
                 1 / d_phase_information,
                 share_of(own.pilots->variance +
                          std::max(own.pilots->uncertainty, own.pilots->shown_by_data)));
}

//! Neighbouring carriers share an error of the channel, and not their noise.
PACE_WIDE_VECTORS float link_refiner::missed_error()
{
    float shared = 0, weights = 0;
    PACE_EACH_CARRIER (i, d_width - 1) {
        shared += product(d_scores[i], std::conj(d_scores[i + 1])).real();
        weights += d_weights[i] * d_weights[i + 1];
    }
    constexpr double kept = 1 - 1.0 / 16, by_chance = 2;
    if (std::isfinite(shared + weights)) {
        d_missed = kept * d_missed + shared;
        d_missed_weights = kept * d_missed_weights + weights;
    }
    return d_missed > by_chance * std::sqrt(d_missed_weights / 4)
               ? d_missed / d_missed_weights
               : 0;
}

PACE_WIDE_VECTORS void link_refiner::write_channel(result kind)
{
    const bool has_evidence = kind == result::posterior;
    link_symbol& own = *d_symbol;
    std::copy(d_variances.begin(), d_variances.end(), d_on_modes.begin());
    multiply(d_view->to_errors, d_on_modes.data(), d_on_band.data());
    const float phase_error =
        own.phase_variance /
        (1 + has_evidence * d_phase_information * own.phase_variance);
    // Where the channel is too weak for decisions, some of the pilots' error stays.
    // So does some of their uncertainty, which may be distortion that the data share.
    constexpr float faded_share = 0.4f, lasting_share = 0.2f, most_leverage = 0.7f;
    const float removed =
        faded_share *
        (d_view->powers * (own.pilots->variance - d_variances).max(0)).sum();
    const float unmodelled =
                    std::max(own.pilots->unmodelled, has_evidence ? missed_error() : 0) +
                    lasting_share * d_channel_power *
                        doubt_beyond_phase(own.pilots->uncertainty, own.phase_variance),
                gain = d_gain, evidence = has_evidence;
    const pairs errors(d_on_band);
    PACE_EACH_CARRIER (i, d_width) {
        const float error = errors[i].real() + phase_error * squared(d_channel[i]);
        const float leverage = evidence * error * d_weights[i],
                    without = error /
                              (1 - (leverage < most_leverage ? leverage : most_leverage));
        // Each cell's own term is left out, so that none confirms itself.
        d_scratch.set(i,
                      (d_channel[i] - d_scores[i] * (evidence * without)) *
                          (gain * d_is_used[i]));
        d_weights[i] =
            (without + unmodelled + d_blur[i] * removed) * (gain * gain * d_is_used[i]);
    }
    float total = 0;
    PACE_EACH_CARRIER (i, d_width)
        total += squared(d_scratch[i]) + d_weights[i];
    if (!std::isfinite(total))
        return;
    d_runs.write(d_scratch, own.channel);
    if (kind != result::doubted_prior)
        d_runs.fill(own.error, [&](size_t i) { return d_weights[i]; });
}

void link_refiner::finish(result kind, const joint_cells& cells, const float* is_data)
{
    link_symbol& own = *d_symbol;
    if (kind == result::pilots) {
        d_channel = d_from_pilots;
    } else {
        if (kind != result::posterior) {
            return_to_prior();
            own.phase = d_phase;
        }
        // So small a gain is within the doubt of the variances.
        constexpr float worthwhile = 0.9f;
        const ArrayXf& powers = d_view->powers;
        if (own.phase_variance > 0 ||
            (powers * d_variances).sum() < worthwhile * (powers * own.variances).sum())
            write_channel(kind);
    }
    const size_t row = own.pilots->row;
    const bool is_cleaned = cancels_motion() || d_leakage.cancels_image();
    if (d_has_slope && d_grid.comb_of(row) >= 0)
        find_moving(cells, is_data);
    // Data that fit have had no impulse.
    const float suspected = kind == result::posterior ? 0 : own.pilots->suspected_noise;
    if (is_cleaned || suspected != own.pilots->suspected_noise) {
        d_runs.read(own.noise, d_weights.data());
        d_runs.fill(own.noise, [&](size_t i) {
            const float noise = d_cell_noise[i] * d_gain * d_gain + suspected;
            return d_noise[i] < unreadable_noise && noise < 1e30f ? noise : d_weights[i];
        });
    }
    if (is_cleaned && own.cleaned) {
        d_runs.read(own.received, d_scratch);
        PACE_EACH_CARRIER (i, d_width)
            d_scratch.set(i,
                          d_scratch[i] +
                              (d_cleaned[i] - d_received[i]) * (d_gain * d_is_used[i]));
        d_runs.write(d_scratch, own.cleaned);
    }
    d_leakage.learn(
        row,
        { d_received, d_cleaned, d_channel, d_has_slope ? &d_moving : nullptr, d_noise });
}

} // namespace gr::pace
