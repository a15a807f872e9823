// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "layouts/port_limits.h"

#include <complex>
#include <optional>

namespace gr::pace {

//! The products of a few ports' pilots with each other. It is too small to need Eigen.
class gram_matrix
{
public:
    using value = std::complex<double>;
    //! Each port may bring a partner.
    static constexpr int most_columns = 2 * max_ports;

    explicit gram_matrix(int columns) : d_size(columns) { }

    //! Takes in a row of the matrix whose columns are multiplied.
    void add(const value* row);
    void add_to_diagonal(double amount);
    double diagonal(int column) const { return d_values[column][column].real(); }

    //! None unless it is positive definite.
    std::optional<gram_matrix> inverse() const;
    //! Whether the columns, each scaled to 1, have no singular value as small as that.
    bool has_full_rank(double least_singular_value) const;
    //! Of an inverse: the weight of a row in the least-squares fit of one column.
    value weight(int column, const value* row) const;

private:
    int d_size;
    value d_values[most_columns][most_columns];
};

} // namespace gr::pace
