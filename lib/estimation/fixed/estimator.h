// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fixed/pilot_history.h"
#include "kernel/kernel.h"

#include <array>
#include <optional>

namespace gr::pace {

//! Runs a stream of symbols through weights. Only the constructor allocates.
class PACE_API estimator
{
public:
    explicit estimator(weights::sptr weights,
                       const kernel& arithmetic = available_kernels().front());

    int fft_len() const { return d_weights->fft_len(); }
    int lookahead() const { return d_weights->lookahead(); }
    uint64_t position() const { return d_position; }

    //! The next symbol is the first of a frame.
    void restart();

    //! Forgets the stream.
    void reset();

    //! Symbols that must still pass before `next` can take over; none if no frame ends
    //! first.
    std::optional<uint64_t> wait_for(const estimator& next) const;

    //! Takes over the stream from an estimator with other weights, once its `wait_for` is
    //! 0.
    void continue_from(estimator& previous);

    /*!
     * Both arrays hold `count` symbols, and do not overlap. `in` goes on for `ahead` more
     * of the same frame, which is less than lookahead() only if the frame ends there.
     */
    void estimate(const gr_complex* in, gr_complex* out, size_t count, size_t ahead = 0);

private:
    //! Goes on at a position, with nothing remembered.
    void seek(uint64_t position);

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

    //! What an estimate is made from. The inputs lie in a batch, until its next symbol.
    struct estimate_source {
        int filter = 0;
        gr_complex* inputs = nullptr; //!< null for the estimate 0
        bool is_spoiled = false;
    };

    uint64_t place_in_frame() const { return d_missed + d_position; }
    void update_last_estimate();
    void estimate_alone(const estimate_source& source, gr_complex* out);
    bool shares_history_with(const estimator& other) const;
    void filter_over_time(const gr_complex* in, gr_complex* out, size_t ahead);
    void fill_pilotless(gr_complex* out, size_t count);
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
    uint64_t d_read_until = 0; //!< the first position that the history has not seen
    //! Symbols of the frame before position 0, if a filter over time took over within it.
    uint64_t d_missed = 0;
    bool d_awaits_pilots = false; //!< that filter has had none yet
    std::optional<pilot_history> d_history;
    //! The latest made from pilots, unless d_newer is set. Most streams never need it, so
    //! it is made again on demand rather than copied on every call.
    std::vector<gr_complex> d_last_estimate;
    std::optional<estimate_source> d_newer;
    std::vector<batch> d_batches;
    std::array<aligned_vector<gr_complex>, 2> d_scratch;
};

} // namespace gr::pace
