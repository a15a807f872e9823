// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/phase_ramp.h"
#include "sync/vector_math.h"

namespace gr::pace {

//! A steady tone in a stream that is cut into blocks. DC is a tone too.
class tone
{
public:
    using wide = std::complex<double>;

    //! The weights of past blocks, summed times their age to the powers 0, 1 and 2.
    struct moments {
        double weight = 0, first = 0, second = 0;

        //! Makes every block one older, and adds a new one.
        void add(double new_weight, double kept = 1)
        {
            second = kept * (second + 2 * first + weight);
            first = kept * (first + weight);
            weight = kept * weight + new_weight;
        }
        double determinant() const { return weight * second - first * first; }
    };

    //! `frequency` is in radians for each sample.
    tone(int block_len, double frequency) : d_phasors(block_len), d_frequency(frequency)
    {
        tabulate();
    }

    double frequency() const { return d_frequency; }

    //! How far it turns from one block to the next.
    wide step() const
    {
        // The table is never far enough off for a further term to count.
        const double angle = (d_frequency - d_tabulated) * d_phasors.size();
        return product(d_tabulated_step, { 1 - angle * angle / 2, angle });
    }

    void retune(double radians_per_block)
    {
        // At a block's ends, a table this far off errs by under -80 dB.
        constexpr double most_table_error = 2e-4;
        d_frequency += radians_per_block / d_phasors.size();
        if (std::abs(d_frequency - d_tabulated) * d_phasors.size() > most_table_error)
            tabulate();
    }

    //! The amplitude, at its middle, of what a block has at this frequency.
    wide measure(const gr_complex* block) const
    {
        return wide(correlation(block, d_phasors.data(), d_phasors.size())) /
               double(d_phasors.size());
    }

    void add_to(gr_complex* block, wide at_middle) const
    {
        add_scaled(d_phasors.data(), gr_complex(at_middle), d_phasors.size(), block);
    }

    //! Adds `sign` times itself to the blocks up to the latest.
    void add_to_past(gr_complex* blocks, int count, double sign) const
    {
        const wide back = std::conj(step());
        wide value = sign * amplitude;
        for (int block = count - 1; block >= 0; block--, value = product(value, back))
            add_to(blocks + block * d_phasors.size(), value);
    }

    wide amplitude = 0; //!< at the middle of the latest block
    moments evidence;

private:
    void tabulate()
    {
        const double cycles = d_frequency / (2 * M_PI);
        fill_turning(d_phasors.data(),
                     d_phasors.size(),
                     -cycles * (d_phasors.size() - 1) / 2,
                     cycles);
        d_tabulated = d_frequency;
        d_tabulated_step = std::polar(1.0, d_frequency * d_phasors.size());
    }

    std::vector<gr_complex> d_phasors;
    double d_frequency, d_tabulated;
    wide d_tabulated_step;
};

//! The inverse variance of an amplitude that is measured in a block with these tones
//! taken out. So the gaps between packets count for far more than the packets.
inline double
block_weight(const gr_complex* residual, int block_len, const std::vector<tone>& tones)
{
    // Single precision cancels no deeper, and holds no weaker power.
    constexpr double rounding = 1e-9, least_power = 1e-36;
    double power = energy(residual, block_len) / block_len + least_power;
    for (const tone& each : tones)
        power += rounding * std::norm(each.amplitude);
    return block_len / power;
}

//! Whether an error in a tone's amplitude, measured with this weight, is beyond chance.
inline bool is_beyond_chance(tone::wide error, double weight)
{
    // Noise does it once in e^40, and a signal in a fifth of the band once in e^8.
    constexpr double squared_deviations = 40;
    return std::norm(error) * weight > squared_deviations;
}

} // namespace gr::pace
