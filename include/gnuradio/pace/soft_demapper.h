// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pace/api.h>
#include <gnuradio/pace/layout.h>

namespace gr::pace {

//! Later releases may add fields at the end.
struct soft_demapper_options {
    //! Key of the tag that restarts the layout; empty for none.
    std::string frame_tag;
    //! Of every symbol, while input 1 is not connected.
    float noise_variance = 1;
    //! Multiplies the output. gr-fec's convolutional decoder clips at 2.65, so give it
    //! 0.25.
    float scale = 1;
    //! How many of the constellation's points, in a row, make one value.
    int dimensionality = 1;
};

/*!
 * \brief Turns symbols into a stream of log-likelihood ratios.
 *
 * Input 0 is unbiased symbols, and optional input 1 their variances, as floats. The
 * output is floats that are positive for a 1: the bits of a point's place in the
 * constellation, the highest first. A tag moves to the first bit of its item.
 */
class PACE_API soft_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<soft_demapper>;

    /*!
     * \param constellation its points, as digital::constellation::points gives them
     * \param layouts with none, the inputs are plain streams. With one for each port,
     * they are an equalizer's vectors, and only the data cells give bits, in the carrier
     * allocator's order.
     * \param options the tag, and the scales
     * \throws std::invalid_argument if an argument is out of range
     */
    static sptr make(const std::vector<gr_complex>& constellation,
                     const std::vector<layout::sptr>& layouts = { },
                     const soft_demapper_options& options = { });

    //! Safe while the block runs. \throws std::invalid_argument if negative or not finite
    virtual void set_noise_variance(float noise_variance) = 0;
};

} // namespace gr::pace
