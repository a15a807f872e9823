// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/repeat_detector.h"

namespace gr::pace {

//! A preamble whose start repeats, and which holds one or two known symbols.
struct preamble_spec {
    int fft_len, cp_len;
    repeat_spec repeats;
    std::vector<std::vector<gr_complex>> words; //!< with DC in the middle
    std::vector<int> word_starts;               //!< where each begins, after its prefix
    int shift_step;  //!< the carriers by which the repeats leave the offset in doubt
    double own_line; //!< see tone_search
};

//! A preamble that was found.
struct preamble {
    int64_t start;    //!< the first sample, by the first path that matters to decoding
    int64_t earliest; //!< the same by the earliest path that shows, which users are told
    //! Where to take the start to be so that FFT windows best avoid the echoes.
    int64_t origin;
    int origin_delay;         //!< that of the strongest path, in those windows
    double cycles_per_sample; //!< of carrier offset
    //! Minus the log of the chance that noise or data in the words' band would match so
    //! well.
    double significance;
    bool is_certain;
};

} // namespace gr::pace
