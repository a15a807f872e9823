// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/adaptive/estimate_writer.h"

#include "kernel/carrier_values.h"

#include <algorithm>
#include <utility>

namespace gr::pace {
namespace {

//! Stays finite in sums, and is what the equalizer takes for an erasure.
constexpr float largest_variance = 1e30;

float finite(double variance)
{
    return variance < largest_variance ? variance : largest_variance;
}

double gain_of(const symbol_estimate& estimate)
{
    return std::exp(2 * estimate.factor.log_gain);
}

wide_complex complex_gain_of(const symbol_estimate& estimate)
{
    return estimate.is_silent ? 0
                              : std::polar(std::exp(estimate.factor.log_gain),
                                           estimate.factor.phase + estimate.sent_phase);
}

bool is_known(const symbol_estimate& estimate)
{
    return estimate.model && !estimate.is_silent;
}

//! Eigen's minimum passes NaN on in some versions, and not in others.
PACE_WIDE_VECTORS void make_finite(float* variances, float scale, size_t count)
{
    PACE_EACH_CARRIER (k, count) {
        const float scaled = variances[k] * scale;
        variances[k] = scaled < largest_variance ? scaled : largest_variance;
    }
}

// These take interleaved floats, so that they vectorise.

PACE_WIDE_VECTORS void
add_powers(const gr_complex* values, float scale, size_t count, float* sums)
{
    const auto* const parts = reinterpret_cast<const float*>(values);
    PACE_EACH_CARRIER (k, count) {
        const float power =
            parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1];
        const float sum =
            sums[k] + scale * (power < largest_variance ? power : largest_variance);
        sums[k] = sum < largest_variance ? sum : largest_variance;
    }
}

PACE_WIDE_VECTORS void write_roots(const float* powers, size_t count, gr_complex* out)
{
    auto* const parts = reinterpret_cast<float*>(out);
    PACE_EACH_CARRIER (k, count) {
        parts[2 * k] = std::sqrt(powers[k]);
        parts[2 * k + 1] = 0;
    }
}

PACE_WIDE_VECTORS void
add_weighted(const gr_complex* values, gr_complex weight, size_t count, gr_complex* sums)
{
    const auto* const from = reinterpret_cast<const float*>(values);
    auto* const to = reinterpret_cast<float*>(sums);
    PACE_EACH_CARRIER (k, count) {
        to[2 * k] += weight.real() * from[2 * k] - weight.imag() * from[2 * k + 1];
        to[2 * k + 1] += weight.real() * from[2 * k + 1] + weight.imag() * from[2 * k];
    }
}

} // namespace

estimate_writer::estimate_writer(const array_spec& spec, size_t grid_len)
    : d_grid(spec.all_ports),
      d_fft_len(d_grid.spec.fft_len),
      d_virtual_ports(spec.virtual_ports.size()),
      d_ports(spec.ports()),
      d_is_mixed(spec.is_mixed()),
      d_monitors(spec.antennas, data_monitor(d_grid, grid_len)),
      d_ramp(d_fft_len, d_grid.spec.shifted),
      d_batches(spec.antennas * d_virtual_ports),
      d_scratch(d_fft_len)
{
    d_described.fill(std::vector<pilot_estimate>(spec.antennas));
    for (const std::vector<gr_complex>& weights : spec.mix) {
        std::vector<term>& terms = d_terms.emplace_back();
        for (size_t link = 0; link < weights.size(); link++) {
            if (weights[link] != 0.0f)
                terms.push_back({ link, weights[link] });
        }
    }
    if (d_is_mixed) {
        d_virtual_channels.resize(d_fft_len, d_virtual_ports * max_batch);
        d_virtual_errors.resize(d_fft_len, d_virtual_ports);
    }
    for (const adaptive_spec& port : spec.virtual_ports) {
        ArrayXf& is_used = d_is_used.emplace_back(ArrayXf::Zero(d_fft_len));
        for (const int carrier : port.carriers)
            is_used[d_grid.bin_of(carrier)] = 1;
    }
}

void estimate_writer::start(const std::vector<const gr_complex*>& antennas,
                            estimate_outputs out)
{
    d_in = antennas;
    d_out = out;
    d_written = 0;
}

void estimate_writer::push()
{
    if (++d_queued == max_batch)
        flush();
}

void estimate_writer::flush()
{
    for (int antenna = 0; antenna < int(d_monitors.size()) && d_queued; antenna++) {
        for (size_t link = 0; link < d_virtual_ports; link++)
            expand(antenna, link);
        for (int n = 0; n < d_queued; n++)
            finish(antenna, n);
    }
    for (int n = 0; n < d_queued && on_written; n++)
        on_written(d_written + n, d_described[n]);
    d_written += std::exchange(d_queued, 0);
}

