// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimator.h"
#include "symbol_block.h"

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
          d_estimator(std::move(first))
    {
    }

    void set_weights(weights::sptr weights) override
    {
        // Built before the lock and freed after it, so that work() hardly waits.
        auto next = std::make_unique<estimator>(std::move(weights));
        const std::lock_guard lock(d_mutex);
        next->continue_from(*d_estimator);
        d_estimator.swap(next);
    }

    int work(int count,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const std::lock_guard lock(d_mutex);
        const size_t width = d_estimator->fft_len();

        size_t done = 0;
        const auto estimate_up_to = [&](size_t end) {
            d_estimator->estimate(in + done * width, out + done * width, end - done);
            done = end;
        };
        for (const tag_t& tag : tags_ahead(count)) {
            if (tag.key == d_frame_tag) {
                estimate_up_to(tag.offset - nitems_read(0));
                d_estimator->restart();
            }
        }
        estimate_up_to(count);

        if (outputs.size() > 1)
            std::copy_n(in, count * width, static_cast<gr_complex*>(outputs[1]));
        return count;
    }

private:
    const pmt::pmt_t d_frame_tag;
    std::mutex d_mutex;
    std::unique_ptr<estimator> d_estimator;
};

} // namespace

channel_estimator::sptr channel_estimator::make(weights::sptr weights,
                                                const std::string& frame_tag)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(
        std::make_unique<estimator>(std::move(weights)), frame_tag);
}

} // namespace gr::pace
