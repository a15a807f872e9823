// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/modulator.h"

#include "kernel/packed_weights.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {

waveform_modulator::waveform_modulator(modulator_spec spec)
    : d_spec(std::move(spec)),
      d_inverse(d_spec.fft_len)
{
}

size_t waveform_modulator::index_of(int64_t position) const
{
    return row_at(position, d_spec.n_sync_words, d_spec.rows.size());
}

size_t waveform_modulator::samples() const
{
    return d_spec.prefixes[index()] + d_spec.fft_len +
           (d_position + 1 == d_spec.frame_len ? d_spec.gap : 0);
}

int64_t waveform_modulator::burst_samples() const
{
    int64_t count = d_spec.gap;
    for (int position = 0; position < d_spec.frame_len; position++)
        count += d_spec.prefixes[index_of(position)] + d_spec.fft_len;
    return count;
}

void waveform_modulator::modulate(const std::vector<const gr_complex*>& in,
                                  const std::vector<gr_complex*>& out)
{
    const int size = d_spec.fft_len, row = d_spec.rows[index()],
              prefix = d_spec.prefixes[index()];
    const float gain = 1 / std::sqrt(size);
    for (size_t port = 0; port < ports(); port++) {
        d_symbol = d_spec.pilots[row][port];
        const gr_complex* point = in[port];
        for (const int bin : d_spec.data_bins[row])
            d_symbol[bin] = *point++;
        std::rotate_copy(d_symbol.begin(),
                         d_symbol.begin() + size / 2,
                         d_symbol.end(),
                         d_inverse.get_inbuf());
        d_inverse.execute();
        gr_complex* const body = out[port] + prefix;
        std::transform(d_inverse.get_outbuf(),
                       d_inverse.get_outbuf() + size,
                       body,
                       [=](gr_complex value) { return gain * value; });
        std::copy_n(body + size - prefix, prefix, out[port]);
        std::fill(body + size, out[port] + samples(), 0.0f);
    }
    d_position = d_position + 1 == d_spec.frame_len ? 0 : d_position + 1;
}

} // namespace gr::pace
