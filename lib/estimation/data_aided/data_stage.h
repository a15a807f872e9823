// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/channel_report.h"
#include "estimation/adaptive/estimate_outputs.h"
#include "estimation/data_aided/symbol_refiner.h"

namespace gr::pace {

//! The adaptive estimator's last stage, for one port whose constellation is known. It
//! corrects what the pilots have given, in outputs that have both variances.
class data_stage
{
public:
    //! Of each antenna.
    using from_pilots = std::vector<pilot_estimate>;
    using inputs = std::vector<const gr_complex*>;

    explicit data_stage(const array_spec& spec);

    //! A stream's next symbol, from its own data and the earlier ones'.
    void refine_next(const from_pilots& pilots,
                     const inputs& in,
                     const estimate_outputs& out,
                     size_t symbol);
    //! All of an array, from the data on both sides of each symbol.
    void refine_all(const std::vector<from_pilots>& pilots,
                    const inputs& in,
                    const estimate_outputs& out);

    //! Adds its findings to a report that is not empty.
    void amend(channel_report& report) const;
    bool has_warning() const { return d_refiner.fit().is_refuted(); }

private:
    //! What one antenna carries from symbol to symbol.
    struct track {
        error_filter filter;
        pilot_estimate last;
        float phase = 0;
        size_t steady = 0; //!< the symbols since the last boundary or gap
        std::array<std::vector<gr_complex>, 2> earlier;
    };
    void predict(const from_pilots& pilots,
                 const inputs& in,
                 const estimate_outputs& out,
                 size_t symbol);
    void update();

    const size_t d_fft_len;
    symbol_refiner d_refiner;
    std::vector<track> d_tracks;
    std::vector<link_symbol> d_symbols;
    int d_misfits = 0;                      //!< symbols in a row
    double d_pilots_error = 0, d_error = 0; //!< lately, without the gain
};

} // namespace gr::pace
