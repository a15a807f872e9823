// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/tone_search.h"
#include "sync/work_budget.h"

namespace gr::pace {

/*!
 * Subtracts DC and spurs from a stream, without a notch: each tone is predicted from the
 * past, so the signal beneath it is spared. A stream without tones passes unchanged, but
 * for samples that are not finite or are too large to square, which become 0.
 */
class tone_canceller
{
public:
    //! `own_line` and `has_own_dc` are as for tone_search.
    tone_canceller(int fft_len, double own_line, bool has_own_dc = false);

    //! The samples after which it knows a strong tone.
    int settling_len() const { return 2 * tone_search::fewest_blocks * d_block_len; }

    void reset();
    void process(const gr_complex* in, size_t count, gr_complex* out);

private:
    //! A tone's latest errors, as shares of its amplitude.
    struct recent_error {
        tone::wide sum = 0;
        double weight = 0;
    };

    void end_block();
    void follow(const gr_complex* block);
    void search();

    const int d_block_len;
    tone_search d_search;
    work_budget d_budget; //!< of the search, in blocks
    std::vector<tone> d_tones;
    std::vector<recent_error> d_errors;
    std::vector<gr_complex> d_history, d_correction;
    size_t d_filled = 0; //!< of the history
    int64_t d_blocks = 0, d_last_search = 0, d_next_search = 0;
    int d_search_gap = 0;
};

} // namespace gr::pace
