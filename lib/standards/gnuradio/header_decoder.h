// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/demapper.h"
#include "estimation/packet/slicer.h"
#include "standards/gnuradio/link_spec.h"

#include <gnuradio/digital/packet_header_ofdm.h>

namespace gr::pace {

//! Of the CRC that ends a payload.
constexpr int crc_bytes = 4;

//! Reads the stock header with the stock parser. It is sent 6 dB below a QPSK payload, so
//! its CRC is also used to mend its least certain bits.
class header_decoder
{
public:
    struct fields {
        int bytes;                 //!< with the CRC
        std::optional<int> number; //!< unless the symbol has no room for it
        bool is_trusted;           //!< false if the mending was a long shot
    };

    explicit header_decoder(const link_spec& spec);

    const slicer& points() const { return d_points; }

    std::optional<fields> parse(const std::vector<gr_complex>& symbols);

    //! For symbols that `parse` has just refused.
    std::optional<fields> mend(const std::vector<gr_complex>& symbols,
                               const std::vector<float>& variances);

private:
    std::optional<fields> parse_numbers();

    const slicer d_points;
    const demapper d_demapper;
    const gr::digital::packet_header_ofdm::sptr d_parser;
    const pmt::pmt_t d_bytes_key, d_number_key;
    std::vector<uint16_t> d_places;
    std::vector<unsigned char> d_numbers;
    std::vector<tag_t> d_tags;
};

} // namespace gr::pace
