// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/pace/api.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::pace {

//! A dense part of an otherwise zero matrix.
struct tile {
    int first_row = 0;
    int first_column = 0;
    int rows = 0;
    int columns = 0;
    std::vector<float> real; //!< rows x columns, row by row
    std::vector<float> imag; //!< the same shape, or empty for a real tile
};

//! A matrix. Its tiles are in order of rows, and no two share a row.
using stage = std::vector<tile>;

/*!
 * \brief Turns channel samples z into an estimate H of every bin:
 *
 *     H = output_ramp * (stages.back() ... stages.front() (input_ramp * z))
 *
 * The rows of the last stage are bins. Bins that no tile covers are 0.
 */
struct frequency_filter {
    std::vector<gr_complex> input_ramp;  //!< one factor for each input
    std::vector<stage> stages;           //!< at least one
    std::vector<gr_complex> output_ramp; //!< one factor for each bin
};

//! The pilots of one symbol. With none, and no time filter, it repeats the last estimate.
struct symbol_pilots {
    std::vector<int> bins;
    std::vector<gr_complex> values; //!< as sent; z = received / value
    int filter = 0;                 //!< index of the filter that takes these z
    std::vector<int> lanes; //!< instead, with a time filter: the lanes that `bins` lists
};

//! Bins that are pilots in the same symbols.
struct pilot_lane {
    int size = 0;
    int depth = 1; //!< how many of its past pilot symbols are kept
};

//! A weighted sum of one lane's pilot symbols. Age 0 is the latest so far, and -1 the
//! next.
struct lane_taps {
    int lane = 0;
    int first_age = 0;
    std::vector<float> weights; //!< for ever greater ages
};

//! How one estimate is made: a sum over time for each lane, and then a frequency filter.
struct time_taps {
    int filter = 0;
    std::vector<lane_taps> lanes;
};

//! Filtering over time, ahead of the frequency filters.
struct time_filter {
    std::vector<pilot_lane> lanes;
    //! For each filter, where its inputs are among all the lanes' values, lane after
    //! lane.
    std::vector<std::vector<int>> inputs;
    std::vector<time_taps> taps;
    /*!
     * schedule[a][p] numbers the taps for position p of a frame that has `a` more
     * symbols, up to `lookahead`; -1 gives the estimate 0. The last `cycle` entries of a
     * row repeat.
     */
    std::vector<std::vector<int>> schedule;
    int cycle = 1;
    int lookahead = 0;
};

//! Everything that an estimator applies. Python's pace.design() fills it in.
struct weights_spec {
    int fft_len = 0;
    std::vector<frequency_filter> filters;
    std::vector<symbol_pilots> symbols; //!< the sync words, then one period
    int n_sync_words = 0;
    std::optional<time_filter> time;
};

//! Checked weights, arranged for the kernel. Immutable, so blocks may share them.
class PACE_API weights
{
public:
    using sptr = std::shared_ptr<weights>;

    //! \throws std::invalid_argument if parts do not fit together or are not finite
    static sptr make(const weights_spec& spec);

    /*!
     * \brief Reads a file that Python's Weights.save wrote.
     * \throws std::invalid_argument if it is damaged, too large or of a later format
     * \throws std::system_error if it cannot be read
     */
    static sptr load(const std::string& path);

    //! From the contents of such a file.
    static sptr from_bytes(const std::string& bytes);

    virtual ~weights() = default;
    virtual int fft_len() const = 0;
    //! Later symbols that an estimate waits for.
    virtual int lookahead() const = 0;

private:
    weights() = default;
    friend class packed_weights;
};

} // namespace gr::pace
