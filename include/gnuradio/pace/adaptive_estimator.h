// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pace/adaptive_estimator_options.h>
#include <gnuradio/pace/api.h>
#include <gnuradio/pace/layout.h>
#include <gnuradio/sync_block.h>

namespace gr::pace {

/*!
 * \brief Estimates the channel with a filter that it learns from the pilots as it runs.
 *
 * The input is symbols after the FFT, as vectors of fft_len complex values. The outputs
 * are in its units, and have its tags. All but the first are optional:
 *
 *     0   fft_len complex values: the estimate, which is 0 on unused bins
 *     1   fft_len complex values: the input, aligned with it. With a constellation, it
 *         is without what the carriers leak into each other.
 *     2   a float: the variance of noise and estimation error together
 *     3   fft_len floats: the variance of the estimate's error
 *     4   fft_len floats: the variance of noise and interference
 *
 * The message port "report" gives a dictionary at a steady pace, and at once when a
 * warning comes or goes. The same input always gives the same output.
 */
class PACE_API adaptive_estimator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<adaptive_estimator>;

    //! \throws std::invalid_argument if the layout is null, or an option is out of range
    static sptr make(const layout::sptr& layout,
                     const adaptive_estimator_options& options = { });

    //! What a message would say now; empty until a signal is learned. Safe while the
    //! block runs.
    virtual pmt::pmt_t report() const = 0;
};

} // namespace gr::pace