void estimate_writer::describe(int antenna,
                               int queued,
                               double shown_by_data,
                               double suspected_noise)
{
    pilot_estimate& into = d_described[queued][antenna];
    const symbol_estimate& own = d_batches[antenna][queued];
    into.row = own.row;
    // A partner's data lie on top of the port's own.
    if (!is_known(own) || own.is_gap || own.awaits_pilots ||
        own.model->statistics.partner.size()) {
        into.modes = nullptr;
        return;
    }
    into.modes = own.model->modes;
    into.variance = own.belief.variance.cast<float>();
    into.uncertainty = own.uncertainty;
    into.shown_by_data = shown_by_data;
    into.suspected_noise = finite(suspected_noise);
    into.unmodelled = own.unmodelled_error();
    into.factor = own.factor;
    into.factor.phase += own.sent_phase;
    into.follows_boundary = own.starts >= boundary::packet;
    into.ends_change = own.ends_change;
}

void estimate_writer::follow(const channel_tracker& tracker)
{
    flush();
    for (size_t antenna = 0; antenna < d_monitors.size(); antenna++) {
        ArrayXd shape = ArrayXd::Zero(d_grid.band.width());
        for (size_t n = 0; n < d_virtual_ports; n++) {
            const link_tracker& link = tracker.links[antenna * d_virtual_ports + n];
            const carrier_span band = link.grid().band;
            if (auto own = shape.segment(band.first - d_grid.band.first, band.width());
                link.model())
                own = own.max(
                    between_pilots(link.grid(), link.model()->statistics.noise_shape));
        }
        d_monitors[antenna].set_shape((shape > 0).select(shape, 1));
    }
}

gr_complex* estimate_writer::channel_of(int antenna, size_t link, int queued)
{
    return d_is_mixed ? d_virtual_channels.col(link * max_batch + queued).data()
                      : d_out.channel.at(d_written + queued, antenna * d_ports + link);
}

void estimate_writer::expand(int antenna, size_t link)
{
    const auto& batch = d_batches[antenna * d_virtual_ports + link];
    gr_complex *from[max_batch], *to[max_batch];
    for (int first = 0, n = 0; n < d_queued; n++) {
        const symbol_estimate& own = batch[n];
        to[n] = channel_of(antenna, link, n);
        if (!own.model) {
            std::fill_n(to[n], d_fft_len, gr_complex());
            first = n + 1;
            continue;
        }
        d_coefficients[n] = (own.belief.mean * complex_gain_of(own)).cast<gr_complex>();
        // Pilots near the top of single precision can overflow the filter.
        if (!d_coefficients[n].allFinite())
            d_coefficients[n].setZero();
        from[n] = d_coefficients[n].data();
        if (n + 1 == d_queued || batch[n + 1].model != own.model) {
            own.model->modes->expand(from + first, to + first, n + 1 - first);
            first = n + 1;
        }
    }
    for (int n = 0; n < d_queued; n++) {
        if (const symbol_estimate& own = batch[n]; own.safe_modes) {
            Eigen::VectorXcf missed =
                (own.missed.mean * std::sqrt(own.missed_power) * complex_gain_of(own))
                    .cast<gr_complex>();
            gr_complex *const modes = missed.data(), *const bins = d_scratch.data();
            own.safe_modes->expand(&modes, &bins, 1);
            if (d_scratch.allFinite())
                add_weighted(bins, 1, d_fft_len, to[n]);
        }
        if (const double delay = batch[n].factor.delay; delay && is_known(batch[n])) {
            d_ramp.set(0, delay);
            d_ramp.apply_between(d_grid.band.first, d_grid.band.end, to[n]);
        }
    }
}

void estimate_writer::mix(const std::vector<term>& terms,
                          int antenna,
                          int queued,
                          gr_complex* out)
{
    std::fill_n(out, d_fft_len, gr_complex());
    for (const auto& [link, weight] : terms)
        add_weighted(channel_of(antenna, link, queued), weight, d_fft_len, out);
}

//! Several ports' data have no phase in common, and show only the power of all.
const gr_complex* estimate_writer::all_ports(int antenna, int queued)
{
    const auto port = [&](size_t n) {
        return d_out.channel.at(d_written + queued, antenna * d_ports + n);
    };
    if (d_ports == 1)
        return port(0);
    ArrayXf powers = ArrayXf::Zero(d_fft_len);
    for (size_t n = 0; n < d_ports; n++)
        add_powers(port(n), 1, d_fft_len, powers.data());
    write_roots(powers.data(), d_fft_len, d_scratch.data());
    return d_scratch.data();
}

