// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/sample_cleaner.h"

#include "blocks/upstream.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::pace {

sample_cleaner::sample_cleaner(int fft_len, double own_line, double oversampling)
    : buffered_block("sample_cleaner",
                     io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(1, 1, sizeof(gr_complex))),
      d_tones(fft_len, own_line),
      d_impulses(oversampling),
      d_block(d_impulses.block_len())
{
    set_tag_propagation_policy(TPP_DONT);
}

void sample_cleaner::forecast(int, gr_vector_int& required)
{
    required[0] = !(d_is_clean || (d_filled && items_left(*this)));
}

int sample_cleaner::general_work(int room,
                                 gr_vector_int& available,
                                 gr_vector_const_void_star& inputs,
                                 gr_vector_void_star& outputs)
{
    const auto* const in = static_cast<const gr_complex*>(inputs[0]);
    auto* const out = static_cast<gr_complex*>(outputs[0]);
    int read = 0, written = 0;
    while (written < room) {
        if (!d_is_clean) {
            const int taken =
                std::min<int>(available[0] - read, d_block.size() - d_filled);
            d_tones.process(in + read, taken, d_block.data() + d_filled);
            read += taken;
            d_filled += taken;
            if (d_filled < d_block.size() && !(d_filled && items_left(*this) == read))
                break;
            d_impulses.process(d_block.data(), d_filled);
            d_images.process(d_block.data(), d_filled);
            d_image_db = d_images.image_db();
            d_is_clean = true;
        }
        const int count = std::min<int>(room - written, d_filled - d_given);
        std::copy_n(d_block.data() + d_given, count, out + written);
        written += count;
        d_given += count;
        d_is_clean = d_given < d_filled;
        if (!d_is_clean)
            d_filled = d_given = 0;
    }
    consume_each(read);
    return written;
}

} // namespace gr::pace
