// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/adaptive_stream.h"
#include "standards/dvbt/tps_reader.h"
#include "sync/gap_filler.h"
#include "sync/waveform/waveform.h"

#include <deque>
#include <memory>

namespace gr::pace::dvbt {

//! A mode and guard.
struct signal_spec {
    waveform_spec waveform;
    adaptive_spec estimator;
    std::vector<std::vector<int>> data_bins; //!< of four symbols
    std::vector<int> continual_bins, tps_bins;
};

//! A symbol, and what is known of it.
struct followed_symbol {
    gr_complex* received;
    const gr_complex* channel;
    const float *error_variance, *noise_variance; //!< null unless asked for
    int scatter; //!< its place among the four of signal_spec
    std::vector<gap_filler::gap> gaps;
    std::optional<int> in_superframe;
    std::optional<tps_reader> signalling; //!< of the frame that it ends
};

//! Finds the channel of a run of symbols, and their places in the superframe.
class frame_reader
{
public:
    enum class verdict { in_step, symbols_lost, no_frames };

    frame_reader(std::shared_ptr<const signal_spec> spec,
                 adaptive_stream::listener on_learned,
                 bool wants_variances);

    const std::shared_ptr<const signal_spec>& spec() const { return d_spec; }
    //! The next symbol begins the pilots' pattern, and another run.
    void restart();

    //! Takes a symbol of waveform_demodulator's.
    verdict read(const gr_complex* symbol, std::vector<gap_filler::gap> gaps);
    //! Symbols that have been read and not given.
    size_t waiting() const { return d_waiting.size(); }
    bool has_read_ahead() const
    {
        return waiting() > size_t(d_spec->estimator.lookahead);
    }
    //! The oldest of those. Its arrays last until the next call of either kind.
    followed_symbol give();

private:
    bool read_tps_bit(const gr_complex* symbol);
    void choose_points();

    const std::shared_ptr<const signal_spec> d_spec;
    const int d_fft_len;
    adaptive_stream d_estimator;

    std::vector<gr_complex> d_symbols, d_channel, d_cleaned;
    std::vector<gr_complex> d_points; //!< that the estimator has, if any
    std::vector<float> d_error_variance, d_noise_variance;
    size_t d_oldest = 0; //!< of `d_symbols`, the first that waits
    std::deque<followed_symbol> d_waiting;

    bool d_starts_pattern = false;
    int d_scatter = 0;

    tps_reader d_tps;
    std::vector<gr_complex> d_last_signalling; //!< on each bin that is read for it
    int d_since_tps = 0;
    std::optional<int> d_in_superframe; //!< the next symbol's place
};

} // namespace gr::pace::dvbt
