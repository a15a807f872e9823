// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/pilot_estimate.h"
#include "estimation/data_aided/constellation_fit.h"
#include "estimation/data_aided/error_filter.h"
#include "estimation/data_aided/leakage_canceller.h"
#include "estimation/data_aided/soft_slicer.h"
#include "estimation/packet/bin_runs.h"

namespace gr::pace {

//! One antenna's part of a symbol. Arrays are of bins, in the input's units.
struct link_symbol {
    const pilot_estimate* pilots;
    const gr_complex* received;
    //! These come from the pilots, and are refined in place.
    gr_complex* channel;
    float *error, *noise;
    gr_complex* cleaned; //!< may be null
    //! The channel of the two symbols before and after; null beyond a boundary.
    std::array<const gr_complex*, 2> earlier, later;

    ArrayXf variances; //!< of the modes' errors, before any data
    error_belief prior;
    float phase, phase_variance; //!< the same for the common phase

    error_evidence evidence;
    //! A measurement of the common phase less its prior, and that one's variance.
    float phase_news, phase_noise;
};

//! What is left of an uncertainty once the common phase has a variance of its own. That
//! is for one symbol, and the pilots may be several away.
inline float doubt_beyond_phase(float uncertainty, float phase_variance)
{
    return std::max(uncertainty - 4 * phase_variance, 0.0f);
}

//! All antennas' values of a symbol's points, combined.
struct joint_cells {
    explicit joint_cells(size_t size) : values(size), noises(size), points(size) { }

    carrier_values values;
    std::vector<float> noises;
    soft_points points;
};

/*!
 * Climbs the likelihood of one antenna's channel in one symbol, by Fisher's scoring:
 *
 *     H = exp(j phase) (H_pilots + turns U errors)
 *     score = (conj(mean) Y - (|mean|^2 + variance) H) / noise
 *
 * U holds the modes, and the mean and the variance are the soft point's. The score has a
 * mean of 0 at the true channel however many decisions are wrong. They only flatten its
 * slope.
 */
class link_refiner
{
public:
    link_refiner(const pilot_grid& grid, const soft_slicer& points);

    //! `data_gain` is the data's over the pilots'.
    void begin(link_symbol& symbol, float data_gain);
    //! Moves the phase to what the points' symmetry shows, which needs no decisions.
    void find_phase(const float* is_data);
    //! Sums for the antennas' combination: the matched values, and their precisions.
    void add_to(joint_cells& sums) const;

    //! Whether `cancel` would change anything.
    bool cancels_motion() const { return d_has_slope && d_leakage.cancels_motion(); }
    //! Returns the leakage that is left, over the noise.
    float cancel(const joint_cells& cells, const float* is_data);

    void score(const joint_cells& cells, const float* is_data, fit_sums& sums);
    //! Returns whether the step was so large that the points should be decided again.
    bool climb(const constellation_fit& fit, bool is_first);
    //! The modes that the data determine.
    float freedom() const { return (d_view->shares * d_information * d_variances).sum(); }
    void conclude(constellation_fit& fit);
    //! With the data's evidence; with the prior alone, which the data may have cast into
    //! doubt; or as the pilots had it.
    enum class result { posterior, prior, doubted_prior, pilots };
    void finish(result kind, const joint_cells& cells, const float* is_data);

private:
    void load();
    void return_to_prior();
    void compose();
    void find_slope();
    float find_noise();
    void find_moving(const joint_cells& cells, const float* is_data);
    float rotate(float weight);
    float missed_error();
    void write_channel(result kind);

    const pilot_grid& d_grid;
    const soft_slicer& d_points;
    const size_t d_width;
    const bin_runs d_runs;
    const std::vector<float> d_is_used;
    leakage_canceller d_leakage;
    double d_usual_slope = 0;
    double d_missed = 0, d_missed_weights = 0; //!< sums over the latest symbols

    link_symbol* d_symbol = nullptr;
    const delay_modes::band_view* d_view = nullptr;
    float d_gain = 1, d_data_gain = 1, d_channel_power = 0, d_mean_error = 0;
    carrier_values d_received, d_cleaned, d_from_pilots, d_channel, d_slope, d_moving,
        d_scores, d_scratch;
    std::vector<float> d_noise, d_cell_noise; //!< as the pilots have it, and once cleaned
    std::vector<float>
        d_leaks; //!< the power that each carrier leaks from, with two zeros at each end
    std::vector<float> d_weights;
    std::vector<float>
        d_blur; //!< from 0 where decisions are sure, to 1 where they are of no use
    //! Interleaved, for the kernel.
    std::vector<gr_complex> d_turns, d_correction, d_on_band, d_on_modes;
    bool d_has_slope = false;

    ArrayXcf d_errors, d_gradient, d_step;
    ArrayXf d_information, d_variances;
    float d_rough_phase = 0; //!< before any decisions
    float d_phase = 0, d_phase_information = 0, d_phase_pull = 0, d_gain_pull = 0;
};

} // namespace gr::pace
