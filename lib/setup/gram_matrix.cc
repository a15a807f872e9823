// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/gram_matrix.h"

#include <utility>

namespace gr::pace {

void gram_matrix::add(const value* row)
{
    for (int p = 0; p < d_size; p++) {
        for (int q = 0; q < d_size; q++)
            d_values[p][q] += std::conj(row[p]) * row[q];
    }
}

void gram_matrix::add_to_diagonal(double amount)
{
    for (int p = 0; p < d_size; p++)
        d_values[p][p] += amount;
}

// Gauss-Jordan in place. A positive definite matrix needs no pivoting, and only such a
// matrix has every pivot positive.
std::optional<gram_matrix> gram_matrix::inverse() const
{
    gram_matrix result = *this;
    auto& values = result.d_values;
    for (int p = 0; p < d_size; p++) {
        const double pivot = std::exchange(values[p][p], 1).real();
        if (!(pivot > 0))
            return std::nullopt;
        for (int q = 0; q < d_size; q++)
            values[p][q] /= pivot;
        for (int other = 0; other < d_size; other++) {
            if (other == p)
                continue;
            const value factor = std::exchange(values[other][p], 0);
            for (int q = 0; q < d_size; q++)
                values[other][q] -= factor * values[p][q];
        }
    }
    return result;
}

bool gram_matrix::has_full_rank(double least_singular_value) const
{
    gram_matrix lowered = *this;
    for (int p = 0; p < d_size; p++)
        lowered.d_values[p][p] *= 1 - least_singular_value * least_singular_value;
    return lowered.inverse().has_value();
}

gram_matrix::value gram_matrix::weight(int column, const value* row) const
{
    value sum = 0;
    for (int q = 0; q < d_size; q++)
        sum += d_values[column][q] * std::conj(row[q]);
    return sum;
}

} // namespace gr::pace
