// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

namespace gr::pace {

//! Sums over the cells whose points are far enough apart to be decided.
struct fit_sums {
    double cells = 0, empty = 0;
    //! The three are alike on average if the constellation and the noise are right: what
    //! the SNR promises, how steeply the score falls with an error, and its variance.
    double information = 0, slope = 0, scatter = 0;
    double certainty = 0; //!< that information, in cells whose points are known

    void add(const fit_sums& other, double weight);
};

//! Judges whether the data are the constellation's points, and learns their share of
//! empty cells and their gain.
class constellation_fit
{
public:
    //! Returns whether this symbol fits, whatever the others did.
    bool add(const fit_sums& symbol);
    //! The data's gain over the pilots', less 1. `error` is the pilots' own variance in
    //! it.
    void add_gain(double gain, double noise, double error);

    //! The data's phase over the pilots', in or just after a symbol that has some. The
    //! points look alike once they are squared so often, if that is not 0.
    void add_turn(double radians, int squarings);

    //! Whether the latest symbols fit well enough for their data to be used.
    bool is_trusted() const;
    //! Whether they clearly do not.
    bool is_refuted() const;

    float empty_share() const { return d_empty_share; }
    float gain() const { return d_gain; }
    //! What a score and its information must be multiplied by.
    float score_weight() const { return slope() / scatter(); }
    float information_weight() const { return slope() * score_weight(); }

private:
    double slope() const;
    double scatter() const;

    fit_sums d_fitting; //!< the latest symbols that fit, each scaled to its cells
    double d_tried = 0, d_failed = 0;
    double d_gain_sum = 0, d_gain_weights = 0;
    std::complex<double> d_turn_sum = 0;
    double d_turns = 0;
    bool d_is_turned = false;
    float d_empty_share = 0.1f, d_gain = 0;
};

} // namespace gr::pace
