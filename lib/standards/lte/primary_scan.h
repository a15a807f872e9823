// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/pace/api.h>

#include "kernel/pooled_eigen.h"

namespace gr::pace::lte {

//! Matches windows of a narrow band with the primary synchronisation signals, and adds up
//! the half frames along the delays that a clock's error would give.
class PACE_API primary_scan
{
public:
    using rows =
        Eigen::Array<gr_complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

    //! The best of a window at one centre.
    struct peak {
        float height = 0;
        int signal = 0, drift = 0;
    };

    //! `signals` are conjugated, on consecutive carriers. A 0 marks one that is empty.
    primary_scan(rows signals, int delays);

    //! `spectra` have a row for each window of each half frame, in steps of half a
    //! carrier. `shifts` say how many delays each frame has moved, for each drift.
    std::vector<peak> scan(Eigen::Ref<const rows> spectra,
                           int windows,
                           int first_bin,
                           const std::vector<std::vector<int>>& shifts);

private:
    void add_matches(const gr_complex* bins, int frame);
    void keep_best(const std::vector<std::vector<int>>& shifts, peak& best);

    const rows d_signals;
    const int d_delays;
    gr::fft::fft_complex_rev d_fft;
    Eigen::ArrayXcf d_values;
    Eigen::ArrayXXf
        d_frames; //!< a column for each frame and signal, with its delays twice
    Eigen::ArrayXf d_total;
};

} // namespace gr::pace::lte