void estimate_writer::finish(int antenna, int queued)
{
    const size_t symbol = d_written + queued;
    for (size_t port = 0; d_is_mixed && port < d_ports; port++)
        mix(d_terms[port],
            antenna,
            queued,
            d_out.channel.at(symbol, antenna * d_ports + port));

    // An impulse is white, whatever shape the usual noise has.
    double noise = 0, impulse = 0, gain = 0, partner = 0, heard = 0;
    bool is_valid = true, has_signal = false;
    for (size_t link = 0; link < d_virtual_ports; link++) {
        const symbol_estimate& own = d_batches[antenna * d_virtual_ports + link][queued];
        const double usual = own.is_disturbed
                                 ? std::min(own.noise, own.model->statistics.noise)
                                 : own.noise;
        heard += own.noise > 0;
        noise += usual * gain_of(own);
        impulse = std::max(impulse, (own.noise - usual) * gain_of(own));
        partner +=
            own.model ? own.model->statistics.partner.powers.sum() * gain_of(own) : 0;
        if (is_known(own)) {
            gain = has_signal ? gain : gain_of(own);
            has_signal = true;
            is_valid &= !own.is_gap && !own.is_disturbed && !own.awaits_pilots;
        }
    }
    noise /= std::max(heard, 1.0);
    const symbol_estimate& first = d_batches[antenna * d_virtual_ports][queued];
    const bool is_pilotless = d_grid.comb_of(first.row) < 0;
    const bool wants_noise = d_out.variance || d_out.noise_variance.data;
    data_monitor& data = d_monitors[antenna];
    is_valid &= has_signal;
    const bool is_seen =
        is_valid && (data.watches(first.time) || (wants_noise && is_pilotless));
    const data_monitor::symbol seen{ first.time,
                                     first.row,
                                     d_in[antenna] + symbol * d_fft_len,
                                     is_seen ? all_ports(antenna, queued) : nullptr,
                                     gain,
                                     has_signal ? (noise + partner) / gain : 0,
                                     is_valid,
                                     d_virtual_ports > 1 || partner > 0 };
    data.watch(seen);
    if (!wants_noise && !d_out.error_variance.data)
        return;

    const double shown =
        data.moments().error_at(first.row) + data.moments().hidden_image();
    const double error = write_errors(antenna, queued, shown);
    const double suspected =
        wants_noise && is_valid && is_pilotless ? data.impulse(seen) : 0;
    if (on_written)
        describe(antenna, queued, shown, d_out.counts_impulses ? suspected : 0);
    const double white = partner + (d_out.counts_impulses ? impulse + suspected : 0);
    if (d_out.variance)
        d_out.variance[symbol] = finite(error + noise * data.mean_shape() + white);
    if (float* const out = d_out.noise_variance.data
                               ? d_out.noise_variance.at(symbol, antenna)
                               : nullptr) {
        ArrayXf::Map(out, d_fft_len) =
            finite(noise) * data.shape() + finite(white) * data.is_used();
        make_finite(out, 1, d_fft_len);
        for (size_t other = d_ports; other < d_terms.size(); other++) {
            mix(d_terms[other], antenna, queued, d_scratch.data());
            add_powers(d_scratch.data(), 1, d_fft_len, out);
        }
    }
}

//! Returns the first port's mean error.
double estimate_writer::write_errors(int antenna, int queued, double shown_by_data)
{
    const size_t symbol = d_written + queued;
    const bool by_bin = d_out.error_variance.data;
    const auto of_port = [&](size_t port) {
        return d_out.error_variance.at(symbol, antenna * d_ports + port);
    };
    double first_port = 0;
    for (size_t link = 0; link < d_virtual_ports; link++) {
        const symbol_estimate& own = d_batches[antenna * d_virtual_ports + link][queued];
        const double uncertainty = std::max(own.uncertainty, shown_by_data);
        const delay_modes* const modes = own.model ? own.model->modes.get() : nullptr;
        // With no estimate, all of the channel is error, and before any pilots all that
        // is received may be.
        double error = own.noise * gain_of(own);
        ArrayXd variances;
        if (modes) {
            variances =
                own.is_silent ? ArrayXd::Ones(modes->size()) : own.belief.variance;
            const double more = own.is_silent ? 1 : uncertainty - own.uncertainty;
            error =
                gain_of(own) *
                (own.error() +
                 (more ? more * (modes->powers() * own.belief.mean.array().abs2()).sum()
                       : 0));
        } else if (error == 0 && !own.is_silent) {
            const ArrayXf received =
                powers_of(ArrayXcf::Map(d_in[antenna] + symbol * d_fft_len, d_fft_len));
            error = finite((received * d_is_used[link]).sum() / d_is_used[link].sum());
        }
        for (const term& each : d_terms[0])
            first_port += each.link == link ? power(each.weight) * error : 0;
        if (!by_bin)
            continue;
        auto errors = ArrayXf::Map(
            d_is_mixed ? d_virtual_errors.col(link).data() : of_port(link), d_fft_len);
        if (modes) {
            modes->error_on_bins(variances, errors.data());
            if (own.safe_modes) {
                float* const missed = reinterpret_cast<float*>(d_scratch.data());
                own.safe_modes->error_on_bins(own.missed.variance, missed);
                errors += finite(own.missed_power) * ArrayXf::Map(missed, d_fft_len);
            }
            make_finite(errors.data(), finite(gain_of(own)), d_fft_len);
            if (uncertainty > 0)
                add_powers(channel_of(antenna, link, queued),
                           uncertainty,
                           d_fft_len,
                           errors.data());
        } else {
            errors = finite(error) * d_is_used[link];
        }
    }
    for (size_t port = 0; by_bin && d_is_mixed && port < d_ports; port++) {
        auto errors = ArrayXf::Map(of_port(port), d_fft_len).setZero();
        for (const auto& [link, weight] : d_terms[port])
            errors = (errors + squared(weight) * d_virtual_errors.col(link))
                         .min(largest_variance);
    }
    return first_port;
}

} // namespace gr::pace
