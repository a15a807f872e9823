// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/image_canceller.h"
#include "sync/tone_canceller.h"
#include "sync/waveform/frame_finder.h"

namespace gr::pace {

//! Takes any waveform from a radio's samples to aligned symbols.
class PACE_API waveform_demodulator
{
public:
    struct report {
        sync_status sync;
        bool is_locked = false;
        int64_t samples = 0, symbols = 0, frames = 0;
        double cfo_carriers = NAN;
        double image_db = NAN; //!< the strongest I/Q image of any antenna
    };
    //! The loudest stretch of late in which nothing was found, from which to say why.
    struct unexplained {
        int64_t number = 0; //!< which changes when the samples do
        std::vector<std::vector<gr_complex>> samples; //!< by antenna, without tones
    };

    waveform_demodulator(const waveform_spec& spec, int antennas);

    //! Adds the symbols that `count` more samples of each antenna complete.
    void push(const std::vector<const gr_complex*>& in, size_t count, demodulated& out);

    //! Adds what the end of the stream left waiting, and makes ready for a new stream.
    void finish(demodulated& out);

    const report& status() const { return d_report; }
    const unexplained& evidence() const { return d_evidence; }
    const waveform& signal() const { return d_signal; }
    size_t antennas() const { return d_gathered.size(); }

private:
    void restart();
    void release_opening(demodulated& out);
    void
    process(const std::vector<const gr_complex*>& in, size_t count, demodulated& out);
    void remove_images(int64_t first, size_t count);
    void advance(std::optional<int64_t> end, demodulated& out);
    void gather_evidence(int64_t first, size_t count);
    void weigh_evidence();

    const std::deque<waveform> d_forms;
    const waveform& d_signal;
    std::deque<tone_canceller> d_cancellers;
    std::deque<image_canceller> d_images;
    antenna_samples d_samples;
    std::unique_ptr<frame_finder> d_finder;
    std::vector<std::vector<gr_complex>>
        d_opening; //!< until the cancellers have settled on it
    report d_report;
    int64_t d_earlier_samples = 0, d_earlier_breaks = 0; //!< of earlier streams
    std::optional<int64_t> d_last_symbol;                //!< when it came

    const size_t d_evidence_len;
    std::vector<std::vector<gr_complex>> d_gathered;
    unexplained d_evidence;
    double d_evidence_power = 0;
    int64_t d_evidence_end = 0;
};

} // namespace gr::pace
