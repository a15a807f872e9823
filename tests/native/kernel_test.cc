// SPDX-License-Identifier: GPL-3.0-or-later
// Every SIMD target against the plain formula. It needs no GNU Radio library, so it
// cross-builds.
#include "estimation/fixed/estimator.h"
#include "random_weights.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <functional>
#include <stdexcept>

using namespace testing;

namespace {

constexpr int symbols = 21;

values run(const weights::sptr& packed, const kernel& target, const values& in, int chunk)
{
    estimator stream(packed, target);
    values out(in.size(), NAN);
    for (int done = 0; done < symbols; done += chunk) {
        const int at = done * packed->fft_len(), count = std::min(chunk, symbols - done);
        stream.estimate(&in[at], &out[at], count, symbols - done - count);
    }
    return out;
}

bool is_finite(const values& all)
{
    return std::all_of(all.begin(), all.end(), [](gr_complex each) {
        return std::isfinite(each.real()) && std::isfinite(each.imag());
    });
}

void check_formula(const kernel& target, dice random)
{
    const weights_spec spec = random.spec(random.between(1, 150), random.between(0, 1));
    const weights::sptr packed = weights::make(spec);
    values in = random.complexes(symbols * spec.fft_len);
    const values out = run(packed, target, in, symbols);
    for (int symbol = 0; symbol < symbols; symbol++)
        expect(is_close(&out[symbol * spec.fft_len],
                        plain_estimate(spec, in.data(), symbol)),
               "the formula");
    expect(out == run(packed, target, in, random.between(1, 9)),
           "any chunks give the same");

    for (const float bad : { NAN, INFINITY, 3e38f, 1e-42f })
        in[random.between(0, in.size() - 1)] = bad;
    expect(is_finite(run(packed, target, in, symbols)), "bad input gives finite output");
}

void check_turn(const kernel& target, dice random)
{
    const int count = random.between(1, 40);
    const values in = random.complexes(count), factors = random.complexes(count);
    values out(count);
    target.turn(in.data(), factors.data(), factors[0], count, out.data());
    exact truth;
    for (int i = 0; i < count; i++)
        truth.push_back(in[i] * factors[i] * factors[0]);
    expect(is_close(out.data(), truth), "turning");
}

void check_inner_products(const kernel& target, dice random)
{
    const int length = random.between(1, 20), rows = random.between(1, 5),
              columns = random.between(1, 5);
    const values left = random.complexes(length * rows),
                 right = random.complexes(length * columns);
    const exact a(left.begin(), left.end()), b(right.begin(), right.end());
    exact out(rows * columns), truth(out.size());
    target.inner_products(a.data(), rows, b.data(), columns, length, out.data());
    for (int n = 0; n < rows * columns; n++) {
        for (int k = 0; k < length; k++)
            truth[n] += std::conj(a[n % rows * length + k]) * b[n / rows * length + k];
    }
    expect(is_close(values(out.begin(), out.end()).data(), truth), "inner products");
}

void check_added_product(const kernel& target, dice random)
{
    const int rows = random.between(1, 40), columns = random.between(0, 5);
    const values matrix = random.complexes(rows * columns),
                 weights = random.complexes(columns), start = random.complexes(rows);
    const exact a(matrix.begin(), matrix.end()), b(weights.begin(), weights.end());
    exact out(start.begin(), start.end()), truth = out;
    target.add_product(a.data(), rows, columns, b.data(), out.data());
    for (int n = 0; n < rows * columns; n++)
        truth[n % rows] += a[n] * b[n / rows];
    expect(is_close(values(out.begin(), out.end()).data(), truth), "an added product");
}

void check_inverse_dfts(const kernel& target, dice random)
{
    const int bits = random.between(1, 6), size = 1 << bits,
              lane = random.between(0, dft_lanes - 1);
    const values in = random.complexes(size);
    values turns(size / 2), out(size);
    std::vector<float> points(2 * dft_lanes * size);
    exact truth(size);
    for (int n = 0; n < size; n++) {
        int reversed = 0;
        for (int bit = 0; bit < bits; bit++)
            reversed |= (n >> bit & 1) << (bits - 1 - bit);
        points[2 * dft_lanes * reversed + lane] = in[n].real();
        points[2 * dft_lanes * reversed + dft_lanes + lane] = in[n].imag();
        turns[n / 2] = gr_complex(std::polar(1.0, 2 * M_PI * (n / 2) / size));
        for (int k = 0; k < size; k++)
            truth[k] +=
                std::complex<double>(in[n]) * std::polar(1.0, 2 * M_PI * n * k / size);
    }
    target.inverse_dfts(points.data(), turns.data(), size);
    for (int k = 0; k < size; k++)
        out[k] = { points[2 * dft_lanes * k + lane],
                   points[2 * dft_lanes * k + dft_lanes + lane] };
    expect(is_close(out.data(), truth), "inverse DFTs");
}

//! Spoils one number or one length.
void spoil(weights_spec& spec, dice& random)
{
    std::vector<int*> numbers{ &spec.fft_len, &spec.n_sync_words };
    std::vector<std::function<void()>> cuts;
    const auto cuttable = [&](auto& list) {
        if (!list.empty())
            cuts.push_back([&list] { list.pop_back(); });
    };
    cuttable(spec.filters), cuttable(spec.symbols);
    for (frequency_filter& filter : spec.filters) {
        cuttable(filter.input_ramp), cuttable(filter.output_ramp),
            cuttable(filter.stages);
        for (stage& tiles : filter.stages) {
            tile& part = tiles[random.between(0, tiles.size() - 1)];
            cuttable(tiles), cuttable(part.real), cuttable(part.imag);
            numbers.insert(
                numbers.end(),
                { &part.first_row, &part.first_column, &part.rows, &part.columns });
        }
    }
    for (symbol_pilots& pilots : spec.symbols) {
        cuttable(pilots.bins), cuttable(pilots.values), cuttable(pilots.lanes);
        numbers.insert(numbers.end(),
                       { &pilots.bins[0], &pilots.filter, &pilots.lanes[0] });
    }
    if (auto& time = spec.time) {
        lane_taps& part = time->taps.back().lanes[0];
        cuttable(time->lanes), cuttable(time->inputs), cuttable(time->inputs[0]);
        cuttable(time->taps), cuttable(time->schedule), cuttable(time->schedule[0]),
            cuttable(part.weights);
        numbers.insert(numbers.end(),
                       { &time->cycle,
                         &time->lookahead,
                         &time->lanes[0].size,
                         &time->lanes[0].depth,
                         &time->inputs[0][0],
                         &time->schedule[0][0],
                         &time->taps[0].filter,
                         &part.lane,
                         &part.first_age });
    }
    int& number = *numbers[random.between(0, numbers.size() - 1)];
    const int wrong[] = { INT_MIN,    -1,         0,       number - 1,
                          number + 1, number + 8, 1 << 20, INT_MAX };
    if (random.between(0, 2))
        number = wrong[random.between(0, std::size(wrong) - 1)];
    else
        cuts[random.between(0, cuts.size() - 1)]();
}

//! What is accepted must run within its arrays, which the address sanitizer watches.
bool is_refused(dice random)
{
    weights_spec spec = random.spec(random.between(1, 40), random.between(0, 1));
    spoil(spec, random);
    try {
        const weights::sptr packed = weights::make(spec);
        const values in = random.complexes(symbols * packed->fft_len());
        for (const kernel& target : available_kernels())
            expect(is_finite(run(packed, target, in, symbols)),
                   "odd weights give finite output");
        return false;
    } catch (const std::invalid_argument&) {
        return true;
    }
}

} // namespace

int main()
{
    for (const kernel& target : available_kernels()) {
        for (unsigned seed = 0; seed < 200; seed++) {
            check_formula(target, dice(seed));
            check_turn(target, dice(seed));
            check_inner_products(target, dice(seed));
            check_added_product(target, dice(seed));
            check_inverse_dfts(target, dice(seed));
        }
        std::printf("%s agrees\n", target.name);
    }
    constexpr int trials = 5000;
    int refused = 0;
    for (unsigned seed = 0; seed < trials; seed++)
        refused += is_refused(dice(seed));
    std::printf("refused %d of %d spoiled weights\n", refused, trials);
    expect(refused > trials / 2, "most spoiled weights are refused");
}
