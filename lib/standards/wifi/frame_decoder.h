// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/wifi/field_reader.h"
#include "standards/wifi/fields.h"
#include "sync/packet_scanner.h"

namespace gr::pace::wifi {

struct receiver_spec {
    preamble_spec preamble;
    carrier_plan legacy, ht;
    ofdm_equalizer_spec legacy_tracking, ht_tracking;
};

//! What followed a preamble whose SIGNAL field was good.
struct decoded_frame {
    enum class kind { legacy, ht, later };

    int64_t start;
    kind format;
    bool is_decoded; //!< false for a format that cannot be
    bool is_intact;
    bool is_clipped; //!< looked for only if it is not intact
    std::optional<ht_signal_field> ht;
    int bytes;
    int data_bits, symbol_len; //!< of each data symbol, if it is decoded
    double cfo_carriers, snr;
    std::vector<mac_frame> frames;   //!< those whose FCS holds
    std::vector<gr_complex> channel; //!< empty unless asked for
    double error_variance;
};

//! Reads 802.11a, g and p, and 802.11n's mixed format with one stream.
class frame_decoder : public packet_reader
{
public:
    frame_decoder(const receiver_spec& spec,
                  std::function<void(const decoded_frame&)> deliver);

    int header_len() const override { return data_start; }
    std::optional<header> read_header(const sample_buffer& samples,
                                      const sample_buffer& received,
                                      const preamble& found) override;
    bool reread_header(const sample_buffer& samples, const preamble& found) override;
    outcome read_packet(const sample_buffer& samples,
                        const sample_buffer& received,
                        const packet& announced) override;

    void set_wants_channel(bool wants);

    int64_t bad_headers = 0;

private:
    void read_signal(const sample_buffer& samples, const preamble& found);
    void tell_format(const sample_buffer& samples, const packet& announced);
    void begin_ht(const sample_buffer& samples, const preamble& found);
    bool
    read_data(const sample_buffer& samples, const packet& announced, bool uses_feedback);
    void unpack();
    void measure_channel(const sample_buffer& samples, const preamble& found);

    const coding& data_coding() const;
    int data_period() const;
    field_reader& data_reader() { return d_frame.ht ? d_ht : d_legacy; }

    const std::vector<gr_complex> d_ht_training;
    const std::function<void(const decoded_frame&)> d_deliver;
    symbol_reader d_reader;
    field_reader d_legacy, d_ht;
    phase_ramp d_ramp{ fft_len, true };

    //! The preamble whose SIGNAL field, and nothing more, has just been read.
    std::optional<int64_t> d_tracked;
    std::optional<signal_field> d_signal;
    preamble d_reference{ }; //!< by which the data symbols were taken
    double d_signal_noise = 0, d_ht_cycles_per_sample = 0;
    decoded_frame d_frame{ };
    std::vector<uint8_t> d_signal_bits, d_bits, d_plain_bits, d_bytes;
    unsigned d_scrambler = 0; //!< after the bits
    std::vector<gr_complex> d_taps;
};

} // namespace gr::pace::wifi
