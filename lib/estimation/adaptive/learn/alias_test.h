// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/delay_prior.h"
#include "estimation/adaptive/learn/path_likelihood.h"

namespace gr::pace {

//! A whole symbol as it was received, and when.
struct kept_symbol {
    int64_t time = -1;
    size_t row = 0;
    std::vector<gr_complex> bins;
};

/*!
 * Moves paths by whole periods of the pilots' ambiguity, to where the prior would have
 * them, unless the sizes of the data between the pilots clearly say otherwise. The
 * data's phases may then move them all together. Returns false if that leaves another
 * place as plausible.
 */
bool settle_aliases(path_model& model,
                    const pilot_grid& grid,
                    const delay_prior& prior,
                    const symbol_list& history,
                    const ArrayXd& noise_shape,
                    const std::vector<kept_symbol>& symbols);

//! The same for a spectrum's points. The period then starts where it splits no cluster,
//! and points move to where staggered pilots show them.
void settle_aliases(path_set& points, const delay_grid& grid, const delay_prior& prior);

} // namespace gr::pace
