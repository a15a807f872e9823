// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/link_tracker.h"

namespace gr::pace {

//! Estimates a link's symbols afresh, from the pilots on both sides and the latest model.
class link_smoother
{
public:
    //! `symbols` are all those of its antenna.
    link_smoother(link_tracker& link, const gr_complex* symbols);
    link_smoother(const link_smoother&) = delete;

    //! Takes the symbol that waits in the link. Returns how many of those that are not
    //! settled have pilots.
    int64_t take();
    //! Settles all symbols before a time.
    void smooth(int64_t end);
    //! The oldest that is settled.
    void give(symbol_estimate& into);

private:
    link_tracker& d_link;
    const gr_complex* const d_symbols;
    pool::deque<received_symbol> d_unsettled;
    int64_t d_unsettled_pilots = 0;
    pool::deque<symbol_estimate> d_settled;
};

} // namespace gr::pace
