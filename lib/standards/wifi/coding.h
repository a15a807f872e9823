// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/demapper.h"
#include "estimation/packet/slicer.h"
#include "standards/wifi/wifi_spec.h"

namespace gr::pace::wifi {

//! A modulation and a code rate: the way from one symbol's bits to its points, and back.
class coding
{
public:
    //! The code rate is `period / (period + 1)`, and `carriers` is 48 or 52.
    coding(int bits_per_point, int period, int carriers);

    int data_bits() const { return d_data_bits; }
    int coded_bits() const { return d_carriers * d_demapper.bits(); }
    int carriers() const { return d_carriers; }
    const slicer& points() const { return d_points; }
    const demapper& soft_bits() const { return d_demapper; }

    //! Encodes, punctures, interleaves and maps `data_bits()`, one in each byte, onto the
    //! `bins` of a symbol. `history` is the six bits before them, and the result their
    //! last.
    unsigned encode(const uint8_t* bits,
                    unsigned history,
                    const std::vector<int>& bins,
                    gr_complex* symbol) const;

    //! From a symbol's `coded_bits()` to the decoder's two for each data bit.
    void unweave(const int16_t* coded, int16_t* pairs) const;

private:
    int d_carriers, d_data_bits;
    slicer d_points;
    demapper d_demapper;
    //! For each of a symbol's bits, which of the encoder's outputs it is.
    std::vector<int16_t> d_sources;
};

//! In order of speed: 6 to 54 Mb/s, and MCS 0 to 7.
constexpr int rates = 8;
const coding& legacy_coding(int rate);
const coding& ht_coding(int mcs);

} // namespace gr::pace::wifi
