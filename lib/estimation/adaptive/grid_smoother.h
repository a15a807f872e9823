// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/link_tracker.h"

namespace gr::pace {

inline frame_place place_in_grid(const std::vector<size_t>& frame_starts, size_t symbol)
{
    return symbol ? place_among(frame_starts, symbol) : frame_place::starts_grid;
}

//! Smooths one link of a batch: each grid from its own pilots, and a model that is fixed.
class grid_smoother
{
public:
    explicit grid_smoother(const link_tracker& learned);

    //! The next grid, which is then `settled`.
    void smooth(const gr_complex* symbols,
                size_t count,
                const std::vector<size_t>& frame_starts);

    pool::deque<symbol_estimate> settled;

private:
    void read(const gr_complex* symbols,
              size_t count,
              const std::vector<size_t>& frame_starts);
    double own_log_gain() const;
    std::optional<double> run(link_filter& filter, double assumed_noise) const;

    const pilot_grid& d_grid;
    const std::shared_ptr<const link_model> d_model;
    const double d_usual; //!< the log gain that the model has out
    pilot_reader d_reader;
    residual_check d_check;
    std::vector<received_symbol> d_received;
};

} // namespace gr::pace
