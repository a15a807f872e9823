// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/mimo_equalizer_impl.h"

#include "setup/detector_setup.h"

#include <gnuradio/io_signature.h>

namespace gr::pace {
namespace {

io_signature::sptr mimo_input_ports(const detector_spec& spec)
{
    const int bins = spec.antennas * spec.fft_len, symbol = bins * sizeof(gr_complex),
              powers = bins * sizeof(float);
    return io_signature::makev(
        4, 4, { symbol, spec.ports * symbol, spec.ports * powers, powers });
}

io_signature::sptr mimo_output_ports(const detector_spec& spec)
{
    std::vector<int> sizes(spec.layers(), spec.fft_len * sizeof(gr_complex));
    sizes.resize(2 * spec.layers(), spec.fft_len * sizeof(float));
    return io_signature::makev(spec.layers(), sizes.size(), sizes);
}

} // namespace

mimo_equalizer::sptr mimo_equalizer::make(const std::vector<layout::sptr>& layouts,
                                          int antennas,
                                          const std::string& frame_tag,
                                          bool alamouti)
{
    const port_set ports(layouts);
    ports.check_antennas(antennas);
    return gnuradio::make_block_sptr<mimo_equalizer_impl>(
        detector_spec_of(ports, antennas, alamouti, /*is_two_sided=*/false), frame_tag);
}

mimo_equalizer_impl::mimo_equalizer_impl(const detector_spec& spec,
                                         const std::string& frame_tag)
    : sync_block("mimo_equalizer", mimo_input_ports(spec), mimo_output_ports(spec)),
      d_frame_tag(frame_tag.empty() ? nullptr : pmt::intern(frame_tag)),
      d_fft_len(spec.fft_len),
      d_antennas(spec.antennas),
      d_ports(spec.ports),
      d_detector(spec),
      d_layers(spec.layers())
{
    // All inputs usually carry the same tags, and users want them once.
    set_tag_propagation_policy(TPP_DONT);
}

int mimo_equalizer_impl::work(int count,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
{
    d_frame_starts.clear();
    for (const tag_t& tag : tags_ahead(count)) {
        if (tag.key == d_frame_tag)
            d_frame_starts.push_back(tag.offset - nitems_read(0));
        for (size_t port = 0; port < outputs.size(); port++)
            add_item_tag(port, tag);
    }
    for (size_t n = 0, port = d_layers.size(); n < d_layers.size(); n++, port++)
        d_layers[n] = { static_cast<gr_complex*>(outputs[n]),
                        port < outputs.size() ? static_cast<float*>(outputs[port])
                                              : nullptr };
    const size_t pairs = d_antennas * d_ports;
    d_detector.detect(
        { interleaved(static_cast<const gr_complex*>(inputs[0]), d_antennas, d_fft_len),
          interleaved(static_cast<const gr_complex*>(inputs[1]), pairs, d_fft_len),
          interleaved(static_cast<const float*>(inputs[2]), pairs, d_fft_len),
          interleaved(static_cast<const float*>(inputs[3]), d_antennas, d_fft_len) },
        count,
        d_frame_starts,
        d_layers);
    return count;
}

} // namespace gr::pace
