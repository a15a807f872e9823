// SPDX-License-Identifier: GPL-3.0-or-later
// What lies between the air and a simulated radio's samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <utility>
#include <vector>

using sample = std::complex<float>;

//! Flat to 0.45 of the rate and gone from 0.55, so that it passes its own samples whole.
inline double nyquist_response(double hertz, double rate)
{
    return (1 + std::cos(M_PI * std::clamp((hertz / rate - 0.45) * 10, 0., 1.))) / 2;
}

//! A Butterworth's magnitude. Of order 5, it is a HackRF's as its makers give it: set to
//! 1.75 MHz, it is 4 dB down at 1 MHz and 33 dB down at 2 MHz.
inline double analog_response(double hertz, double width, int order)
{
    return 1 / std::sqrt(1 + std::pow(hertz / (0.545 * width), 2 * order));
}

//! Filters a stream and reads it at another rate. What the response lets through aliases.
class rate_filter
{
public:
    //! The response ends at `top` hertz, and its impulse lasts `span_s` either way.
    rate_filter(double input_rate,
                double output_rate,
                double top,
                double span_s,
                const std::function<double(double)>& response)
        : d_step(input_rate / output_rate),
          d_size(8 * std::ceil(span_s * input_rate / 4)),
          d_taps(2 * d_size * (phases + 1)),
          d_input(d_size / 2 - 1)
    {
        const double spacing = 0.5 / d_size;
        std::vector<double> gains;
        for (double f = spacing / 2; f * input_rate < top; f += spacing)
            gains.push_back(2 * spacing * response(f * input_rate));
        for (size_t n = 0; n < d_taps.size() / 2; n++) {
            const double time = n % d_size + 1 - d_size / 2. - 1. * (n / d_size) / phases;
            const double angle = 2 * M_PI * spacing * time, twice = 2 * std::cos(angle);
            double cosine = std::cos(angle / 2), before = cosine, sum = 0;
            for (const double gain : gains) {
                sum += gain * cosine;
                before = std::exchange(cosine, twice * cosine - before);
            }
            d_taps[2 * n] = d_taps[2 * n + 1] = sum;
        }
    }

    //! All the output that this input completes.
    std::vector<sample> operator()(const std::vector<sample>& input)
    {
        d_input.insert(d_input.end(), input.begin(), input.end());
        const bool is_silent = std::all_of(
            d_input.begin(), d_input.end(), [](sample x) { return x == 0.f; });
        std::vector<sample> output;
        for (; d_time + d_size < d_input.size(); d_time += d_step)
            output.push_back(is_silent ? 0 : at(d_time));
        const size_t used = d_time;
        d_input.erase(d_input.begin(), d_input.begin() + used);
        d_time -= used;
        return output;
    }

private:
    static constexpr int phases = 256;

    sample at(double time) const
    {
        typedef float lanes __attribute__((vector_size(16), aligned(4), may_alias));
        const size_t first = time, phase = (time - first) * phases + 0.5;
        const lanes* x = reinterpret_cast<const lanes*>(&d_input[first]);
        const lanes* taps = reinterpret_cast<const lanes*>(&d_taps[2 * d_size * phase]);
        lanes even{ }, odd{ };
        for (size_t n = 0; n < d_size / 2; n += 2) {
            even += x[n] * taps[n];
            odd += x[n + 1] * taps[n + 1];
        }
        even += odd;
        return { even[0] + even[2], even[1] + even[3] };
    }

    double d_step, d_time = 0;
    size_t d_size;
    std::vector<float> d_taps; //!< each twice, for I and Q
    std::vector<sample> d_input;
};
