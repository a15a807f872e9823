// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fixed/estimator.h"

#include "kernel/require.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {

estimator::estimator(weights::sptr weights, const kernel& arithmetic)
    : d_weights(std::static_pointer_cast<const packed_weights>(weights)),
      d_kernel(arithmetic)
{
    require(weights != nullptr, "weights is null; make them with weights::make");
    d_last_estimate.resize(fft_len());
    if (d_weights->time())
        d_history.emplace(*d_weights->time());
    for (const packed_filter& filter : d_weights->filters())
        d_batches.emplace_back().inputs.resize(max_batch *
                                               (padded(filter.inputs) + panel_rows));
    for (auto& scratch : d_scratch)
        scratch.resize(size_t(max_batch) * d_weights->scratch_rows());
}

void estimator::restart()
{
    seek(0);
    if (d_history)
        d_history->clear();
}

void estimator::reset()
{
    restart();
    d_newer = estimate_source();
}

void estimator::seek(uint64_t position)
{
    d_position = d_read_until = position;
    d_missed = 0;
    d_awaits_pilots = false;
}

bool estimator::shares_history_with(const estimator& other) const
{
    return d_history && other.d_history && lookahead() == other.lookahead() &&
           d_history->has_shape_of(*other.d_history) &&
           d_weights->has_pilots_of(*other.d_weights);
}

std::optional<uint64_t> estimator::wait_for(const estimator& next) const
{
    if (!next.d_history || place_in_frame() == 0 || shares_history_with(next))
        return 0;
    return next.d_weights->until_pattern_starts(place_in_frame());
}

void estimator::continue_from(estimator& previous)
{
    previous.update_last_estimate();
    d_last_estimate.swap(previous.d_last_estimate);
    d_newer.reset();
    if (shares_history_with(previous)) {
        d_history.swap(previous.d_history);
        d_position = previous.d_position;
        d_read_until = previous.d_read_until;
        d_missed = previous.d_missed;
        d_awaits_pilots = previous.d_awaits_pilots;
    } else if (d_history) {
        d_missed = previous.place_in_frame();
        d_awaits_pilots = d_missed > 0;
    } else {
        seek(previous.place_in_frame());
    }
}

void estimator::estimate(const gr_complex* in,
                         gr_complex* out,
                         size_t count,
                         size_t ahead)
{
    const size_t width = fft_len();
    if (!d_history && d_weights->symbol(d_position).bins.empty())
        update_last_estimate();
    for (size_t n = 0; n < count; n++, d_position++) {
        const packed_symbol& pilots = d_weights->symbol(d_position);
        if (d_history)
            filter_over_time(in + n * width, out + n * width, count - 1 - n + ahead);
        else if (!pilots.bins.empty())
            enqueue(pilots, in + n * width, out + n * width);
    }
    for (size_t filter = 0; filter < d_batches.size(); filter++)
        flush(filter);
    if (!d_history)
        fill_pilotless(out, count);
}

void estimator::filter_over_time(const gr_complex* in, gr_complex* out, size_t ahead)
{
    const packed_time_filter& filter = *d_weights->time();
    ahead = std::min<size_t>(ahead, filter.lookahead);
    for (; d_read_until <= d_position + ahead; d_read_until++)
        d_history->add(d_kernel,
                       d_weights->symbol(d_read_until),
                       in + (d_read_until - d_position) * fft_len());
    d_history->pass(d_weights->symbol(d_position));
    if (const time_taps* taps = filter.taps(d_position, ahead)) {
        enqueue(filter.inputs[taps->filter], d_history->filtered(d_kernel, *taps), out);
        d_awaits_pilots = false;
    } else if (d_awaits_pilots) {
        std::copy_n(d_last_estimate.data(), fft_len(), out);
    } else {
        std::fill_n(out, fft_len(), gr_complex());
    }
}

//! For the `count` symbols just estimated.
void estimator::fill_pilotless(gr_complex* out, size_t count)
{
    const size_t width = fft_len();
    const gr_complex* last = d_last_estimate.data();
    for (uint64_t position = d_position - count; position < d_position;
         position++, out += width) {
        if (d_weights->symbol(position).bins.empty())
            std::copy_n(last, width, out);
        else
            last = out;
    }
    // Where the next symbol is known to need it, a copy is quicker than making it again.
    if (last != d_last_estimate.data() && d_weights->symbol(d_position).bins.empty()) {
        std::copy_n(last, width, d_last_estimate.data());
        d_newer.reset();
    }
}

void estimator::update_last_estimate()
{
    if (d_newer)
        estimate_alone(*d_newer, d_last_estimate.data());
    d_newer.reset();
}

void estimator::enqueue(const packed_symbol& pilots,
                        const gr_complex* in,
                        gr_complex* out)
{
    const packed_filter& filter = d_weights->filters()[pilots.filter];
    batch& waiting = d_batches[pilots.filter];
    gr_complex* const inputs = waiting.input(waiting.count);
    const float size = d_kernel.gather(
        in, pilots.bins.data(), pilots.factors.data(), filter.inputs, inputs);
    // NaN, infinite or huge pilots. Catching them here spares every output a check.
    const bool is_spoiled = !(size < filter.input_limit);
    d_newer = estimate_source{ pilots.filter, inputs, is_spoiled };
    if (is_spoiled) {
        estimate_alone(*d_newer, out);
        return;
    }
    waiting.outputs[waiting.count++] = out;
    if (waiting.count == max_batch)
        flush(pilots.filter);
}

void estimator::estimate_alone(const estimate_source& source, gr_complex* out)
{
    if (!source.inputs) {
        std::fill_n(out, fft_len(), gr_complex());
        return;
    }
    const packed_filter& filter = d_weights->filters()[source.filter];
    apply(source.is_spoiled ? plain_kernel : d_kernel, filter, &source.inputs, &out, 1);
    const auto is_lost = [](gr_complex value) {
        return !std::isfinite(value.real()) || !std::isfinite(value.imag());
    };
    if (source.is_spoiled)
        std::replace_if(out, out + fft_len(), is_lost, gr_complex());
}

void estimator::flush(int filter)
{
    batch& waiting = d_batches[filter];
    if (waiting.count == 0)
        return;
    std::array<gr_complex*, max_batch> inputs;
    for (int slot = 0; slot < waiting.count; slot++)
        inputs[slot] = waiting.input(slot);
    apply(d_kernel,
          d_weights->filters()[filter],
          inputs.data(),
          waiting.outputs.data(),
          waiting.count);
    waiting.count = 0;
}

void estimator::apply(const kernel& arithmetic,
                      const packed_filter& filter,
                      batch_rows in,
                      batch_rows out,
                      int count)
{
    std::array<std::array<gr_complex*, max_batch>, 2> between;
    for (size_t i = 0; i + 1 < filter.stages.size(); i++) {
        for (int slot = 0; slot < count; slot++)
            between[i % 2][slot] =
                d_scratch[i % 2].data() + size_t(slot) * d_weights->scratch_rows();
        arithmetic.multiply(filter.stages[i], nullptr, in, between[i % 2].data(), count);
        in = between[i % 2].data();
    }
    arithmetic.multiply(filter.stages.back(), filter.output_ramp.data(), in, out, count);
}

} // namespace gr::pace
