// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/detector_setup.h"

#include "layouts/arguments.h"

namespace gr::pace {

detector_spec
detector_spec_of(const port_set& ports, int antennas, bool alamouti, bool is_two_sided)
{
    if (alamouti && ports.size() % 2)
        refuse("alamouti",
               "True",
               "it needs 2 or 4 layouts, and has " + spelled(ports.size()));
    detector_spec spec;
    spec.fft_len = ports.fft_len;
    spec.antennas = antennas;
    spec.ports = ports.size();
    spec.n_sync_words = ports.n_sync_words;
    spec.slot_len = ports[0].slots ? ports[0].slots->length : 0;
    spec.is_alamouti = alamouti;
    spec.is_two_sided = is_two_sided;
    for (int place = 0; place < ports.fft_len; place++) {
        if (ports.active[ports.bin_at(place)])
            spec.bins.push_back(ports.bin_at(place));
    }
    for (int row = 0; row < ports.rows; row++) {
        detector_row& cells = spec.rows.emplace_back();
        const std::vector<uint8_t> has_pilot = ports.pilot_mask(row);
        cells.data.reserve(spec.bins.size());
        for (size_t n = 0; n < spec.bins.size(); n++) {
            const int bin = spec.bins[n];
            if (ports.data_in(row)[bin])
                cells.data.push_back(n);
            if (!has_pilot[bin])
                continue;
            cells.pilots.push_back(n);
            for (int port = 0; port < ports.size(); port++)
                cells.values.push_back(ports.pilots_in(port, row)[bin]);
        }
    }
    return spec;
}

} // namespace gr::pace
