// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier_values.h"

namespace gr::pace {

float energy(const gr_complex* values, size_t count);

//! The sum of a times the conjugate of b.
gr_complex correlation(const gr_complex* a, const gr_complex* b, size_t count);

//! Each a times the conjugate of b. `out` is neither.
void conjugate_products(const gr_complex* a,
                        const gr_complex* b,
                        size_t count,
                        gr_complex* out);

void add_scaled(const gr_complex* values,
                gr_complex gain,
                size_t count,
                gr_complex* sums);

//! Of any whole number, from 0 to `period` - 1.
inline int wrapped(int value, int period) { return (value % period + period) % period; }

} // namespace gr::pace
