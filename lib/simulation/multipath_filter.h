// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pace/api.h>

#include <atomic>
#include <functional>
#include <random>

namespace gr::pace {

//! A path with a Doppler shift, at a symbol's first sample.
struct shifted_taps {
    int first_delay = 0;
    std::vector<gr_complex> taps;
    double cycles_per_sample = 0;
};

//! The channel during one OFDM symbol. Taps move linearly from `start` to `end`.
struct symbol_taps {
    int first_delay = 0; //!< of the first tap, in samples; may be negative
    std::vector<gr_complex> start;
    std::vector<gr_complex> end;       //!< empty if the taps stand still
    std::vector<shifted_taps> shifted; //!< added to those
    std::vector<gr_complex> response;
};

/*!
 * The per-sample half of pace.multipath_channel: a filter whose taps Python supplies, and
 * white noise. It reads `lead` samples ahead, so output n lines up with input n.
 */
class PACE_API multipath_filter : public gr::block
{
public:
    static constexpr int lead = 32;

    //! Gives the taps of one or more symbols, starting with the numbered one.
    using tap_source = std::function<std::vector<symbol_taps>(uint64_t)>;

    //! No tap may be earlier than -lead or later than `last_delay`.
    multipath_filter(
        tap_source source, int fft_len, int symbol_len, int last_delay, uint64_t seed);

    void set_noise_power(float power) { d_noise_power = power; }

    void forecast(int count, gr_vector_int& required) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void begin_symbol();
    void reverse_checked(int first_delay, std::vector<gr_complex>& taps) const;
    void filter(const gr_complex* in, gr_complex* out, int count);

    const tap_source d_source;
    const int d_fft_len, d_symbol_len, d_last_delay;
    std::atomic<float> d_noise_power{ 0.0f };
    std::mt19937_64 d_random;
    std::normal_distribution<float> d_normal;

    std::vector<symbol_taps> d_upcoming; //!< the next symbol is at the back
    symbol_taps d_current;               //!< with its taps reversed, for dot products
    uint64_t d_symbols_begun = 0;
    int d_sample_in_symbol = 0;
    std::vector<gr_complex> d_samples; //!< d_last_delay past samples, then the new ones
};

} // namespace gr::pace
