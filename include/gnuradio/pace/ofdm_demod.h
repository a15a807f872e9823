// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pace/api.h>
#include <gnuradio/pace/layout.h>

#include <optional>

namespace gr::pace {

//! Later releases may add fields at the end.
struct ofdm_demod_options {
    //! Symbols in a burst, sync words included; 0 for a continuous signal.
    int frame_len = 0;
    //! 1 to 8, which share a clock and an oscillator.
    int antennas = 1;
    //! In hertz. With it, the status has the offset in hertz too.
    std::optional<double> sample_rate;
    //! The largest carrier offset to look for, in carriers.
    double max_cfo = 8;
};

/*!
 * \brief Finds an OFDM signal in a radio's samples, and gives its symbols.
 *
 * For each antenna, there is an input of complex samples at the transmitter's rate, and
 * an output of vectors of fft_len. Nothing comes out while there is no signal. The tag
 * "frame" marks each burst's first symbol, or a continuous signal's at its start and
 * after each break. Its value is the input sample at which that symbol's prefix begins.
 * Give "frame" to the estimator as its frame_tag.
 *
 * The message port "status" gives what status() does, at a steady pace and at once when
 * the lock comes or goes.
 */
class PACE_API ofdm_demod : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_demod>;

    /*!
     * \param layouts one for each of up to 4 ports
     * \param cp_len samples in the cyclic prefix: one for each row of the layout, or any
     * other list as a cycle, such as { 16 }
     * \param options the framing, and what to look for
     * \throws std::invalid_argument if an argument is out of range, or such a signal
     * could not be found
     */
    static sptr make(const std::vector<layout::sptr>& layouts,
                     const std::vector<int>& cp_len,
                     const ofdm_demod_options& options = { });

    /*!
     * \brief A dictionary of locked, samples, symbols, frames, breaks, cfo_carriers and
     * clock_ppm. It has cfo_hz if there is a sample rate, and iq_image_db while an image
     * is seen. Safe while the block runs.
     */
    virtual pmt::pmt_t status() const = 0;
};

} // namespace gr::pace
