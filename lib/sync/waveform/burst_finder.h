// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/burst_ends.h"
#include "sync/waveform/frame_finder.h"
#include "sync/waveform/sender_offsets.h"
#include "sync/work_budget.h"

#include <list>

namespace gr::pace {

//! For bursts of a known length. Each is found by the part that holds its best known
//! symbol, followed to both of its ends, and given only if it is whole.
class burst_finder : public frame_finder
{
public:
    //! The forms are ways of sending one waveform, whose bursts have one length.
    burst_finder(const std::deque<waveform>& forms, const antenna_samples& samples);

    void advance(std::optional<int64_t> end, demodulated& out) override;
    int64_t oldest() const override;
    int64_t padding() const override;

private:
    struct form {
        form(const waveform& signal,
             const antenna_samples& samples,
             int64_t anchor,
             int count)
            : signal(signal),
              finding(signal, samples, anchor, 1, count),
              writer(signal, samples)
        {
        }

        const waveform& signal;
        acquisition finding;
        symbol_writer writer;
    };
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
    bool follows_silence(int64_t start) const;

    std::optional<acquisition::lock> lock_any_form(const prefix_detector::peak& found);
    bool follow(std::optional<int64_t> end, demodulated& out);
    void write_before(int64_t position);

    void deliver(demodulated& out);
    void leave_out();
    void next_peak();

    const waveform& d_signal;
    const antenna_samples& d_samples;
    const int64_t d_first, d_end; //!< the burst's positions
    const int d_count;            //!< the symbols that it is found by
    const int64_t d_anchor;       //!< the first of those
    prefix_detector d_detector;
    std::list<form> d_forms; //!< the one that locked last is first
    int d_wins = 0;          //!< of that one, in a row
    const int d_scan_len;

    //! For attempts on plain peaks, since the last whole burst.
    work_budget d_attempts;
    int64_t d_scanned;
    std::deque<prefix_detector::peak> d_peaks;
    double d_earliest = 0;              //!< no burst starts before it
    std::pair<double, double> d_broken; //!< nor between these
    bool d_is_last_sure = false;        //!< of its place
    sender_offsets d_sender;            //!< of the last burst
    std::optional<following> d_following;
    demodulated d_burst;
};

} // namespace gr::pace
