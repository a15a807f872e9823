// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/nr/channel_fit.h"

#include <gnuradio/pace/api.h>

namespace gr::pace::nr {

/*!
 * Demodulates an SS/PBCH block whose cell and place are roughly known, and refines that
 * place in turn with its channel.
 *
 * The phase term of TS 38.211 5.4 turns each symbol by an unknown step. So the carrier
 * offset is taken only from the leakage between carriers, which that step does not cause.
 */
class PACE_API block_reader
{
public:
    //! Samples in a symbol. So wide a band keeps its edges' ringing away from the block.
    static constexpr int fft_len = 384;
    using samples = Eigen::Map<Eigen::Array<gr_complex, Eigen::Dynamic, Eigen::Dynamic>>;

    struct result {
        double start; //!< on a path of the mean delay, from which the channel's count
        double offset;
        std::vector<channel_fit::estimate> estimates;
        std::vector<double> noises;
    };

    //! `band` has a column for each antenna, and must outlast this. The block's first
    //! prefix begins at about sample `start`, and its centre is about `offset` carriers
    //! from the band's. It has one of the `pilots`.
    block_reader(samples band,
                 double start,
                 double offset,
                 const std::vector<grid>& pilots);

    int pilot_index() const { return d_pilot_index; }

    //! The cells times the conjugate of the channel over the noise, summed over antennas.
    grid combined() const;

    //! One more round with the pilots alone.
    void refine();

    //! With all that was sent. It takes the block out of the band, to uncover weaker
    //! ones.
    result finish(const grid& sent);

private:
    //! Cycles a symbol, the PSS's amplitude, the clock's error, and carriers.
    enum error { step, boost, clock, offset };

    struct window;
    window window_of(int symbol, int advance) const;
    grid boosted() const;
    void demodulate();
    void identify(const std::vector<grid>& pilots);
    void fit();
    std::pair<Eigen::Vector4d, double> corrections() const;
    void move(const Eigen::Vector4d& corrections);
    void cancel(int antenna, const grid& received);

    samples d_band;
    double d_start;       //!< of the SSS, after its prefix
    const double d_pivot; //!< the sample about which a new offset turns the SSS
    Eigen::Vector4d d_errors;
    int d_pilot_index = 0, d_middle = 0;
    grid d_sent;
    std::vector<grid> d_symbols;
    std::vector<channel_fit> d_fits;
    std::vector<carrier_array> d_channels;
};

} // namespace gr::pace::nr
