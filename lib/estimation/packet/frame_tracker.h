// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/packet/slicer.h"
#include "estimation/packet/tap_smoother.h"
#include "estimation/packet/tilt_fit.h"

#include <functional>

namespace gr::pace {

/*!
 * Follows a channel through one frame. The channel is a shape, whose delays are centred
 * on 0 and whose mean power is 1, times a scale and a turn: a phase ramp that holds the
 * mean delay, the common phase and the clock's drift.
 */
class frame_tracker
{
public:
    //! How the turn is changing.
    struct drift {
        double cycles_per_symbol = 0, samples_per_symbol = 0;
        double cycles = 0, samples = 0; //!< of phase and delay, since the frame began
    };

    //! It takes the points with each symbol, and not from `spec`.
    explicit frame_tracker(const ofdm_equalizer_spec& spec);

    //! `weight` is the known energy behind each tap. A tap of 0 is not known, and
    //! where that leaves delays ambiguous, those near `likely_delay` are taken. `noise`
    //! is that of a cell, if something earlier has shown it.
    void begin(const gr_complex* taps,
               float weight,
               double likely_delay,
               std::optional<double> noise = { });

    //! Given a symbol's soft cells, it puts on those with data what a decoder makes of
    //! them.
    using feedback = std::function<void(gr_complex* symbol)>;

    //! In place. With no points it follows the pilots alone. A cell of 0 is taken as
    //! empty.
    void
    equalize(gr_complex* symbol, const slicer& points, const feedback& decoder = { });

    void channel(gr_complex* taps);

    //! Of each bin of the symbol that was equalized last.
    void variances(float* of_bins) const;

    drift motion() const;

    //! Of a cell, in the input's units.
    double noise_variance() const { return double(noise()) * d_scale * d_scale; }

    //! The mean channel power over the noise's: the SNR of points of unit power.
    double unit_snr() const { return 1 / noise(); }

    //! Received power over noise power, on the carriers in use, in the symbols so far
    //! that had the latest points.
    double snr() const;

    //! Whether this frame's data fit well while its pilots were not the expected ones.
    bool has_other_pilots() const;

private:
    struct symbol_kind {
        carrier_values pilots;
        std::vector<float> is_data;
        std::vector<size_t> pilot_places;
    };
    struct mean {
        double sum = 0, count = 0;

        double value() const { return count > 0 ? sum / count : 0; }
    };

    float noise() const;
    void center(carrier_values& taps, double likely_delay);
    void turn_by(tilt angle);
    void divide();
    tilt follow_pilots(const slicer& points);
    tilt follow_decisions(const slicer& points);
    tilt turn_to_decided();
    tilt follow_decoder(gr_complex* symbol, const feedback& decoder);
    void decide(const slicer& points);
    void gather_change(const slicer& points);
    void refine_shape();

    const int d_fft_len;
    const std::vector<int> d_bins, d_carriers;
    const bin_runs d_runs;
    const size_t d_size; //!< of the arrays, which end in zeros up to a whole vector
    const size_t d_first_kind;
    float d_likely_slope, d_samples_per_slope;
    std::vector<float> d_places;
    std::vector<symbol_kind> d_kinds;
    tap_smoother d_smoother;

    carrier_values d_shape, d_turn;
    float d_scale = 0, d_weight = 0, d_gathered_weight = 0;
    tilt d_rate;
    double d_phase = 0, d_slope = 0;
    size_t d_symbols = 0, d_gathered = 0, d_worth_gathering = 0, d_pilot_misses = 0;
    float d_change_power = 0, d_noise_power = 0;
    //! Decisions hide noise at a low SNR, and known cells are few.
    mean d_known_noise, d_decided_noise, d_signal;
    double d_cells = 0;

    const symbol_kind* d_kind = nullptr;
    const slicer* d_points = nullptr;
    bool d_pilots_match = true;
    carrier_values d_received, d_soft, d_nearest, d_decided, d_change;
};

} // namespace gr::pace
