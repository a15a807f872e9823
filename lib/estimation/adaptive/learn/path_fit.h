// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/delay_prior.h"
#include "estimation/adaptive/learn/path_likelihood.h"

namespace gr::pace {

/*!
 * Finds paths by maximum likelihood: their number, their exact delays and their powers.
 *
 * Delays are not held to a grid. A path between two grid points would need both and a
 * neighbour, and every needless path lets in as much noise as a real one.
 */
class path_fit
{
public:
    //! Beyond this, a fit takes too long for a stream, and gains little on a spectrum.
    static constexpr Index most_paths = 48;

    //! Improves on `start`, and on its passband unless that is flat. Any noise beyond
    //! `noise_bound` is the same in every snapshot.
    path_fit(const pilot_grid& grid,
             const snapshot_groups& groups,
             const delay_prior& prior,
             path_model start,
             double noise_bound);
    path_fit(const path_fit&) = delete;

    const path_model& model() const { return d_now.model(); }
    //! Whether no further path shows.
    bool is_complete() const { return d_is_complete; }
    //! The share of the noise that is the same in every snapshot.
    double lasting() const;
    //! The log-likelihood, less the penalty of each thing fitted.
    double penalised_likelihood() const;
    double resolution() const { return d_grid.resolution; }
    //! Each delay's standard error in samples, were the others known.
    ArrayXd delay_errors() const;
    //! Drift left in the snapshots, and its standard error were they all one look.
    std::pair<double, double> further_drift() const;

private:
    double repeats() const;
    void refine();
    void step_passband();
    path_model stepped(double damping) const;
    bool drop_needless();
    bool is_ghost(double delay, double power) const;
    path_set new_paths(const path_likelihood::candidates& scanned) const;

    std::vector<whitened_snapshots> d_snapshots;
    delay_grid d_grid;
    ArrayXd d_delays, d_penalties; //!< at each of its points
    ArrayXd d_leakage;             //!< of a path, to each distance on the grid
    double d_least_noise, d_noise_bound, d_comb_period;
    path_likelihood d_now;
    double d_lasting = 0; //!< as the last scan showed
    bool d_is_complete = false;
};

} // namespace gr::pace
