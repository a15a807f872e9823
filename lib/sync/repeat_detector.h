// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/lagged_sums.h"
#include "sync/sample_buffer.h"

#include <deque>
#include <optional>

namespace gr::pace {

//! From a preamble's first sample, `length` samples come again `lag` later, up to a
//! common phase. That happens `count` times, `period` apart.
struct repeat_spec {
    int lag, length, count, period;
};

//! A place where a preamble may start.
struct repeat {
    int64_t start;
    double cycles_per_sample; //!< the carrier offset, up to a multiple of 1 / lag
    //! Far beyond chance and brief, so that it is some preamble if not ours.
    bool is_distinct;
};

//! Finds the peaks of a stream's normalised autocorrelation, as Schmidl and Cox do.
class repeat_detector
{
public:
    //! `width` is that of the signal, in carriers.
    repeat_detector(const repeat_spec& spec, int fft_len, int width);

    void reset();

    //! Adds what the samples so far show. They must reach back to `oldest()`.
    void scan(const sample_buffer& samples, std::deque<repeat>& found);

    //! No repeat that is still to be found starts before this.
    int64_t oldest() const { return d_peak ? d_peak->start : d_next; }

    //! A repeat is found once this many samples have come from its start.
    int latency() const { return d_span + d_peak_radius + d_hop; }

private:
    using sums = lagged_sums::sums;

    void
    judge(std::complex<double> correlation, double energy, std::deque<repeat>& found);

    const repeat_spec d_spec;
    const int d_hop, d_span, d_peak_radius;
    lagged_sums d_sums;
    const double d_least_coherence;

    int64_t d_next = 0, d_rise = 0;
    double d_last_coherence = 0, d_peak_coherence = 0;
    std::optional<repeat> d_peak;
};

} // namespace gr::pace
