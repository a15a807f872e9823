// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/acquisition.h"
#include "sync/waveform/symbol_writer.h"

namespace gr::pace {

struct sync_status {
    bool is_following = false;
    int64_t breaks = 0; //!< in a continuous signal, or bursts that were left out
    double stretch = NAN;
    lock_doubts doubts, past_doubts; //!< of the latest lock, and of any

    void note(const lock_doubts& latest)
    {
        doubts = latest;
        past_doubts = { past_doubts.offset || latest.offset,
                        past_doubts.place || latest.place };
    }
};

//! Finds a waveform's frames in samples that others keep for it. It does things in the
//! order in which their samples come, so the result is the same however they are divided.
class frame_finder
{
public:
    virtual ~frame_finder() = default;

    //! Does what the samples allow. `end` is given once the stream has ended there, and
    //! `padding()` zeros follow it.
    virtual void advance(std::optional<int64_t> end, demodulated& out) = 0;

    //! It needs no sample before this.
    virtual int64_t oldest() const = 0;

    //! The zeros that must stand before the stream, and after it.
    virtual int64_t padding() const = 0;

    const sync_status& status() const { return d_status; }

protected:
    //! A symbol may seem to overlap the next, or an end of the stream, by this many
    //! samples.
    static constexpr double timing_slack = 2;
    //! Symbols are cut this many behind the tracker, and none until it has read the
    //! second number of them, or as many samples as the third.
    static constexpr int writing_lag = 16, warm_up_symbols = 128,
                         warm_up_samples = 1 << 19;

    static int warm_up(const waveform& signal)
    {
        return std::clamp<int>(
            warm_up_samples / signal.symbol_len, writing_lag, warm_up_symbols);
    }

    sync_status d_status;
};

} // namespace gr::pace
