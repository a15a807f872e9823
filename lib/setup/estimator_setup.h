// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/adaptive_spec.h"
#include "layouts/port_set.h"

#include <gnuradio/pace/adaptive_estimator_options.h>

namespace gr::pace {

//! What the adaptive estimator is told. The work on the layouts is done once, so each
//! spec costs only a copy.
class PACE_API estimator_setup
{
public:
    //! \throws std::invalid_argument if the ports cannot be told apart
    explicit estimator_setup(const port_set& ports);

    //! It `is_two_sided` if it has all of its symbols at once.
    array_spec spec(int antennas,
                    const adaptive_estimator_options& options,
                    bool is_two_sided = false) const;

private:
    bool d_is_lone_port = false;
    array_spec d_pilots;
};

//! Of one port as it is, without any partner.
PACE_API adaptive_spec port_spec(const layout_grid& grid,
                                 const adaptive_estimator_options& options);

} // namespace gr::pace
