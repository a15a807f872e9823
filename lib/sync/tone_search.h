// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/tone.h"

#include <gnuradio/fft/fft.h>

#include <optional>
#include <utility>

namespace gr::pace {

//! Finds the tones in a stretch of samples. A "band" is the sample rate over the block
//! length.
class tone_search
{
public:
    static constexpr int fewest_blocks = 4, most_blocks = 64;

    //! A signal's own lines, from pilots or data that repeat, must not be taken for
    //! tones. `own_line` is the most power that they can have, over that of a band of the
    //! signal. One lies at DC only if it `has_own_dc`.
    tone_search(int block_len, double own_line, bool has_own_dc);

    //! Whether the blocks hold a tone besides those that are known.
    bool
    finds_more(const gr_complex* samples, int blocks, const std::vector<tone>& known);

    //! The tones of the longest final part of the blocks in which they are steady. If
    //! that is under half of them, or they crowd together, only DC and those that were
    //! `known`.
    std::vector<tone>
    fit(const gr_complex* samples, int blocks, const std::vector<tone>& known);

    //! Since the last call, in fits of one tone to one block.
    int64_t take_work() { return std::exchange(d_work, 0); }

private:
    struct band {
        float mean, peak;
    };

    int blocks() const { return d_weights.size(); }
    std::vector<tone> fit_steady(const gr_complex* samples, int blocks);
    void load(const gr_complex* samples, int blocks);
    void weigh(const std::vector<tone>& tones);
    double measure_bands();
    std::optional<double> strongest_line();
    void refine(tone& one);
    bool is_steady(const tone& one) const;

    const int d_block_len;
    const double d_own_line, d_dc_line;
    gr::fft::fft_complex_fwd d_fft;
    std::vector<gr_complex> d_residual;
    std::vector<double> d_weights;
    std::vector<float> d_powers;
    std::vector<band> d_bands;
    int64_t d_work = 0;
};

} // namespace gr::pace
