// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/symbol_clock.h"

#include <memory>

namespace gr::pace {

//! What one symbol shows, on all antennas.
struct symbol_reading {
    //! For each of its pilot sets and each antenna in turn, with the pilots' phases
    //! undone and a mean power of 1. It is empty for a symbol of zeros.
    std::vector<gr_complex> pilots;
    double pilot_power = 0; //!< before that, as the power of a sample
    //! By kind of comb, with a mean of 1. Those that the symbol lacks are empty.
    std::vector<std::vector<float>> profiles;
    //! By bin, how far each data cell's power is over their mean, as a share of it. It is
    //! empty unless the pilots have aliases.
    std::vector<float> data_powers;
    //! Of each sample with that a symbol later, from `guard + margin` before the body to
    //! as far after its start: their product with the offset undone, and their mean
    //! energy.
    std::vector<gr_complex> products;
    std::vector<float> energies;
    //! Only where the pilots do not show the clock: the products of each of those
    //! samples' slope with its repeat's difference from it, with itself, and with the
    //! sample turned by 90 degrees.
    struct slope_products {
        float with_change = 0, with_slope = 0, with_turn = 0;
    };
    std::vector<slope_products> slopes;
};

//! Takes readings from the samples.
class symbol_meter
{
public:
    explicit symbol_meter(const waveform& signal);

    //! The samples that a reading can need, on each side of the symbol's body.
    int reach() const;
    bool can_read(const antenna_samples& samples, const symbol_clock& clock) const;

    const symbol_reading&
    read(const antenna_samples& samples, const symbol_clock& clock, double window);

    //! Leaves the products and the data's powers as they were.
    const symbol_reading&
    read_pilots(const antenna_samples& samples, const symbol_clock& clock, double window);

    //! The power of a ripple in `data_powers`, by the distance of the paths that make it.
    //! Their shares of the power have that product.
    std::vector<float> ripple_by_lag(const std::vector<float>& data_powers);

private:
    void weigh_data(int64_t position);
    void gather(const antenna_samples& samples, const symbol_clock& clock, double window);
    void find_profiles(const std::vector<pilot_set>& sets, size_t antennas);
    void correlate_prefix(const antenna_samples& samples, const symbol_clock& clock);

    const waveform& d_signal;
    clocked_fft d_fft;
    std::vector<std::unique_ptr<gr::fft::fft_complex_rev>>
        d_inverses; //!< by log2 of size
    std::vector<gr_complex> d_spectra, d_later;
    std::vector<float> d_taper; //!< over the band, with a sum of 1
    symbol_reading d_reading;
};

} // namespace gr::pace
