// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/lagged_sums.h"
#include "sync/waveform/symbol_clock.h"

namespace gr::pace {

//! Finds where the prefixes of a run of symbols all come again, as van de Beek does. Each
//! prefix counts alike, so that neither an impulse nor one loud symbol decides.
class prefix_detector
{
public:
    struct peak {
        int64_t start;            //!< of the first symbol's body, on the main paths
        double cycles_per_sample; //!< the carrier offset, up to whole carriers
        double strength;          //!< about 1 in noise, and exponentially distributed
        int lag;                  //!< after which the samples come again
    };

    //! The run is `count` symbols from the position `first`.
    prefix_detector(const waveform& signal, int64_t first, int count);

    //! The peaks that start in `count` samples from `first`, in order. `count` is a
    //! multiple of `hop()`. The samples must reach `reach()` beyond both ends.
    const std::vector<peak>&
    scan(const antenna_samples& samples, int64_t first, int count, double least_strength);

    //! Whether the prefixes from a peak on fit symbols of another length better.
    bool fits_other_length(const antenna_samples& samples, const peak& found);

    int hop() const { return d_hop; }
    int reach_before() const { return (d_radius + d_lead) * d_hop; }
    int reach_after() const
    {
        return (d_radius + d_hops + d_later) * d_hop - d_lead * d_hop;
    }

private:
    void correlate(const antenna_samples& samples, int64_t first, int places, int lag);

    const int d_fft_len, d_segment_len, d_hop;
    const double d_symbol_len;
    const int
        d_other_lags; //!< on each side, as a clock's error moves a long symbol's repeat
    const int d_radius, d_later; //!< half a symbol and the longest lag, in hops
    lagged_sums d_sums;
    std::vector<int> d_segments; //!< in hops from the first
    int d_lead;                  //!< the hops from that to the first body
    int d_hops;                  //!< that the segments cover

    std::vector<gr_complex> d_coherences, d_totals, d_best;
    std::vector<float> d_energies, d_powers;
    std::vector<int> d_lags;
    std::vector<peak> d_peaks;
};

} // namespace gr::pace
