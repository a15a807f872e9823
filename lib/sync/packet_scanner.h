// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/image_canceller.h"
#include "sync/preamble_matcher.h"
#include "sync/tone_canceller.h"
#include "sync/word_screen.h"
#include "sync/work_budget.h"

namespace gr::pace {

//! What a standard supplies: the reading of all that follows a preamble.
class packet_reader
{
public:
    struct header {
        int64_t packet_len; //!< in samples
        bool is_trusted;
    };
    struct packet {
        preamble found;
        int64_t
            end; //!< which is early if another packet, or the stream's end, cut it short
        //! Otherwise it counts only if its own check holds.
        bool is_trusted;
        gr_complex image;         //!< the I/Q image without which its header was read
        bool is_measured = false; //!< for that image
    };
    enum class outcome { intact, damaged, needs_more_samples };

    virtual ~packet_reader() = default;

    //! The samples up to the end of the header.
    virtual int header_len() const = 0;
    //! `received` still has any I/Q image, and so shows the limits at which it clipped.
    virtual std::optional<header> read_header(const sample_buffer& samples,
                                              const sample_buffer& received,
                                              const preamble& found) = 0;
    //! Whether a header that was read also holds in other samples. Nothing is counted.
    virtual bool reread_header(const sample_buffer& samples, const preamble& found) = 0;
    virtual outcome read_packet(const sample_buffer& samples,
                                const sample_buffer& received,
                                const packet& announced) = 0;

    //! Something between packets repeated as a preamble does, but had other words.
    virtual void note_other_preamble(int64_t /* position */) { }
};

/*!
 * Finds the packets in a stream. The search goes on during a packet, so one that is cut
 * short or announces a false length costs no other. Things are done in the order in which
 * their last samples come, so the result is the same however the stream is divided.
 */
class packet_scanner
{
public:
    packet_scanner(const preamble_spec& spec, packet_reader& reader);

    void push(const gr_complex* samples, size_t count);

    //! Reads what the end of the stream left waiting, and makes ready for a new stream.
    void finish();

    int64_t position() const { return d_samples.end(); }

    //! No packet that is still to be read starts before this.
    int64_t oldest() const;

    //! The I/Q image as of the last packet, or NaN for none.
    double image_db() const { return d_image_db; }

private:
    void advance();
    void examine(const repeat& found);
    std::optional<preamble> match(const repeat& found);
    void admit(const packet_reader::packet& announced);
    void read(std::vector<packet_reader::packet>::iterator announced);
    void measure_image(packet_reader::packet& announced);
    void choose_image(packet_reader::packet& announced);
    const sample_buffer& without(gr_complex image, const preamble& found, int64_t length);

    const int d_symbol_len;
    packet_reader& d_reader;
    tone_canceller d_canceller;
    image_canceller d_images;
    repeat_detector d_detector;
    preamble_matcher d_matcher;
    word_screen d_screen;
    work_budget d_failures; //!< of the matcher, in samples
    const int d_margin;     //!< the samples before a repeat that a packet can need
    const int d_latency;    //!< those after it that its header can need
    sample_buffer d_samples, d_balanced; //!< the second has one packet, without the image
    std::deque<repeat> d_repeats;
    std::vector<packet_reader::packet> d_waiting;
    int64_t d_last_start, d_intact_until;
    double d_last_significance = 0, d_image_db = NAN;
    //! Those that were read, until one is intact as it was received.
    std::optional<int64_t> d_trial_packets = 0;
};

} // namespace gr::pace
