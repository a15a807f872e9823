// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pace/api.h>
#include <gnuradio/pace/layout.h>
#include <gnuradio/sync_block.h>

namespace gr::pace {

/*!
 * \brief Combines the antennas for the least error, and rejects interference.
 *
 * Inputs 0 to 3 are mimo_estimator's outputs 1, 0, 2 and 3: the symbols, the channel, the
 * error variance and the noise variance. There is an output of fft_len unbiased symbols
 * for each layer, and then an optional one of their variances, as floats, for each. Tags
 * of input 0 are passed on.
 */
class PACE_API mimo_equalizer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mimo_equalizer>;

    /*!
     * \param layouts, antennas, frame_tag as for mimo_estimator
     * \param alamouti whether 2 or 4 ports send one layer, as LTE's transmit diversity
     * does. Otherwise each port is a layer.
     * \throws std::invalid_argument if an argument is out of range
     */
    static sptr make(const std::vector<layout::sptr>& layouts,
                     int antennas,
                     const std::string& frame_tag = "",
                     bool alamouti = false);
};

} // namespace gr::pace
