// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/check/data_moments.h"
#include "estimation/adaptive/model/chance.h"
#include "estimation/adaptive/model/pilot_grid.h"

namespace gr::pace {

//! Watches the data carriers for what no pilot can show.
class data_monitor
{
public:
    struct symbol {
        int64_t time;
        size_t row;
        const gr_complex *received, *estimate;
        double gain;  //!< the power that screening has taken out
        double noise; //!< of a typical carrier, with that gain out
        bool is_valid;
        //! Several ports' data add up in its cells, to no constellation.
        bool is_layered;
    };

    //! `grid_len` is the symbols in each grid of a batch.
    explicit data_monitor(const pilot_grid& grid, size_t grid_len = 0);

    //! The pilots' noise shape, on each carrier of the band.
    void set_shape(const ArrayXd& shape);
    //! Whether `watch` will read the estimate of a sound symbol.
    bool watches(int64_t time) const;
    void watch(const symbol& now);

    //! Each bin's noise and interference over a typical carrier's; 0 on unused bins.
    const ArrayXf& shape() const { return d_shape; }
    const ArrayXf& is_used() const { return d_is_used; }
    double mean_shape() const { return d_mean_shape; }
    std::vector<int> interfered_carriers() const;
    double interfered_share() const { return d_interfered_share; }

    //! The power, on each carrier, by which a symbol is louder than data could make it.
    double impulse(const symbol& now) const;

    const data_moments& moments() const { return d_moments; }

private:
    void judge_powers(double latest_noise);

    void combine();
    double measure_interfered_share() const;
    //! Those on which data have come through a known channel.
    pool::vector<int> heard_bins() const;

    const uint8_t* is_data(const symbol& now) const
    {
        return &d_grid.spec.is_data[now.row * d_grid.spec.fft_len + d_first_bin];
    }

    const pilot_grid& d_grid;
    const int64_t d_run; //!< symbols in a row that are looked at, or passed over
    const int d_first_bin, d_bins;                       //!< they hold the band
    ArrayXf d_pilot_shape, d_excess, d_shape, d_is_used; //!< on each bin
    double d_mean_shape = 1, d_interfered_share = 0;
    ArrayXf d_counts, d_received, d_channel; //!< sums over the sampled symbols
    double d_noise = 0, d_samples = 0, d_next_judgement;
    double d_data_power = 0; //!< of a data carrier as sent; 0 until known

    data_moments d_moments;
};

} // namespace gr::pace
