// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/complex_math.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {

//! A phase of `common + slope * place` radians, with `place` from -1 to 1 across the
//! band.
struct tilt {
    float common = 0, slope = 0;

    float size() const { return std::abs(common) + std::abs(slope); }
    tilt operator+(tilt other) const
    {
        return { common + other.common, slope + other.slope };
    }
    tilt operator*(float gain) const { return { gain * common, gain * slope }; }
};

//! The tilt between what was received and what was expected, by least squares.
struct tilt_fit {
    float real = 0, imag = 0, real_moment = 0, imag_moment = 0;
    float energy = 0, moment = 0, inertia = 0, received_energy = 0, count = 0;

    //! A carrier where nothing is expected does not count.
    void add(gr_complex received, gr_complex expected, float place)
    {
        const gr_complex match = product(received, std::conj(expected));
        const float weight = squared(expected), is_used = weight > 0 ? 1.0f : 0.0f;
        real += match.real();
        imag += match.imag();
        real_moment += match.real() * place;
        imag_moment += match.imag() * place;
        energy += weight;
        moment += weight * place;
        inertia += weight * place * place;
        received_energy += is_used * squared(received);
        count += is_used;
    }

    struct solution {
        tilt angle;
        float unexplained; //!< energy
    };

    //! The slope is held back as far as the noise makes it doubtful.
    solution solve(float likely_slope) const
    {
        constexpr float nothing = 1e-12f, rounding = 1e-9f;
        // The fit is linear in the slope, which holds no further.
        constexpr float largest_slope = 1;
        const float size = std::sqrt(real * real + imag * imag);
        if (!(size > nothing))
            return { { }, received_energy + energy };
        const float middle = moment / energy;
        const float pull = (imag_moment * real - real_moment * imag) / size;
        const float stiffness =
            std::max(inertia - moment * middle, 0.0f) + rounding * energy;
        const float unexplained =
            std::max(received_energy + energy - 2 * size - pull * pull / stiffness, 0.0f);
        const float noise = unexplained / std::max(count - 1, 0.5f);
        const float slope =
            std::clamp(pull / (stiffness + noise / (2 * likely_slope * likely_slope)),
                       -largest_slope,
                       largest_slope);
        return { { std::atan2(imag, real) - slope * middle, slope }, unexplained };
    }
};

} // namespace gr::pace
