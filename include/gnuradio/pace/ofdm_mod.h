// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pace/api.h>
#include <gnuradio/pace/layout.h>

namespace gr::pace {

/*!
 * \brief Turns a stream of points into an OFDM signal's samples.
 *
 * There is an input and an output of complex values for each port. The points fill the
 * data cells in the carrier allocator's order, and the transform keeps their power. When
 * they end, zeros complete the last symbol or burst. The tag "frame" marks each burst's
 * first sample, and its value is the burst's length with its gap. A continuous signal has
 * it once, with 0.
 */
class PACE_API ofdm_mod : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_mod>;

    /*!
     * \param layouts one for each of up to 4 ports
     * \param cp_len samples in the cyclic prefix: one for each row of the layout, or any
     * other list as a cycle, such as { 16 }
     * \param frame_len symbols in a burst, sync words included; 0 for a continuous signal
     * \param gap zeros after each burst
     * \throws std::invalid_argument if an argument is out of range, or no cell has data
     */
    static sptr make(const std::vector<layout::sptr>& layouts,
                     const std::vector<int>& cp_len,
                     int frame_len = 0,
                     int gap = 0);
};

} // namespace gr::pace
