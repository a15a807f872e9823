// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/measurement.h"
#include "sync/waveform/symbol_meter.h"

namespace gr::pace {

//! Compares each pilot with the last on its carrier. Whatever the channel's shape, they
//! agree while it changes slowly, and turn by the errors of the carrier and the clock.
class pilot_rotation
{
public:
    pilot_rotation(const waveform& signal, size_t antennas);

    //! The log-likelihood that the symbol carries on from those that were accepted.
    double compare(const symbol_reading& reading, int64_t position);

    //! Learns from the symbol that was compared last.
    void accept(const symbol_reading& reading, int64_t position);

    //! What the symbols since the last call show. The past then counts for `kept`.
    //! `noise` is its share of the power.
    radio_errors settle(double kept, double noise);

    //! As the clock is made so many samples later.
    void delay(double samples);

    //! The next pilots have nothing to be compared with.
    void forget_pilots();

    //! The usual correlation coefficient of two pilots, less what chance gives.
    double coherence() const;

    //! The size of the products' sum, if they were all coherent.
    double energy() const { return d_usual.energy; }

    //! The power that chance gives a sum of the products.
    double chance_power() const
    {
        return d_usual.energy * d_usual.energy / d_usual.count;
    }

    //! Minus the log of the chance that noise is so coherent.
    double significance() const;

    //! By bin, the sum of all the products so far.
    const std::vector<gr_complex>& products() const { return d_products; }

    //! In radians from one pilot to the next, and its variance.
    measurement turn() const;

private:
    using wide = std::complex<double>;
    struct correlation_sums {
        wide product = 0;
        double energy = 0, count = 0;

        void add(const correlation_sums& other, double kept);
    };
    //! Of the products times the lag, or its square, and the carrier to the power 0 to 2.
    struct moments {
        double turns[2] = { }, stiffness[3] = { };
        double unsigned_stiffness[3] = { }; //!< as if no product cancelled another
        double squared_lags = 0;
    };

    const waveform* d_signal;
    size_t d_antennas;
    std::vector<gr_complex> d_pilots; //!< by port, antenna and bin
    std::vector<int64_t> d_positions; //!< of those, by port and bin
    std::vector<double> d_delays;     //!< the clock's when they were read, likewise
    double d_delay = 0;
    std::vector<gr_complex> d_products;
    correlation_sums d_latest, d_recent, d_usual;
    int64_t d_last_position = 0, d_recent_span = 0; //!< in symbols
    double d_lag = 1; //!< between the latest two pilots on a carrier
    moments d_latest_moments, d_recent_moments;
};

} // namespace gr::pace
