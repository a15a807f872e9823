// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/burst_ends.h"
#include "sync/waveform/frame_finder.h"
#include "sync/waveform/sender_offsets.h"

namespace gr::pace {

//! For bursts of a known length. Each is found by the part that holds its best known
//! symbol, followed to both of its ends, and given only if it is whole.
class burst_finder : public frame_finder
{
public:
    burst_finder(const waveform& signal, const antenna_samples& samples);

    void advance(std::optional<int64_t> end, demodulated& out) override;
    int64_t oldest() const override;
    int64_t padding() const override;

private:
    struct following {
        symbol_tracker tracker;
        symbol_run run;
        int64_t next;
        lock_doubts doubts;
        burst_ends ends;
        sender_offsets sender; //!< with this burst
        bool is_writing;
    };

    bool scan(std::optional<int64_t> end);
    void examine(const prefix_detector::peak& found);

    bool follow(std::optional<int64_t> end, demodulated& out);
    void write_before(int64_t position);

    void deliver(demodulated& out);
    void leave_out();

    const waveform& d_signal;
    const antenna_samples& d_samples;
    const int64_t d_first, d_end; //!< the burst's positions
    const int d_count;            //!< the symbols that it is found by
    const int64_t d_anchor;       //!< the first of those
    prefix_detector d_detector;
    acquisition d_acquisition;
    symbol_writer d_writer;
    const int d_scan_len;

    int64_t d_scanned;
    std::deque<prefix_detector::peak> d_peaks;
    double d_earliest = 0;   //!< no burst starts before it
    sender_offsets d_sender; //!< of the last burst
    std::optional<following> d_following;
    demodulated d_burst;
};

} // namespace gr::pace
