// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>

#include <array>

namespace gr::pace {

/*!
 * Estimates b in y = x + b x* from the circularity E[y^2] / E[|y|^2] = 2 b / (1 + |b|^2),
 * which holds if x is proper. An image gives that value in every band and at all times.
 * Pilots, preambles and tones do not, so their scatter counts as error.
 */
class image_meter
{
public:
    static constexpr int block_len = 256;

    struct estimate {
        gr_complex image = 0;
        //! Minus the log of the chance that a stream without an image would show it.
        double significance = 0;
    };

    image_meter();

    void clear();

    //! Blocks may overlap by half. `earlier` is the block a symbol before, or null.
    void add(const gr_complex* block, const gr_complex* earlier);

    //! Whether the latest blocks show another image than the rest, as after a retune.
    bool has_changed() const;

    //! Scales the weight of all that was added.
    void fade(double kept);

    //! `own_image` is the amplitude of what the signal may mimic unseen.
    estimate solve(double own_image) const;

private:
    using wide = std::complex<double>;
    //! The bins at and beside DC are left out, as are those at the band's edge.
    static constexpr int first_bin = 2, band_bins = 4, band_count = 31;

    //! Sums over blocks and over a band's bins k.
    struct band {
        wide mirrored = 0;   //!< 2 Y[k] Y[-k]
        wide repeated = 0;   //!< the same, with one factor from a symbol before
        double power = 0;    //!< |Y[k]|^2 + |Y[-k]|^2
        double variance = 0; //!< of `mirrored`, were all its terms independent
    };
    //! Sums over blocks, of their bands together.
    struct totals {
        wide mirrored = 0, mirrored_by_power = 0;
        double power = 0, power_squared = 0, mirrored_squared = 0;
        double real_power = 0; //!< of blocks that were left out as real-valued
        int64_t blocks = 0;

        void add(const band& block);
        void fade(double kept);
        wide circularity() const { return mirrored / power; }
        double usual_power() const { return power > 0 ? power_squared / power : 0; }
        double variance() const; //!< of the circularity, by the blocks' scatter
    };
    using spectrum = std::array<gr_complex, block_len>;
    using band_weights = std::array<double, band_count>;

    void transform(const gr_complex* block, float scale, spectrum& out);
    band weighted_sum(const band_weights& weights) const;
    band_weights weigh_bands(double dependence) const;

    gr::fft::fft_complex_fwd d_fft;
    std::array<float, block_len> d_window;
    std::array<band, band_count> d_bands;
    totals d_all, d_recent;
};

} // namespace gr::pace
