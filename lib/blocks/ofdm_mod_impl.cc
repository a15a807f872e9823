// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/ofdm_mod_impl.h"

#include "blocks/upstream.h"
#include "setup/modulator_setup.h"

#include <gnuradio/io_signature.h>

namespace gr::pace {

ofdm_mod::sptr ofdm_mod::make(const std::vector<layout::sptr>& layouts,
                              const std::vector<int>& cp_len,
                              int frame_len,
                              int gap)
{
    const port_set ports(layouts);
    return gnuradio::make_block_sptr<ofdm_mod_impl>(
        modulator_spec_of(framed_signal::of(ports, cp_len, frame_len), gap));
}

ofdm_mod_impl::ofdm_mod_impl(const modulator_spec& spec)
    : block("ofdm_mod",
            io_signature::make(
                spec.pilots[0].size(), spec.pilots[0].size(), sizeof(gr_complex)),
            io_signature::make(
                spec.pilots[0].size(), spec.pilots[0].size(), sizeof(gr_complex))),
      d_modulator(spec),
      d_points(d_modulator.ports()),
      d_samples(d_modulator.ports())
{
    set_tag_propagation_policy(TPP_DONT);
}

//! Whether it has begun a symbol or a burst, and either needs no points or will get none.
bool ofdm_mod_impl::can_go_on_alone() const
{
    if (d_points[0].empty() && !d_modulator.is_within_burst())
        return false;
    for (size_t port = 0; port < d_points.size(); port++) {
        if (items_left(*this, port) == 0)
            return true;
    }
    return d_points[0].size() == d_modulator.points();
}

void ofdm_mod_impl::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(),
              required.end(),
              d_sent == d_samples[0].size() && !can_go_on_alone());
}

int ofdm_mod_impl::general_work(int room,
                                gr_vector_int& available,
                                gr_vector_const_void_star& inputs,
                                gr_vector_void_star& outputs)
{
    const size_t common = *std::min_element(available.begin(), available.end());
    size_t taken = 0;
    int written = 0;
    while (written < room) {
        if (d_sent == d_samples[0].size()) {
            const bool has_points = taken < common;
            const size_t count =
                std::min(d_modulator.points() - d_points[0].size(), common - taken);
            for (size_t port = 0; port < inputs.size(); port++) {
                const gr_complex* const first =
                    static_cast<const gr_complex*>(inputs[port]) + taken;
                d_points[port].insert(d_points[port].end(), first, first + count);
            }
            taken += count;
            if (!(has_points && d_points[0].size() == d_modulator.points()) &&
                !can_go_on_alone())
                break;
            modulate(nitems_written(0) + written);
        }
        const size_t count =
            std::min<size_t>(room - written, d_samples[0].size() - d_sent);
        for (size_t port = 0; port < outputs.size(); port++)
            std::copy_n(&d_samples[port][d_sent],
                        count,
                        static_cast<gr_complex*>(outputs[port]) + written);
        d_sent += count;
        written += count;
    }
    consume_each(taken);
    return written;
}

//! Zeros stand for any points that are missing.
void ofdm_mod_impl::modulate(uint64_t first_item)
{
    std::vector<const gr_complex*> in;
    std::vector<gr_complex*> out;
    for (size_t port = 0; port < d_points.size(); port++) {
        if (d_modulator.starts_frame())
            add_item_tag(port,
                         first_item,
                         d_frame_key,
                         pmt::from_long(d_modulator.burst_samples()));
        d_points[port].resize(d_modulator.points());
        d_samples[port].resize(d_modulator.samples());
        in.push_back(d_points[port].data());
        out.push_back(d_samples[port].data());
    }
    d_modulator.modulate(in, out);
    for (std::vector<gr_complex>& points : d_points)
        points.clear();
    d_sent = 0;
}

} // namespace gr::pace
