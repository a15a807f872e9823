// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <vector>

namespace gr::pace {

//! How a signal lies in a radio's samples.
struct conversion {
    double ratio = 1; //!< the radio's rate over the signal's own
    double cycles_per_sample = 0;
    bool is_mirrored = false; //!< the offset holds once the samples are conjugated
};

//! Brings a signal to DC and to its own rate, with no delay: output sample n lies at
//! input sample n * ratio. Samples that are not finite, or too large to square, become 0.
class rate_converter
{
public:
    //! The signal fills the share `occupied` of its own rate.
    rate_converter(const conversion& wanted, double occupied);

    //! The output that these samples complete. It lasts until the next call.
    const std::vector<gr_complex>& push(const gr_complex* in, size_t count);

    //! The samples after an output's place that it needs.
    int reach() const { return d_taps / 2; }

private:
    void mix(const gr_complex* in, size_t count, gr_complex* out);
    void interpolate();

    const conversion d_conversion;
    std::vector<gr_complex> d_ramp;
    int64_t d_mixed = 0;
    double d_cycles = 0; //!< at the start of the ramp

    int d_taps = 0, d_phases = 0;
    std::vector<float> d_weights; //!< by phase and tap, each for both parts of a sample
    std::vector<gr_complex> d_history, d_output;
    double d_place = 0; //!< in the history, of the next output's first tap
};

} // namespace gr::pace
