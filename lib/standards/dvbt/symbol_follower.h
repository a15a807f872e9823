// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/adaptive_stream.h"
#include "standards/dvbt/tps_reader.h"
#include "sync/chirp_fft.h"
#include "sync/gap_filler.h"

#include <cmath>
#include <deque>
#include <memory>

namespace gr::pace::dvbt {

//! Where symbols are, in the input's samples. The estimator counts delays from `start`,
//! wherever the FFT's window is.
struct timing {
    double start = 0;  //!< of a symbol whose scattered pilots begin at carrier 0
    double period = 0; //!< samples for each symbol
    double window = 0; //!< the FFT's first sample, less `start`
    double cycles_per_sample = 0;
    bool is_mirrored = false; //!< the rest holds once the samples are conjugated
};

//! A mode and guard, at a sample rate.
struct signal_spec {
    int symbol_len = 0;
    double ratio = 1; //!< the input's sample rate over the signal's own
    adaptive_spec estimator;
    std::vector<std::vector<int>> data_bins;     //!< of four symbols
    std::vector<std::vector<gr_complex>> pilots; //!< on their bins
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

//! Stays with a signal that has been found: its clocks, its channel and its frames.
class symbol_follower
{
public:
    //! The place for the FFT's window that suits a newly learned channel, in the signal's
    //! own samples.
    using window_rule = std::function<double(const channel_report&)>;

    symbol_follower(std::shared_ptr<const signal_spec> spec,
                    window_rule place_window,
                    bool wants_variances);

    const std::shared_ptr<const signal_spec>& spec() const { return d_spec; }
    void restart(const timing& found);
    //! Of the next symbol.
    timing now() const;
    //! The share by which a symbol has too many samples.
    double stretch() const
    {
        return d_timing.period / (d_spec->symbol_len * d_spec->ratio) - 1;
    }

    int64_t window_start() const
    {
        return std::llround(d_timing.start + d_timing.window);
    }
    int64_t window_end() const
    {
        return window_start() + (d_chirp ? d_chirp->window_len() : d_fft_len);
    }
    //! The samples before this are gone, and places count from it.
    void move_origin(int64_t place) { d_timing.start -= place; }

    //! Takes the next window's samples, which it may change. False if the signal is lost.
    bool read(gr_complex* window);
    //! Symbols that have been read and not given.
    size_t waiting() const { return d_waiting.size(); }
    bool has_read_ahead() const
    {
        return waiting() > size_t(d_spec->estimator.lookahead);
    }
    //! The oldest of those. Its arrays last until the next call of either kind.
    followed_symbol give();

private:
    void follow(const channel_report& learned);
    void transform(gr_complex* window, gr_complex* symbol);
    bool follows_on(const gr_complex* symbol);
    bool read_tps_bit(const gr_complex* symbol);

    const std::shared_ptr<const signal_spec> d_spec;
    const window_rule d_place_window;
    const int d_fft_len;
    std::optional<clocked_fft> d_fft; //!< or the next, at another rate
    std::optional<chirp_fft> d_chirp;
    adaptive_stream d_estimator;

    std::vector<gr_complex> d_symbols, d_channel;
    std::vector<float> d_error_variance, d_noise_variance;
    size_t d_oldest = 0; //!< of `d_symbols`, the first that waits
    std::deque<followed_symbol> d_waiting;

    timing d_timing;
    double d_cycles = 0;
    double d_extra_cycles_per_sample = 0;
    bool d_starts_pattern = false;
    int d_scatter = 0;
    std::vector<gr_complex> d_last_good;
    int d_doubtful_symbols = 0;
    double d_usual_level = 0; //!< the log of the continual pilots' power
    bool d_is_faded = false;

    tps_reader d_tps;
    std::vector<gr_complex> d_last_signalling; //!< on each bin that is read for it
    int d_since_tps = 0;
    std::optional<int> d_in_superframe; //!< the next symbol's place
};

} // namespace gr::pace::dvbt
