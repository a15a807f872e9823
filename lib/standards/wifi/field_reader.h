// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/viterbi.h"
#include "estimation/packet/frame_average.h"
#include "estimation/packet/frame_tracker.h"
#include "kernel/phase_ramp.h"
#include "standards/wifi/coding.h"
#include "sync/symbol_reader.h"

namespace gr::pace::wifi {

//! Decodes the coded fields that follow one training field, and then measures their
//! channel.
class field_reader
{
public:
    field_reader(const carrier_plan& plan, const ofdm_equalizer_spec& tracking);

    //! Each symbol begins `period` after the last, the first at `start` after its prefix.
    struct timing {
        int64_t start;
        int period;
    };

    //! The arguments from `taps` on are the tracker's.
    void begin(symbol_reader& reader,
               timing symbols,
               const std::vector<gr_complex>& taps,
               float weight,
               int likely_delay,
               std::optional<double> noise = { });

    struct field {
        const coding& code;
        size_t symbols;
        //! With the tail. If the symbols hold fewer, it was cut short.
        size_t bits;
        bool is_quadrature = false;
        //! The estimate follows the decoder's decisions, and not the nearest points. That
        //! takes longer, and holds on to a weak channel that moves fast.
        bool uses_feedback = false;
    };

    //! The next field, into `bits`. False if its samples have not all come.
    bool read(const field& next, std::vector<uint8_t>& bits);

    //! Of the soft bits' size in the SIGNAL field just read, the share that agrees with
    //! its bits.
    double agreement(const std::vector<uint8_t>& bits) const;

    //! The next symbol's energy on Q less that on I, as a share of both, by the pilots'
    //! phase alone.
    double read_quadrature_excess();

    //! Takes the next symbols as known, for `channel`. `bits` fill whole symbols.
    void add_known(const coding& code, const std::vector<uint8_t>& bits);

    //! Into every bin. From the training, and from what has been added as known since.
    frame_average::quality channel(gr_complex* bins);

    const frame_tracker& tracker() const { return d_tracker; }
    size_t symbols() const { return d_motions.size(); }

    bool keeps_symbols = false; //!< which `add_known` needs

private:
    bool read_symbol(const slicer& points, const frame_tracker::feedback& decoder = { });
    void collect(const gr_complex* symbol, bool is_quadrature);
    void decode_collected(const field& next);
    void begin_average();

    const carrier_plan d_plan;
    const slicer d_quadrature{ { { 0, -1 }, { 0, 1 } } }, d_no_points{ { } };
    frame_tracker d_tracker;
    frame_average d_average;
    viterbi d_viterbi;
    phase_ramp d_ramp{ fft_len, true };

    symbol_reader* d_reader = nullptr;
    timing d_timing{ };
    std::vector<gr_complex> d_taps;
    float d_weight = 0;
    double d_training_noise = 0;
    std::vector<gr_complex> d_kept; //!< each symbol as received
    std::vector<frame_tracker::drift> d_motions;
    size_t d_known = 0;
    bool d_is_averaging = false, d_is_steady = true;

    std::vector<gr_complex> d_symbol, d_sent, d_points;
    std::vector<float> d_bin_variances, d_variances, d_ratios;
    std::vector<int16_t> d_coded, d_pairs;
};

} // namespace gr::pace::wifi
