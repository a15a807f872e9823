// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>

namespace gr::pace {

//! Bounds work by the length of stream that pays for it, so that no result depends on the
//! clock. Positions and costs are in one unit.
class work_budget
{
public:
    //! So much may be spent ahead of the stream.
    explicit work_budget(int64_t credit) : d_credit(credit) { }

    void reset() { d_paid_at = 0; }
    bool allows(int64_t position) const { return d_paid_at <= position + d_credit; }
    void spend(int64_t position, int64_t cost)
    {
        d_paid_at = std::max(d_paid_at, position) + cost;
    }

private:
    int64_t d_credit, d_paid_at = 0;
};

} // namespace gr::pace
