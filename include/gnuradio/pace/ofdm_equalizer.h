// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/digital/ofdm_equalizer_base.h>
#include <gnuradio/pace/api.h>
#include <gnuradio/pace/weights.h>

namespace gr::pace {

//! Weights that take a noisy channel on all active bins, for delays centred on 0.
struct smoother {
    pace::weights::sptr weights;
    float passed_noise = 0; //!< the share of white noise that they let through
};

//! Everything that an ofdm_equalizer needs. Python's pace.ofdm_equalizer fills it in.
struct ofdm_equalizer_spec {
    int fft_len = 0;
    std::vector<int> bins;     //!< those in use, in order of carrier
    std::vector<int> carriers; //!< their signed numbers
    //! For each symbol of a period and each of `bins`: the pilot, or 0, and whether it is
    //! data.
    std::vector<std::vector<gr_complex>> pilots;
    std::vector<std::vector<bool>> is_data;
    int symbols_skipped = 0;
    std::vector<gr_complex> points;  //!< the constellation; empty to decide nothing
    std::vector<smoother> smoothers; //!< for ever wider delay windows
};

/*!
 * \brief Takes the place of ofdm_equalizer_simpledfe in ofdm_frame_equalizer_vcvc.
 *
 * It denoises the initial taps for the delays that this frame has, follows phase and
 * clock drift, and refines the channel from decided data. Data comes out soft, and 0
 * where the channel is 0 or the input is not finite. One object serves one frame
 * equalizer.
 */
class PACE_API ofdm_equalizer : public gr::digital::ofdm_equalizer_base
{
public:
    using sptr = std::shared_ptr<ofdm_equalizer>;

    //! \throws std::invalid_argument if parts do not fit together
    static sptr make(const ofdm_equalizer_spec& spec);

    /*!
     * \brief Gives a block a message port with a PDU for each frame: its last estimate,
     * and a dictionary of snr_db and the frame's whole-number tags. Call it before the
     * start.
     */
    virtual void report_through(const gr::basic_block_sptr& block,
                                const std::string& port) = 0;

protected:
    using ofdm_equalizer_base::ofdm_equalizer_base;
};

} // namespace gr::pace
