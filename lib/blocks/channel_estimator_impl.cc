// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/symbol_block.h"
#include "blocks/upstream.h"
#include "estimation/fixed/estimator.h"
#include "kernel/require.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/pace/channel_estimator.h>

#include <mutex>

namespace gr::pace {
namespace {

class channel_estimator_impl : public channel_estimator, public symbol_block
{
public:
    channel_estimator_impl(std::unique_ptr<estimator> first, const std::string& frame_tag)
        : sync_block("channel_estimator",
                     io_signature::make(1, 1, first->fft_len() * sizeof(gr_complex)),
                     io_signature::make(1, 2, first->fft_len() * sizeof(gr_complex))),
          d_frame_tag(frame_tag.empty() ? nullptr : pmt::intern(frame_tag)),
          d_fft_len(first->fft_len()),
          d_most_lookahead(
              std::max(first->lookahead(), symbol_block::symbols_per_call())),
          d_estimator(std::move(first))
    {
    }

    void set_weights(weights::sptr weights) override
    {
        // Built before the lock and freed after it, so that work() hardly waits.
        auto next = std::make_unique<estimator>(std::move(weights));
        require(size_t(next->fft_len()) == d_fft_len,
                "weights are for fft_len ",
                next->fft_len(),
                ", but the stream has ",
                d_fft_len,
                "; design them for the same fft_len, or make a new block");
        require(next->lookahead() <= d_most_lookahead,
                "weights have lookahead ",
                next->lookahead(),
                ", but this block's buffers allow ",
                d_most_lookahead,
                "; make a new block with them");
        const std::lock_guard lock(d_mutex);
        d_other.swap(next);
        d_other_is_next = true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const std::lock_guard lock(d_mutex);
        required[0] = lookahead() && !items_left(*this) ? lookahead() + 1 : 1;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const std::lock_guard lock(d_mutex);
        const int held =
            lookahead() && items_left(*this) != available[0] ? lookahead() : 0;
        const int count = std::clamp(available[0] - held, 0, room);
        d_readable = std::min(available[0], count + lookahead());
        consume_each(work(count, inputs, outputs));
        return count;
    }

private:
    int work(int count,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        int done = 0;
        const auto estimate_frame = [&](int frame_end) {
            for (const int end = std::min(frame_end, count); done < end;) {
                const int run = next_run(end - done);
                d_estimator->estimate(in + done * d_fft_len,
                                      out + done * d_fft_len,
                                      run,
                                      frame_end - done - run);
                done += run;
            }
        };
        for (const tag_t& tag : tags_ahead(d_readable)) {
            if (tag.key != d_frame_tag)
                continue;
            const int start = tag.offset - nitems_read(0);
            estimate_frame(start);
            if (start < count)
                d_estimator->restart();
        }
        estimate_frame(d_readable);

        if (outputs.size() > 1)
            std::copy_n(in, count * d_fft_len, static_cast<gr_complex*>(outputs[1]));
        return count;
    }

    //! Changes to waiting weights if it can. Returns how many symbols may pass unchanged.
    int next_run(int most)
    {
        const auto wait =
            d_other_is_next ? d_estimator->wait_for(*d_other) : std::nullopt;
        if (wait != 0)
            return std::min<uint64_t>(most, wait.value_or(most));
        d_other->continue_from(*d_estimator);
        d_estimator.swap(d_other);
        d_other_is_next = false;
        return most;
    }

    int lookahead() const
    {
        return std::max(d_estimator->lookahead(),
                        d_other_is_next ? d_other->lookahead() : 0);
    }
    int symbols_per_call() const override { return d_most_lookahead + 1; }

    const pmt::pmt_t d_frame_tag;
    const size_t d_fft_len;
    const int d_most_lookahead;
    std::mutex d_mutex;
    std::unique_ptr<estimator> d_estimator;
    //! Weights that wait their turn, or the last ones, which work() must not free.
    std::unique_ptr<estimator> d_other;
    bool d_other_is_next = false;
    int d_readable = 0;
};

} // namespace

channel_estimator::sptr channel_estimator::make(weights::sptr weights,
                                                const std::string& frame_tag)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(
        std::make_unique<estimator>(std::move(weights)), frame_tag);
}

} // namespace gr::pace
