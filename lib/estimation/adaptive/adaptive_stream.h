// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/channel_report.h"
#include "estimation/adaptive/estimate_outputs.h"
#include "estimation/adaptive/model/adaptive_spec.h"

#include <functional>

namespace gr::pace {

//! Symbols in, and for each its channel and how far that can be trusted.
class PACE_API adaptive_stream
{
public:
    using listener = std::function<void(const channel_report&)>;
    //! Either may be empty.
    struct listeners {
        listener on_learned; //!< each time that the statistics are new
        listener
            on_news; //!< at once when a warning comes or goes, and else at a steady pace
    };

    adaptive_stream(const array_spec& spec, listeners told);
    ~adaptive_stream();

    /*!
     * Estimates `count` symbols. Each antenna of `in` goes on for `ahead` more, which is
     * less than the look-ahead only at the stream's end. The next call starts with those
     * again. `frame_starts` numbers symbols of `in`, ascending.
     */
    void estimate(const std::vector<const gr_complex*>& in,
                  size_t count,
                  size_t ahead,
                  const std::vector<size_t>& frame_starts,
                  const estimate_outputs& out);

    //! For the symbols from the next on. With no points, only the pilots are used.
    void set_constellation(const std::vector<gr_complex>& points);

    //! The symbols that were read ahead may not come again.
    void drop_lookahead();
    //! The signal that follows has nothing to do with the last.
    void forget();

    //! Empty until a signal has been learned.
    channel_report report() const;

private:
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace gr::pace
