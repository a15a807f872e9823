// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/adaptive/channel_tracker.h"
#include "estimation/adaptive/estimate_outputs.h"
#include "estimation/adaptive/pilot_estimate.h"
#include "kernel/phase_ramp.h"

namespace gr::pace {

//! Turns the links' modes into the ports' bins and variances, a batch of symbols at a
//! time.
class estimate_writer
{
public:
    //! `grid_len` is the symbols in each grid of a batch.
    explicit estimate_writer(const array_spec& spec, size_t grid_len = 0);

    //! The next symbol is the first of these.
    void start(const std::vector<const gr_complex*>& antennas, estimate_outputs out);
    //! To fill in for every link, before `push`.
    symbol_estimate& next(size_t link) { return d_batches[link][d_queued]; }
    void push();
    void flush();
    //! Takes over the noise's shape, for symbols that have not been pushed yet.
    void follow(const channel_tracker& tracker);

    const std::vector<const gr_complex*>& inputs() const { return d_in; }
    const estimate_outputs& outputs() const { return d_out; }
    const std::vector<data_monitor>& monitors() const { return d_monitors; }

    //! Called, if set, with each symbol of one port once all of its antennas are written.
    std::function<void(size_t symbol, const std::vector<pilot_estimate>&)> on_written;

private:
    //! A term of a port's sum of virtual ports.
    struct term {
        size_t link;
        gr_complex weight;
    };

    gr_complex* channel_of(int antenna, size_t link, int queued);
    void expand(int antenna, size_t link);
    void mix(const std::vector<term>& terms, int antenna, int queued, gr_complex* out);
    const gr_complex* all_ports(int antenna, int queued);
    void finish(int antenna, int queued);
    double write_errors(int antenna, int queued, double shown_by_data);
    void describe(int antenna, int queued, double shown_by_data, double suspected_noise);

    const pilot_grid d_grid;
    const size_t d_fft_len, d_virtual_ports, d_ports;
    const bool d_is_mixed;
    std::vector<std::vector<term>> d_terms; //!< of each port, and then each partner

    std::vector<ArrayXf> d_is_used; //!< each virtual port's bins
    std::vector<data_monitor> d_monitors;
    phase_ramp d_ramp;

    std::vector<std::array<symbol_estimate, max_batch>> d_batches; //!< of each link
    std::array<Eigen::VectorXcf, max_batch> d_coefficients;
    Eigen::ArrayXXcf d_virtual_channels;
    Eigen::ArrayXXf d_virtual_errors;
    ArrayXcf d_scratch;
    std::array<std::vector<pilot_estimate>, max_batch> d_described; //!< of each antenna
    int d_queued = 0;

    std::vector<const gr_complex*> d_in;
    estimate_outputs d_out;
    size_t d_written = 0;
};

} // namespace gr::pace
