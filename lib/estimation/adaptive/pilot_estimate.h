// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/link_model.h"

namespace gr::pace {

//! What the pilots have made of one link's symbol, besides its bins. Powers have the
//! factor's gain out.
struct pilot_estimate {
    std::shared_ptr<delay_modes> modes; //!< null if the data cannot help
    ArrayXf variance;                   //!< of each mode
    float uncertainty = 0;              //!< more of it, over the channel's power
    float shown_by_data = 0; //!< the same, as the data's moments usually show it
    float unmodelled = 0;    //!< the error on a carrier that no mode holds
    //! The noise, in the input's units, that stands for an impulse which only the data's
    //! power suggests.
    float suspected_noise = 0;
    common_factor factor;
    size_t row = 0;
    bool follows_boundary = false; //!< at which the channel may be new
    bool ends_change = false;
};

} // namespace gr::pace
