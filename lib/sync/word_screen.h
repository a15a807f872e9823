// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/clocked_fft.h"
#include "sync/preamble.h"

namespace gr::pace {

/*!
 * A quick test of whether a repeat may be a preamble. It correlates the phase steps
 * between neighbouring carriers with the last word's, at every shift. A tone or a narrow
 * signal counts only for its few carriers, however strong it is.
 */
class word_screen
{
public:
    explicit word_screen(const preamble_spec& spec);

    bool passes(const sample_buffer& samples, const repeat& found);

private:
    const gr_complex* transform_steps(const std::vector<gr_complex>& symbol);

    const int d_size, d_spacing, d_shift_step;
    std::vector<int> d_windows; //!< of the last word and its like, from the repeat
    float d_least_power;
    clocked_fft d_fft;
    gr::fft::fft_complex_fwd d_forward;
    gr::fft::fft_complex_rev d_inverse;
    std::vector<gr_complex> d_known, d_symbol, d_sum;
};

} // namespace gr::pace
