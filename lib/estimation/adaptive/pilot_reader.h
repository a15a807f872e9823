// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/despreader.h"
#include "estimation/adaptive/model/pilot_grid.h"
#include "estimation/adaptive/model/pilot_symbol.h"

namespace gr::pace {

//! Takes one link's pilots from each symbol in turn.
class pilot_reader
{
public:
    explicit pilot_reader(const pilot_grid& grid);

    //! Leaves `follows` to the caller. `symbol` then points to the despread one.
    received_symbol read(const gr_complex*& symbol, frame_place place);
    //! The symbol that was just read counts as if nothing had been received.
    void silence(received_symbol& symbol);
    void skip(int64_t symbols) { d_framing.skip(symbols); }

    const framing& place() const { return d_framing; }

private:
    const ArrayXcf& inverse_pilots(size_t row);
    void read_pilots(const gr_complex* symbol, received_symbol& into);

    const pilot_grid& d_grid;
    std::vector<ArrayXcf> d_inverse_pilots; //!< of each row
    despreader d_despreader;
    framing d_framing;
    int64_t d_time = -1;
    bool d_is_silent = false;
};

} // namespace gr::pace
