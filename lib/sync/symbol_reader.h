// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/packet/frame_tracker.h"
#include "sync/clocked_fft.h"
#include "sync/preamble.h"

namespace gr::pace {

//! Takes a packet's symbols from the samples, and moves its window as the clock drifts.
class symbol_reader
{
public:
    explicit symbol_reader(const preamble_spec& spec);

    //! Returns the words' least-squares channel, which is 0 where they have nothing.
    const std::vector<gr_complex>& begin(const sample_buffer& samples,
                                         const preamble& found);

    //! The known energy behind a tap of that channel, for the mean of their noise.
    float tap_weight() const { return d_tap_weight; }

    //! The symbol that begins, after its prefix, `start` samples into the packet. `drift`
    //! is from the tracker of the symbols before it. False if its samples have not come.
    bool read(int64_t start, const frame_tracker::drift& drift, gr_complex* symbol);

private:
    const preamble_spec d_spec;
    std::vector<std::vector<gr_complex>> d_inverse_words;
    float d_tap_weight;
    clocked_fft d_fft;
    const sample_buffer* d_samples = nullptr;
    preamble d_preamble{ };

    std::vector<gr_complex> d_taps, d_word;
};

} // namespace gr::pace
