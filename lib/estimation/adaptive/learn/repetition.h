// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/learn/delay_prior.h"

namespace gr::pace {

// What symbols say when held against each other, with no model of the channel.

//! Enough pilot symbols for a mean, and few enough that a change soon shows.
constexpr size_t compared_symbols = 64;

//! Symbols against those with the same pilots a whole number of cycles before, or for 0
//! cycles as shortly before as any are.
struct repetition {
    repetition(const pilot_grid& grid,
               const symbol_list& history,
               const ArrayXd& noise_shape,
               int cycles,
               size_t most = compared_symbols);

    //! The share of the power that does not repeat, noise included.
    double loss() const { return 1 - std::abs(products.sum()) / power; }
    //! Radians for each symbol, as far as the lag can tell.
    double phase_rate() const { return std::arg(products.sum()) / lag; }

    //! The most that a unit pilot's noise can be, unless it repeats too.
    double noise_bound() const
    {
        return pairs > 0 ? loss() * power / unit_pairs : INFINITY;
    }

    //! The share of a typical carrier's power that repeats.
    double typical_likeness() const;

    int lag;           //!< in symbols
    ArrayXcd products; //!< summed, for each pilot carrier
    ArrayXd powers;
    double power = 0;
    double pairs = 0;      //!< of values
    double unit_pairs = 0; //!< the same, over their pilots' powers
};

//! A Doppler shift, in cycles a symbol, that the symbols' repeating shows they do not
//! exceed.
double doppler_bound(const pilot_grid& grid,
                     const symbol_list& history,
                     const ArrayXd& noise_shape);

//! Samples for each symbol, if a drift explains most of how the symbols change; otherwise
//! 0.
double rough_drift(const pilot_grid& grid,
                   const symbol_list& history,
                   const ArrayXd& noise_shape);

//! Under so many turns in a cycle, an offset is a synchroniser's work and no alias.
constexpr double synchronised_turns = 0.1;

/*!
 * Of the phase rates a whole turn a cycle apart, the one to take out, in radians a
 * symbol. Staggered pilots see each as all paths moving to an alias. `removed` is out
 * already.
 */
double alias_phase_rate(const pilot_grid& grid,
                        const averaged_snapshots& averages,
                        const delay_prior& prior,
                        double removed);

//! Resource blocks in NR's precoding bundles, if the response jumps between them; or 0.
int noticed_bundle_blocks(const pilot_grid& grid,
                          const symbol_list& history,
                          bool has_partner);

//! Whether power falls towards both edges of the band, as a receive filter would make it.
bool may_roll_off(const pilot_grid& grid, const snapshot_groups& groups);

//! 200 ppm with a prefix of a quarter, as a share of fft_len for each symbol.
constexpr double fastest_drift = 2.5e-4;

} // namespace gr::pace
