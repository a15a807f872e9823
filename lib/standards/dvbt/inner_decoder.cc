// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/inner_decoder.h"

#include "kernel/carrier_values.h"

#include <cmath>
#include <string_view>

namespace gr::pace::dvbt {
namespace {

//! Steps after which the survivors agree, even at rate 7/8 with faded carriers.
constexpr size_t decision_depth = 256;

//! A strong signal's ratios are scaled down to this mean size. Clipped, they would be
//! hard decisions, and fail in a symbol that an unnoticed burst has hit.
constexpr float most_mean_ratio = 16;

//! Which of X and Y, step by step, are sent at each rate.
constexpr std::string_view puncturing[] = {
    "11", "1101", "110110", "1101100110", "11010101100110"
};

//! The symbol interleaver's H(q).
std::vector<int> symbol_permutation(size_t cells)
{
    const bool is_2k = cells < 2048;
    const std::vector<int> wires =
        is_2k ? std::vector{ 4, 3, 9, 6, 2, 8, 1, 5, 7, 0 }
              : std::vector{ 7, 1, 4, 2, 9, 6, 8, 10, 0, 3, 11, 5 };
    const unsigned feedback = is_2k ? 0b1001 : 0b1010011, width = wires.size();
    std::vector<int> places;
    for (unsigned count = 0, state = 0; places.size() < cells; count++) {
        state = count == 2
                    ? 1
                    : state >> 1 | __builtin_parity(state & feedback) << (width - 1);
        size_t place = count % 2 << width;
        for (unsigned bit = 0; bit < width; bit++)
            place |= (state >> bit & 1) << wires[bit];
        if (place < cells)
            places.push_back(place);
    }
    return places;
}

//! Of each bit that the stream sends in a symbol: its place among the cells' bits.
std::vector<int> sent_places(const coding& carried, size_t cells, bool is_odd)
{
    const std::vector<int> permutation = symbol_permutation(cells);
    std::vector<int> cell_of_word = permutation;
    for (size_t q = 0; is_odd && q < cells; q++)
        cell_of_word[permutation[q]] = q;

    constexpr int block = 126, shifts[] = { 0, 63, 105, 42, 21, 84 };
    const int half = carried.stream_bits / 2;
    std::vector<int> places;
    for (size_t group = 0; group < cells; group++) {
        for (int n = 0; n < carried.stream_bits; n++) {
            // The first half of a group goes to I, and the second to Q.
            const int bit = carried.first_bit + 2 * (n % half) + n / half;
            const int word =
                group / block * block + (group + block - shifts[bit]) % block;
            places.push_back(cell_of_word[word] * carried.cells.bits + bit);
        }
    }
    return places;
}

PACE_WIDE_VECTORS void limit_mean(float* ratios, size_t count)
{
    float sum = 0;
    PACE_EACH_CARRIER (i, count)
        sum += std::abs(ratios[i]);
    if (const float scale = most_mean_ratio * count / sum; scale < 1) {
        PACE_EACH_CARRIER (i, count)
            ratios[i] *= scale;
    }
}

PACE_WIDE_VECTORS int
count_wrong(const int16_t* soft, const uint8_t* sent, size_t count, int64_t& heard)
{
    int wrong = 0, unknown = 0;
    PACE_EACH_CARRIER (i, count) {
        unknown += soft[i] == 0;
        wrong += (soft[i] != 0) & ((soft[i] > 0) != sent[i]);
    }
    heard += count - unknown;
    return wrong;
}

} // namespace

inner_decoder::inner_decoder(const coding& carried, size_t cells)
    : d_cells(cells),
      d_demapper(carried.cells.points(), 1, false),
      d_ratios(cells * carried.cells.bits),
      d_soft(d_ratios.size() + 1)
{
    // A symbol holds a whole number of every pattern.
    const std::string_view is_sent = puncturing[carried.rate];
    for (const bool is_odd : { false, true }) {
        const std::vector<int> sent = sent_places(carried, cells, is_odd);
        std::vector<uint16_t>& places = d_places[is_odd];
        for (auto next = sent.begin(); next != sent.end();) {
            for (size_t n = 0; n < is_sent.size(); n += 2) {
                const uint16_t x = is_sent[n] == '1' ? *next++ : d_ratios.size();
                const uint16_t y = is_sent[n + 1] == '1' ? *next++ : d_ratios.size();
                places.insert(places.end(), { y, x });
            }
        }
    }
    d_ordered.resize(d_places[0].size());
    d_recoded.resize(d_ordered.size());
}

const std::vector<uint8_t>& inner_decoder::decode(const gr_complex* cells,
                                                  const float* variances,
                                                  bool is_odd,
                                                  counts& errors)
{
    d_demapper.demap(cells, variances, d_cells, d_ratios.data());
    limit_mean(d_ratios.data(), d_ratios.size());
    viterbi::quantise(d_ratios.data(), d_ratios.size(), d_soft.data());
    const uint16_t* const places = d_places[is_odd].data();
    PACE_EACH_CARRIER (i, d_ordered.size())
        d_ordered[i] = d_soft[places[i]];

    const size_t held = d_viterbi.steps();
    d_viterbi.push(d_ordered.data(), d_ordered.size() / 2);
    d_bits.resize(d_viterbi.steps());
    d_viterbi.trace(0, false, d_bits.data());
    d_bits.resize(d_bits.size() - decision_depth);
    d_viterbi.forget_before(d_bits.size());

    if (held) {
        // The interleavers spread any part over the whole band, so a part will do.
        const size_t steps = (d_bits.size() - held) / 4;
        convolutional_encode(&d_bits[held], steps, d_recoded.data());
        errors.wrong_bits +=
            count_wrong(d_ordered.data(), d_recoded.data(), 2 * steps, errors.bits);
    }
    return d_bits;
}

} // namespace gr::pace::dvbt
