// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/buffered_block.h"
#include "sync/image_canceller.h"
#include "sync/impulse_blanker.h"
#include "sync/tone_canceller.h"
#include <gnuradio/pace/api.h>

#include <atomic>

namespace gr::pace {

//! Takes tones, impulses and an I/Q image out of a steady OFDM signal's samples, and
//! drops their tags.
class PACE_API sample_cleaner : public buffered_block
{
public:
    //! The arguments are those of tone_canceller and impulse_blanker.
    sample_cleaner(int fft_len, double own_line, double oversampling);

    //! The I/Q image, or NaN for none. Any thread may ask.
    double image_db() const { return d_image_db; }

    void forecast(int, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    tone_canceller d_tones;
    impulse_blanker d_impulses;
    image_canceller d_images;
    std::atomic<double> d_image_db = NAN;
    //! Samples free of tones. Once it `d_is_clean`, the first `d_given` have gone on.
    std::vector<gr_complex> d_block;
    size_t d_filled = 0, d_given = 0;
    bool d_is_clean = false;
};

} // namespace gr::pace
