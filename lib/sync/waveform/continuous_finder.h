// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/frame_finder.h"

namespace gr::pace {

//! For a signal that goes on. Having found it, it walks back to where the signal began,
//! or to the last break, so that finding it costs no symbols.
class continuous_finder : public frame_finder
{
public:
    continuous_finder(const waveform& signal, const antenna_samples& samples);

    void advance(std::optional<int64_t> end, demodulated& out) override;
    int64_t oldest() const override;
    int64_t padding() const override;

private:
    struct following {
        symbol_tracker tracker;
        symbol_run run;
        int64_t first, next; //!< positions: the run's first, and the one to read
        bool is_writing;
    };
    //! What was known when a signal was lost, in case it has only faded.
    struct interruption {
        symbol_clock clock;
        std::vector<path> paths;
        double window;
    };

    bool search(std::optional<int64_t> end);
    bool is_another(const prefix_detector::peak& found) const;
    void start(acquisition::lock found, int64_t searched);
    std::optional<int64_t>
    walk_back(symbol_tracker& tracker, int64_t from, double limit) const;
    bool resumes(const symbol_tracker& tracker, int64_t first);
    bool follow(std::optional<int64_t> end, demodulated& out);
    void write_before(int64_t position, demodulated& out);
    bool open_frame(int64_t before, demodulated& out);
    void stop_following(bool may_resume, demodulated& out);

    const waveform& d_signal;
    const antenna_samples& d_samples;
    const int d_count; //!< the symbols in one attempt
    prefix_detector d_detector;
    acquisition d_acquisition;
    symbol_writer d_writer;
    const int d_scan_len;
    const int64_t d_stride, d_backlog;

    int64_t d_search = 0;
    double d_earliest = 0; //!< the end of what has been written
    double d_debt = 0;     //!< the samples for which failed attempts have used the time
    int d_doubted = 0;     //!< attempts in a row
    prefix_detector::peak d_tried{ };
    bool d_has_written = false;
    std::optional<following> d_following;
    std::optional<interruption> d_interruption;
};

} // namespace gr::pace
