// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/detector_spec.h"
#include "estimation/adaptive/model/algebra.h"

#include <array>

namespace gr::pace {

//! Across the antennas, and never on the heap.
template <typename T>
using antenna_matrix =
    Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, 0, max_antennas, max_antennas>;
using antenna_powers = Eigen::Array<double, Eigen::Dynamic, 1, 0, max_antennas>;

//! What the pilots show of a few neighbouring carriers, in the input's units.
struct interference_tile {
    //! False where the estimator's own variances say all that there is to say.
    bool is_learned = false;
    antenna_matrix<gr_complex> covariance; //!< with noise and the estimate's error
    antenna_matrix<gr_complex> correction; //!< to add to the channel, for each port
    //! The estimator's variances as far as `covariance` has them. Any more comes on top.
    antenna_powers noise, error;
};

/*!
 * Learns the covariance of interference across the antennas, from what the estimate
 * leaves of the pilots. It averages over the window of carriers and symbols under which
 * each pilot is best foretold by the others.
 */
class interference_tracker
{
public:
    static constexpr int tile_carriers = 12;
    //! Pilot symbols on each side that a window may take, or twice as many before.
    static constexpr size_t longest_reach = 16;

    explicit interference_tracker(const detector_spec& spec);

    //! A symbol with pilots.
    void add(const detector_inputs& in, size_t symbol, const detector_row& row);
    //! Describes the pilot symbol that was added so many before the newest.
    void settle(size_t age);

    bool is_present() const { return !d_interfered.empty(); }
    const interference_tile& at(size_t place) const
    {
        return d_tiles[place / tile_carriers / d_stride];
    }

private:
    // Windows' sizes on each side, in tiles and in pilot symbols.
    static constexpr std::array<int, 7> widths{ 0, 1, 2, 4, 8, 16, 32 };
    static constexpr std::array<int, 6> reaches{ 0, 1, 2, 4, 8, longest_reach };

    //! Everything is over `units`, and weighted against the noise that the estimator
    //! states.
    struct pilot_symbol {
        antenna_powers units;       //!< follow the receiver's steps of gain
        Eigen::MatrixXf sums;       //!< a column for each tile
        Eigen::MatrixXcf residuals; //!< a column for each pilot
        ArrayXf weights;
        std::vector<int> first_pilots; //!< of each tile, and the end
    };
    struct window;

    void follow_gain(const detector_inputs& in, size_t symbol, const detector_row& row);
    void
    add_rows(Eigen::MatrixXf& sums, size_t centre, int from_reach, int to_reach) const;
    window
    window_at(const Eigen::MatrixXf& sums, Index first, Index last, int width) const;
    void choose_window(size_t centre);

    const int d_antennas, d_ports;
    const bool d_is_two_sided;
    const std::vector<int> d_bins;
    pool::deque<pilot_symbol> d_symbols;
    antenna_powers d_units, d_last_noise, d_last_power;

    Eigen::Array<double, widths.size(), reaches.size()> d_scores;
    Index d_width = 3, d_reach = 3; //!< places in the two lists
    int64_t d_settled = 0, d_choices = 0;

    int d_stride = 1;
    std::vector<interference_tile> d_tiles;
    std::vector<int> d_interfered; //!< tiles
};

} // namespace gr::pace
