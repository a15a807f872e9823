// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/stream_tags.h"
#include "kernel/diagnostic.h"
#include "sync/packet_scanner.h"

#include <gnuradio/block.h>

#include <mutex>
#include <variant>

namespace gr::pace {

//! What blocks that receive packets share: the stream's tags and time, and the status
//! port.
class PACE_API packet_block : public gr::block
{
public:
    using report =
        std::map<std::string,
                 std::variant<int64_t, double, std::string, std::vector<std::string>>>;

    report status() const;

    bool start() override;

protected:
    packet_block(const std::string& name,
                 io_signature::sptr outputs,
                 const preamble_spec& preamble,
                 std::optional<double> sample_rate);

    //! Consumes `count` samples. If they are the `last`, every packet is then read.
    void
    scan(packet_scanner& scanner, const gr_complex* samples, int count, bool is_last);

    //! Sees each sample once, while no status is being made.
    virtual void watch(const gr_complex* /* samples */, int /* count */) { }

    struct findings {
        report fields;
        std::vector<diagnostic> warnings;
    };

    //! When `position` samples have come.
    virtual findings own_status(int64_t position, int64_t patience) const = 0;

    //! The keys that every packet has.
    pmt::pmt_t described(int64_t start, double cfo_carriers, double snr) const;

    //! For a key that is not there yet, which spares a search of the dictionary.
    static pmt::pmt_t
    with(const pmt::pmt_t& fields, const char* key, const pmt::pmt_t& value)
    {
        return pmt::acons(pmt::intern(key), value, fields);
    }

    bool is_heard(const pmt::pmt_t& port)
    {
        return !pmt::is_null(message_subscribers(port));
    }
    bool has_ended() const { return d_has_ended; }
    const std::deque<tag_t>& stream_tags_kept() const { return d_tags.latest(); }

    const int d_fft_len, d_cp_len;

private:
    const int64_t d_status_samples;
    const pmt::pmt_t d_status_port = pmt::intern("status");
    stream_tags d_tags;
    bool d_has_ended = false;
    int64_t d_position = 0;
    double d_image_db = NAN;
    mutable std::mutex d_mutex; //!< held while the scanner runs
};

} // namespace gr::pace
