// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pace/adaptive_estimator_options.h>
#include <gnuradio/pace/api.h>
#include <gnuradio/pace/layout.h>
#include <gnuradio/sync_block.h>

namespace gr::pace {

/*!
 * \brief adaptive_estimator for several antennas and ports, which share what is learned.
 *
 * There is an input of symbols for each antenna, and tags are taken from the first. Each
 * output item is an array, flattened. All but the first are optional:
 *
 *     0   [antennas][ports][fft_len] complex values: the channel
 *     1   [antennas][fft_len] complex values: the symbols
 *     2   [antennas][ports][fft_len] floats: the variance of the estimate's error
 *     3   [antennas][fft_len] floats: the variance of noise and interference
 *
 * It has the message port "report" too.
 */
class PACE_API mimo_estimator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mimo_estimator>;

    /*!
     * \param layouts one for each of up to 4 ports. Their pilots may be on separate
     * carriers, or on the same ones with different patterns of signs.
     * \param antennas 1 to 8
     * \param options as for adaptive_estimator
     * \throws std::invalid_argument if the ports cannot be told apart, or an argument is
     * out of range
     */
    static sptr make(const std::vector<layout::sptr>& layouts,
                     int antennas,
                     const adaptive_estimator_options& options = { });

    //! What a message would say now; empty until a signal is learned. Safe while the
    //! block runs.
    virtual pmt::pmt_t report() const = 0;
};

} // namespace gr::pace
