// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/model/pilot_grid.h"

namespace gr::pace {

struct data_cell {
    int carrier;
    wide_complex equalized;
};

/*!
 * How clearly the cells lie on a square grid, in standard errors, once the paths are
 * later by a share of the symbol. The fourth power of any QAM has a mean, and a wrong
 * delay turns each carrier by another angle.
 */
double squareness(const std::vector<data_cell>& cells, double later);

//! Holds the estimate against data cells, with no constellation and no decision.
class data_moments
{
public:
    data_moments(const pilot_grid& grid, bool is_batch);

    //! `noise` is a typical carrier's, in the units of the two symbols.
    //! `estimate` is null where the cells hold no single constellation.
    void
    add(size_t row, const gr_complex* received, const gr_complex* estimate, double noise);

    /*!
     * The error, over the channel's power, that NR's data show at a row's place in the
     * slot; 0 unless that is clear. The fourth power of any QAM has a mean, which an
     * error e shrinks by exp(-4 e) from what it is beside the pilots.
     */
    double error_at(size_t row) const;
    double largest_error() const;
    //! Whether NR's data, whose power is 1, are much weaker than the estimate makes them.
    bool are_weak() const;
    //! The power of an I/Q image that is more than the noise, and so is in the estimate.
    double hidden_image() const;

private:
    //! Of equalized cells.
    struct moments {
        wide_complex aligned;
        double second = 0, fourth = 0, eighth = 0;

        void add(const moments& more, double share);
        double coherence(const moments& reference) const
        {
            return (aligned * std::polar(1.0, -std::arg(reference.aligned))).real() /
                   fourth;
        }
        bool is_square() const;
        double variance() const { return eighth / 2 / square(fourth); }
    };

    const pilot_grid& d_grid;
    const double d_kept_moments;
    std::vector<moments> d_by_place; //!< in the slot
    moments d_beside_pilots;
    std::vector<double> d_errors;
    // Each cell times its mirror image, and their powers.
    wide_complex d_mirrored;
    double d_mirrored_variance = 0, d_power = 0, d_noise = 0;
};

} // namespace gr::pace
