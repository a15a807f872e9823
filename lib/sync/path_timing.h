// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/carrier_comb.h"

#include <gnuradio/fft/fft.h>

namespace gr::pace {

//! Places the FFT window by the delay profile that known words show.
class path_timing
{
public:
    //! In samples after the start of the window that was used.
    struct delays {
        int first_path;
        int best_move; //!< after which the paths lie from 0 to cp_len, as far as they can
    };

    path_timing(const std::vector<std::vector<gr_complex>>& words, int cp_len);

    //! `matched` is each received word times its conjugate, summed. `strongest` is the
    //! delay of the strongest path.
    delays measure(const std::vector<gr_complex>& matched, int strongest);

    //! Of the latest measurement: the delay of the earliest path that stands out of the
    //! noise and the sidelobes. It may be far weaker than `first_path`.
    int earliest_path(int strongest);

private:
    void find_profile(const std::vector<gr_complex>& matched, int strongest);
    float highest_sidelobe(const std::vector<float>& heights);
    float denoise_profile(int strongest);

    const int d_size, d_cp_len;
    const carrier_comb d_comb;
    const double d_main_lobe; //!< from a path's peak to its first null, in samples
    float d_sidelobe;         //!< in amplitude, over the peak's
    gr::fft::fft_complex_rev d_inverse;
    std::vector<float> d_taper;   //!< over the words' power
    std::vector<int> d_holes;     //!< such as DC
    std::vector<float> d_profile; //!< the strongest path is in the middle
    //! What a lone hole adds at each delay, and the response with its phase taken out.
    std::vector<gr_complex> d_hole_response, d_response;
};

} // namespace gr::pace
