// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/image_meter.h"
#include "sync/sample_buffer.h"
#include <gnuradio/pace/api.h>

namespace gr::pace {

//! Writes (y - image y*) / (1 - |image|^2), which is x if y = x + image x*. `out` may be
//! `in`.
PACE_API void
remove_image(const gr_complex* in, size_t count, gr_complex image, gr_complex* out);

/*!
 * Finds the image that a receiver's I/Q imbalance adds, if it is the same across the
 * band, and removes it. A stream passes unchanged until an image is clearly there. The
 * result is the same however the stream is divided.
 */
class PACE_API image_canceller
{
public:
    //! A signal can mimic an image. What repeats from symbol to symbol is discounted if
    //! `symbol_len` is not 0. `own_image` is the amplitude that the rest can mimic.
    explicit image_canceller(int symbol_len = 0, double own_image = 0);

    void reset();

    //! Learns from the stream's next samples.
    void measure(const gr_complex* samples, size_t count);

    //! Measures, and corrects each sample in place by what those before it showed.
    void process(gr_complex* samples, size_t count);

    //! 0 unless it is clearly there.
    gr_complex image() const { return d_is_clear ? d_estimate.image : 0; }

    //! 0 unless it is probably there, which noise alone suggests in one stream of 50.
    gr_complex probable_image() const;

    //! The power of image() over the signal's, or NaN for none.
    double image_db() const;

private:
    size_t unwanted_samples() const;
    size_t run_len() const;
    void end_block();

    const int d_symbol_len;
    const double d_own_image;
    image_meter d_meter;
    sample_buffer d_samples;
    double d_energy, d_energy_since_estimate; //!< of the blocks that were measured
    int64_t d_last_estimate;                  //!< its position
    int64_t d_watch_until;
    image_meter::estimate d_estimate;
    bool d_is_clear;
};

} // namespace gr::pace
