// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pace/api.h>

#include <array>
#include <cstdint>
#include <vector>

namespace gr::pace::nr {

//! Successive cancellation with a list, in the min-sum approximation.
class PACE_API polar_decoder
{
public:
    static constexpr int list_len = 8;
    //! The first information bit is the highest of those used.
    using words = std::array<uint64_t, list_len>;

    //! `length` is a power of 2, and at most 64 of its bits carry information.
    polar_decoder(int length, const std::vector<int>& information_bits);

    int length() const { return d_counts.size() - 1; }

    //! The likeliest is first. A positive value stands for a 0, and NaN for nothing.
    words decode(const float* soft_bits) const;

private:
    std::vector<int> d_counts; //!< of information bits before each position
};

} // namespace gr::pace::nr
