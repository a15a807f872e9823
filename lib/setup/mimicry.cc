// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup/mimicry.h"

#include <algorithm>
#include <cmath>

namespace gr::pace {
namespace {

//! The first symbols of a frame stand for all of it.
constexpr int mimicking_symbols = 32;
//! A carrier offset moves the axis about which pilots mirror each other. In half
//! carriers.
constexpr int farthest_axis = 8;
//! Pilots' products that add up to no more than this, over their power, scatter between
//! bands as the canceller expects of any signal.
constexpr double chance_coherence = 10;
//! A shorter FFT has fewer carriers than the canceller has bands, so it sees too little
//! scatter.
constexpr double resolved_fft_len = 64;

//! The sum of a port's squared samples, less what shows as a repeat from one symbol to
//! the next.
double
unseen_image(const port_set& ports, int port, const std::vector<int>& rows, int axis)
{
    const int size = ports.fft_len;
    std::vector<const gr_complex*> symbols;
    for (const int row : rows)
        symbols.push_back(ports.pilots_in(port, row));
    std::complex<double> sum = 0, repeated = 0;
    double scatter = 0;
    for (int place = 0; place < size; place++) {
        const int bin = ports.bin_at(place),
                  mirror =
                      ports.bin_at(((size / 2 * 2 + axis - place) % size + size) % size);
        std::complex<double> product = 0, earlier = 0;
        for (const gr_complex* pilots : symbols) {
            const std::complex<double> own = pilots[bin], mirrored = pilots[mirror];
            if (own != 0.0) {
                product += own * mirrored;
                repeated += own * earlier;
            }
            earlier = mirrored;
        }
        sum += product;
        scatter += std::norm(product);
    }
    // Each pair is there twice.
    const double chance =
        2 * chance_coherence * std::pow(std::min(size / resolved_fft_len, 1.0), 2);
    return std::norm(sum) > chance * scatter
               ? std::max(std::abs(sum) - std::abs(repeated), 0.0)
               : 0;
}

} // namespace

image_mimicry mimicry_of(const framed_signal& signal)
{
    const port_set& ports = signal.ports;
    const int count = signal.frame_len ? std::min(signal.frame_len, mimicking_symbols)
                                       : mimicking_symbols;
    const std::vector<int> rows = signal.rows(count);
    double power = 0, unseen = 0;
    std::vector<int> uses(ports.fft_len + 1);
    for (int position = 0; position < count; position++) {
        uses[signal.prefix(position)]++;
        for (int port = 0; port < ports.size(); port++) {
            // Data are taken to have unit power.
            power += ports.data_count(rows[position]);
            const gr_complex* const pilots = ports.pilots_in(port, rows[position]);
            for (int bin = 0; bin < ports.fft_len; bin++)
                power += std::norm(std::complex<double>(pilots[bin]));
        }
    }
    for (int axis = -farthest_axis; axis <= farthest_axis; axis++) {
        double of_all = 0;
        for (int port = 0; port < ports.size(); port++)
            of_all += unseen_image(ports, port, rows, axis);
        unseen = std::max(unseen, of_all);
    }
    const int usual_prefix = std::max_element(uses.begin(), uses.end()) - uses.begin();
    return { ports.fft_len + usual_prefix, power ? unseen / power / 2 : 0 };
}

} // namespace gr::pace
