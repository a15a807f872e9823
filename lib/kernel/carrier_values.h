// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/complex_math.h"

#include <vector>

// No two arrays overlap, which the compiler cannot see for itself.
#define PACE_EACH_CARRIER(index, count)                                                  \
    _Pragma("GCC ivdep") for (size_t index = 0, end = count; index < end; index++)

// The choice of a clone would run before the thread sanitizer is ready.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                  \
    !defined(__SANITIZE_THREAD__)
#define PACE_WIDE_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define PACE_WIDE_VECTORS
#endif

// What such a function calls gets its wide vectors only if it is inlined.
#define PACE_ALWAYS_INLINE __attribute__((always_inline)) inline

namespace gr::pace {

//! A complex value for each carrier, with the parts apart so that loops over them
//! vectorise.
struct carrier_values {
    std::vector<float> real, imag;

    explicit carrier_values(size_t size) : real(size), imag(size) { }

    gr_complex operator[](size_t i) const { return { real[i], imag[i] }; }
    void set(size_t i, gr_complex value)
    {
        real[i] = value.real();
        imag[i] = value.imag();
    }
};

} // namespace gr::pace
