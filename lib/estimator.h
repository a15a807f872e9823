// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel.h"

#include <array>

namespace gr::pace {

//! Runs a stream of symbols through weights. Only the constructor allocates.
class PACE_API estimator
{
public:
    explicit estimator(weights::sptr weights,
                       const kernel& arithmetic = available_kernels().front());

    int fft_len() const { return d_weights->fft_len(); }

    //! The next symbol is the first of a frame.
    void restart() { d_position = 0; }

    //! Forgets the stream.
    void reset();

    //! Takes over the place in the stream from an estimator with other weights.
    void continue_from(const estimator& previous);

    //! Both arrays hold `count` symbols, and do not overlap.
    void estimate(const gr_complex* in, gr_complex* out, size_t count);

private:
    //! Symbols that wait for the same filter.
    struct batch {
        aligned_vector<gr_complex> inputs;
        std::array<gr_complex*, max_batch> outputs;
        int count = 0;

        gr_complex* input(int slot)
        {
            return &inputs[slot * (inputs.size() / max_batch)];
        }
    };

    void enqueue(const packed_symbol& pilots, const gr_complex* in, gr_complex* out);
    void flush(int filter);
    void apply(const kernel& arithmetic,
               const packed_filter& filter,
               batch_rows in,
               batch_rows out,
               int count);

    std::shared_ptr<const packed_weights> d_weights;
    kernel d_kernel;
    uint64_t d_position = 0;
    std::vector<gr_complex> d_last_estimate;
    std::vector<batch> d_batches;
    std::array<aligned_vector<gr_complex>, 2> d_scratch;
};

} // namespace gr::pace
