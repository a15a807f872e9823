// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pace/api.h>

#include <functional>

namespace gr::pace {

//! What some samples have led to.
struct delivery {
    struct mark {
        size_t row;
        std::string key;
        long value;
    };
    std::vector<gr_complex> symbols, channel;
    std::vector<mark> tags;                                   //!< by ascending row
    std::vector<std::pair<std::string, pmt::pmt_t>> messages; //!< each with its port
};

//! The scheduler's side of a receiver in Python. It gives that chunks of one size, so
//! that the result does not depend on the scheduler, and tells it where the stream ends.
class PACE_API chunked_receiver : public gr::block
{
public:
    //! The samples last only for the call.
    using receiver =
        std::function<delivery(const gr_complex*, size_t count, bool is_last)>;

    //! The input's buffer holds `backlog` samples, for while the receiver searches.
    //! With an `fft_len` of 0, there are only message ports.
    chunked_receiver(const std::string& name,
                     const std::vector<std::string>& ports,
                     int fft_len,
                     int chunk_samples,
                     int backlog,
                     receiver receive);

    bool check_topology(int, int) override;
    bool start() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    size_t rows_left() const
    {
        return d_fft_len ? d_pending.symbols.size() / d_fft_len - d_given : 0;
    }
    int give(int room, gr_vector_void_star& outputs);

    const size_t d_fft_len, d_chunk_samples;
    const int d_backlog;
    const receiver d_receive;
    std::vector<gr_complex> d_chunk;
    delivery d_pending;
    size_t d_given = 0;
    bool d_has_ended = true; //!< since the last sample
};

} // namespace gr::pace
