// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/waveform/sender_offsets.h"

namespace gr::pace {
namespace {

// In carriers: the offset's change in a symbol, and the random change of each in a
// symbol.
constexpr double carrier_drift = 1e-4;
constexpr ramp_filter::step carrier_wander{ 1e-4, 1e-6 };
//! Shares of the clock's rate, likewise.
constexpr double clock_error = 100e-6, clock_wander = 1e-7;

bool differ(const measurement& a, const measurement& b)
{
    constexpr double deviations = 3.5;
    return std::abs(a.value - b.value) > deviations * std::sqrt(a.variance + b.variance);
}

} // namespace

void sender_offsets::add(const radio_errors& shown, double time)
{
    const double symbols = time - d_time;
    d_time = time;
    if (d_filter) {
        d_filter->advance(symbols);
        d_carrier.value += symbols * d_carrier.rate;
        d_stretch.variance += symbols * clock_wander * clock_wander;
    }
    // In carriers. Fading moves one sender's offset by no more.
    constexpr double most_doppler = 0.02;
    if (!d_filter ||
        differ({ d_carrier.value, std::pow(most_doppler / 3, 2) + d_filter->variance() },
               shown.cfo) ||
        differ(d_stretch, shown.stretch))
        d_stretch = { 0, clock_error * clock_error };
    if (!d_filter || differ(known().cfo, shown.cfo)) {
        d_filter.emplace(ramp_filter::step{ 1, carrier_drift }, carrier_wander);
        d_carrier = { shown.cfo.value, 0 };
    }
    const ramp_filter::step error =
        d_filter->update({ shown.cfo.value - d_carrier.value, shown.cfo.variance });
    d_carrier = { d_carrier.value + error.value, d_carrier.rate + error.rate };
    d_stretch.combine(shown.stretch);
}

radio_errors sender_offsets::known() const
{
    return { { d_carrier.value, d_filter->variance() }, d_stretch };
}

} // namespace gr::pace
