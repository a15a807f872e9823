// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/symbol_tracker.h"

namespace gr::pace {

//! Symbols, and what is known of each.
struct demodulated {
    struct row {
        int64_t sample_index; //!< at which its prefix begins on the earliest path
        double cfo_carriers;
        bool starts_frame;
        int64_t origin, window_start; //!< the samples of delay 0, and of the FFT's first
    };

    std::vector<row> rows;
    std::vector<gr_complex> symbols; //!< by row, antenna and bin

    void clear()
    {
        rows.clear();
        symbols.clear();
    }
};

//! Cuts the symbols that go out. Its clock follows a tracker that has read further on,
//! and never steps, so that an estimator sees the channel and not the loops.
class symbol_writer
{
public:
    symbol_writer(const waveform& signal, const antenna_samples& samples);

    //! The next row is at this position, and starts a frame.
    void begin(const symbol_tracker& tracker, int64_t position);

    //! Goes on from another tracker, whose positions are so much further on.
    void hand_over(const symbol_tracker& tracker, int64_t positions);

    //! After that, moves its clock by any slip that the paths show.
    void follow_slip(const symbol_tracker& tracker);

    //! Puts the sync words before the first row: those that lie there, or else zeros.
    void
    write_sync_words(const symbol_tracker& tracker, bool are_there, demodulated& out);

    void write_before(int64_t end, const symbol_tracker& tracker, demodulated& out);

    //! Of the next row.
    const symbol_clock& clock() const { return d_clock; }

private:
    double origin_like_last(const symbol_tracker& tracker) const;
    void write(const symbol_clock& clock,
               double window,
               double first_path,
               bool is_blank,
               demodulated& out);

    const waveform& d_signal;
    const antenna_samples& d_samples;
    clocked_fft d_fft;
    std::vector<path> d_paths; //!< as the latest symbols show them
    symbol_clock d_clock;
    double d_reference = 0; //!< the tracker's delay that is 0 in the rows
    bool d_starts_frame = true;
};

} // namespace gr::pace
