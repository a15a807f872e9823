// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/mode_series.h"
#include "estimation/adaptive/model/channel_statistics.h"

namespace gr::pace {

/*!
 * How well the filter over time predicts a link's modes, each from those before it. The
 * gain and phase that screening took out are put back, so no old verdict is trusted.
 */
class series_likelihood
{
public:
    //! The account of the symbols that a likelihood rests on.
    struct account {
        std::vector<wide_complex> factors; //!< that steady each symbol's values
        std::vector<bool> is_break;
        double step_share = 0, break_share = 0;
    };

    //! A carrier offset that the series cannot tell from `known_cfo` is taken for that.
    series_likelihood(const mode_series& series, double known_cfo);

    //! Of the strongest modes, with one spectrum for all.
    double operator()(const doppler_spectrum& spectrum,
                      const oscillator& phase,
                      account* made = nullptr) const;
    //! Of each mode, with a spectrum of its own.
    ArrayXd operator()(const std::vector<doppler_spectrum>& spectra,
                       const account& given) const;

    //! From the turns between neighbours: the carrier offset, and the phase's random
    //! walk.
    oscillator rough_oscillator() const;
    //! Each mode's mean Doppler shift, from the turns over ever longer lags.
    ArrayXd doppler_shifts(const account& given) const;

    //! The variance of a typical reading of the common phase.
    double phase_variance() const;

    size_t symbols() const { return d_times.size(); }
    //! Weaker modes add little to what these say of what all have in common.
    static constexpr Index leading_modes = 8;

    Index modes() const { return d_values.rows(); }
    int64_t span() const { return d_times.back() - d_times.front(); }
    int64_t shortest_gap() const;
    //! Whether two symbols follow each other with no boundary of this kind between.
    bool has_pairs(boundary between) const;

private:
    MatrixXcd d_values;
    MatrixXd d_variances;
    ArrayXd d_shares; //!< of the leading modes' power
    std::vector<int64_t> d_times;
    std::vector<boundary> d_follows;
    std::vector<double> d_gain_steps; //!< that screening took

    double d_known_cfo;
};

} // namespace gr::pace
