// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/channel_report.h"

#include <bitset>

namespace gr::pace {

//! The gravest first. Their codes are public, and never change.
enum class warning {
    no_signal,
    out_of_range,
    out_of_step,
    model_mismatch,
    unsteady_interference,
    interference,
    too_fast,
    ambiguous_delay,
    beyond_prefix,
    undeclared_bundles,
    undeclared_precoder,
    shared_pilots,
    irregular_codes,
    data_mismatch,
    pilot_power,
    iq_imbalance,
    count
};

class warning_set
{
public:
    void set(warning which, bool holds = true) { d_bits.set(size_t(which), holds); }

    bool operator==(const warning_set& other) const { return d_bits == other.d_bits; }

    //! Gives a report its sentences and their codes. `bundle_blocks` is as noticed.
    void write(channel_report& into, int bundle_blocks) const;

private:
    std::bitset<size_t(warning::count)> d_bits;
};

} // namespace gr::pace
