// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/modulator_spec.h"

#include <gnuradio/fft/fft.h>
#include <gnuradio/pace/api.h>

#include <vector>

namespace gr::pace {

//! Puts points and pilots on their carriers, symbol by symbol. The transform keeps power.
class PACE_API waveform_modulator
{
public:
    explicit waveform_modulator(modulator_spec spec);

    size_t ports() const { return d_spec.pilots[0].size(); }

    // Of the next symbol.
    bool starts_frame() const { return d_position == 0; }
    bool is_within_burst() const { return d_spec.frame_len && d_position; }
    size_t points() const { return d_spec.data_bins[d_spec.rows[index()]].size(); }
    size_t samples() const; //!< with any gap after it

    //! Those of a whole burst, with its gap.
    int64_t burst_samples() const;

    //! For each port, from `points()` values to `samples()`.
    void modulate(const std::vector<const gr_complex*>& in,
                  const std::vector<gr_complex*>& out);

private:
    size_t index_of(int64_t position) const;
    size_t index() const { return index_of(d_position); }

    const modulator_spec d_spec;
    gr::fft::fft_complex_rev d_inverse;
    std::vector<gr_complex> d_symbol;
    int64_t d_position = 0;
};

} // namespace gr::pace
