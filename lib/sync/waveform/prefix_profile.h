// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/waveform/prefix_shape.h"
#include "sync/waveform/symbol_meter.h"

#include <array>

namespace gr::pace {

//! How well each sample near a symbol's start comes again at its end.
class prefix_profile
{
public:
    //! As delays.
    struct placement {
        double window, first_path;
    };

    prefix_profile(const waveform& signal, size_t antennas);

    //! The log-likelihood that the prefix repeats.
    double compare(const symbol_reading& reading);

    //! Whether that symbol's plainly does not, and not for being faint.
    bool fails_to_repeat() const;

    //! Learns from the symbol that was compared last.
    void accept(const symbol_reading& reading, int64_t position);

    //! What the symbols since the last call show. The past then counts for `kept`.
    radio_errors settle(double kept);

    //! In carriers squared. Moving paths turn each symbol their own way, and this is the
    //! error that they leave in an offset from so few symbols, however it is measured.
    double doppler_variance() const { return d_doppler_variance; }

    prefix_shape shape() const;

    //! Where a window best avoids the echoes. It goes by the paths, unless the prefixes
    //! show that they have missed one.
    placement place(const std::vector<path>& paths) const;

    //! Later comparisons rest on the samples that repeat on most of these paths.
    void focus(const std::vector<path>& paths, double coherence);

    //! The correlation coefficient of those samples.
    double usual_coherence() const;

    //! Their power, on all antennas together.
    double usual_power() const { return d_usual.energy / d_usual.looks; }

    //! Of the symbol that was compared last.
    double latest_power() const { return d_latest.energy; }
    double latest_coherence() const
    {
        return d_latest.energy > 0 ? d_latest.product.real() / d_latest.energy : 0;
    }

private:
    int size() const { return d_weights.size(); }
    //! Moves the window if clearly less fails to repeat elsewhere, within `radius`
    //! samples. `sums` accumulates that.
    void avoid_missed_paths(const std::vector<double>& sums,
                            int radius,
                            placement& found) const;

    const waveform* d_signal;
    size_t d_antennas;
    std::vector<gr_complex> d_products; //!< summed, as are the energies
    std::vector<float> d_energies;
    double d_looks = 0;
    std::vector<float> d_weights;
    double d_count = 0; //!< the samples that the weights amount to
    struct weighed {
        std::complex<double> product = 0;
        double energy = 0, looks = 0;
    } d_latest, d_recent, d_usual;
    double d_recent_size = 0; //!< the sum of the products' sizes
    double d_doppler_variance = 0;
    symbol_reading::slope_products d_recent_slopes;
    //! What did not repeat, in each of the latest symbols.
    std::array<float, 32> d_residues{ };
    size_t d_accepted = 0;
};

} // namespace gr::pace
