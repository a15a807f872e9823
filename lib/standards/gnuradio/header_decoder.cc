// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/gnuradio/header_decoder.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::pace {
namespace {

constexpr int checked_bits = 32;
//! The CRC's distance is 4, so two flips seldom reach another header.
constexpr int doubtful_bits = 5;
//! A sum of log-likelihood ratios, beyond which no flip is worth trying.
constexpr float most_cost = 14;
//! The odds at which a mended header counts before its payload's CRC has borne it out.
constexpr double trusted_odds = 20;

//! Of the header that these flips reach, against any other that passes the CRC.
double odds_of(const std::vector<float>& ratios, float cost, int flips)
{
    // The chances of 0, 1 and 2 wrong bits.
    std::array<double, 3> wrong{ 1, 0, 0 };
    for (const float ratio : ratios) {
        const double doubt = 1 / (1 + std::exp(std::abs(double(ratio))));
        wrong = { wrong[0] * (1 - doubt),
                  wrong[1] * (1 - doubt) + wrong[0] * doubt,
                  wrong[2] * (1 - doubt) + wrong[1] * doubt };
    }
    // Another header is 4 bits from this one or more, and one pattern in 256 is a header.
    const double far = 1 - wrong[0] - wrong[1] - (flips == 1 ? wrong[2] : 0);
    return wrong[0] * std::exp(-cost) * 256 / std::max(far, 1e-12);
}

} // namespace

header_decoder::header_decoder(const link_spec& spec)
    : d_points(spec.constellations.at(spec.header_bits)),
      d_demapper(d_points.points(), 1),
      // With 8 bits for each payload point, the length comes out in bytes.
      d_parser(gr::digital::packet_header_ofdm::make({ spec.data_bins[0] },
                                                     1,
                                                     "bytes",
                                                     "symbols",
                                                     "number",
                                                     spec.header_bits,
                                                     8,
                                                     spec.is_scrambled)),
      d_bytes_key(pmt::intern("bytes")),
      d_number_key(pmt::intern("number")),
      d_places(spec.data_bins[0].size()),
      d_numbers(d_places.size())
{
}

std::optional<header_decoder::fields>
header_decoder::parse(const std::vector<gr_complex>& symbols)
{
    d_points.numbers(symbols.data(), d_places.size(), d_places.data());
    std::copy(d_places.begin(), d_places.end(), d_numbers.begin());
    return parse_numbers();
}

std::optional<header_decoder::fields>
header_decoder::mend(const std::vector<gr_complex>& symbols,
                     const std::vector<float>& variances)
{
    const int bits = d_demapper.bits();
    const size_t checked = (checked_bits + bits - 1) / bits;
    if (symbols.size() < checked)
        return std::nullopt;
    std::vector<float> ratios(checked * bits);
    d_demapper.demap(symbols.data(), variances.data(), checked, ratios.data());
    const auto cost = [&](int bit) { return std::abs(ratios[bit]); };
    std::vector<int> order(ratios.size());
    std::iota(order.begin(), order.end(), 0);
    std::partial_sort(order.begin(),
                      order.begin() + doubtful_bits,
                      order.end(),
                      [&](int a, int b) { return cost(a) < cost(b); });
    const auto flip = [&](int first, int second) {
        d_numbers[first / bits] ^= 1 << (bits - 1 - first % bits);
        if (second != first)
            d_numbers[second / bits] ^= 1 << (bits - 1 - second % bits);
    };

    std::optional<fields> best;
    float least = most_cost;
    for (int n = 0; n < doubtful_bits; n++) {
        for (int m = n; m >= 0; m--) {
            const float total = cost(order[n]) + (m < n ? cost(order[m]) : 0);
            if (total >= least)
                continue;
            flip(order[n], order[m]);
            if (const std::optional<fields> read = parse_numbers()) {
                best = { read->bytes,
                         read->number,
                         odds_of(ratios, total, m < n ? 2 : 1) > trusted_odds };
                least = total;
            }
            flip(order[n], order[m]);
        }
    }
    return best;
}

std::optional<header_decoder::fields> header_decoder::parse_numbers()
{
    d_tags.clear();
    if (!d_parser->header_parser(d_numbers.data(), d_tags))
        return std::nullopt;
    fields read{ 0, std::nullopt, true };
    for (const tag_t& tag : d_tags) {
        if (tag.key == d_bytes_key)
            read.bytes = pmt::to_long(tag.value);
        if (tag.key == d_number_key)
            read.number = pmt::to_long(tag.value);
    }
    return read.bytes > crc_bytes ? std::optional(read) : std::nullopt;
}

} // namespace gr::pace
