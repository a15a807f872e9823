// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/gnuradio/header_decoder.h"
#include "standards/gnuradio/link_status.h"
#include "standards/gnuradio/pilot_check.h"
#include "standards/gnuradio/stage_log.h"
#include "sync/packet_scanner.h"
#include "sync/symbol_reader.h"

#include <functional>

namespace gr::pace {

//! A packet of the stock link whose header was good.
struct decoded_packet {
    int64_t start, payload_start, end; //!< positions in the stream
    std::optional<int> number;
    int payload_symbols;
    bool is_intact;
    double cfo_carriers, snr;
    std::vector<uint8_t> bytes;
    //! Decisions may be wrong unless the CRC holds, so then this is the header's.
    std::vector<gr_complex> channel;
    std::vector<gr_complex> points; //!< 0 past where it was cut short
    std::vector<float> soft_bits;   //!< empty unless asked for
};

//! Reads the packets of GNU Radio's OFDM transmitter.
class packet_decoder : public packet_reader
{
public:
    packet_decoder(const link_spec& spec,
                   std::function<void(const decoded_packet&)> deliver);

    int header_len() const override
    {
        return (d_spec.preamble.words.size() + 1) * d_symbol_len;
    }
    std::optional<header> read_header(const sample_buffer& samples,
                                      const sample_buffer& received,
                                      const preamble& found) override;
    bool reread_header(const sample_buffer& samples, const preamble& found) override;
    outcome read_packet(const sample_buffer& samples,
                        const sample_buffer& received,
                        const packet& announced) override;
    void note_other_preamble(int64_t position) override
    {
        status.add(link_status::other_words, position);
    }

    bool wants_soft_bits = false;
    bool has_other_pilots = false;
    link_status status;

private:
    void decode_header(const sample_buffer& samples, const preamble& found, bool logs);
    int payload_points() const;
    int payload_symbols() const;
    int64_t start_of(int payload_symbol) const;
    bool equalize_payload(const packet& announced, size_t& points);
    void unpack();
    void find_soft_bits();
    link_status::fate diagnose_payload(const sample_buffer& samples,
                                       const sample_buffer& received,
                                       const packet& announced);

    const link_spec d_spec;
    const int d_symbol_len;
    const std::function<void(const decoded_packet&)> d_deliver;
    const slicer d_points;
    const demapper d_demapper;
    std::vector<uint8_t> d_scrambling;
    symbol_reader d_reader;
    frame_tracker d_tracker;
    header_decoder d_header;
    pilot_check d_pilot_check;
    std::optional<stage_log> d_log;

    //! The preamble whose header the tracker has just read.
    std::optional<int64_t> d_tracked;
    std::optional<header_decoder::fields> d_fields;
    double d_word_snr = 0;
    decoded_packet d_packet;
    std::vector<gr_complex> d_symbol, d_header_points;
    std::vector<float> d_bin_variances, d_variances;
    std::vector<uint16_t> d_numbers;
    int64_t d_last_diagnosis = 0;
    std::optional<link_status::fate> d_last_fate;
};

} // namespace gr::pace
