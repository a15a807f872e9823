// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/diagnostic.h"

#include <array>
#include <cstdint>
#include <optional>

namespace gr::pace {

//! Counts what became of packets, and names the likeliest cause of the latest losses.
class link_status
{
public:
    enum fate {
        intact,
        noise,
        clipping,
        other_words,
        other_header,
        other_modulation,
        fates
    };

    int64_t packets = 0, bad_headers = 0, bad_crcs = 0;
    int seen_payload_bits = 0; //!< of the other modulation

    void add(fate latest, int64_t position);

    //! Empty while all is well. Nothing for `patience` samples means that there is no
    //! signal.
    std::optional<diagnostic> diagnose(int64_t position, int64_t patience) const;

private:
    std::array<double, fates> d_shares{ };
    int64_t d_last_heard = INT64_MIN;
};

} // namespace gr::pace
