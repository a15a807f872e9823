// SPDX-License-Identifier: GPL-3.0-or-later
// Spoils files of weights, and runs whatever still loads: loader_fuzz TRIALS [FILE...]
// The files given are spoiled in turn with generated ones.
#include "estimation/fixed/estimator.h"
#include "kernel/crc32.h"
#include "kernel/weights_file.h"
#include "random_weights.h"

#include <climits>
#include <cmath>
#include <cstring>
#include <fstream>
#include <sstream>

using namespace testing;

namespace {

constexpr int size_offset = 12, body_offset = 16, word_bytes = 4;
constexpr int symbols = 20;

void put_word(std::string& bytes, size_t first, uint32_t word)
{
    for (int i = 0; i < word_bytes; i++)
        bytes[first + i] = char(word >> 8 * i);
}

//! Mends the size and the checksum, so that the parser gets to see the damage.
void seal(std::string& bytes)
{
    if (bytes.size() < body_offset + word_bytes)
        return;
    put_word(bytes, size_offset, bytes.size());
    const size_t end = bytes.size() - word_bytes;
    put_word(bytes, end, crc32({ bytes.data(), end }));
}

void spoil(std::string& bytes, dice& random)
{
    const int words = bytes.size() / word_bytes;
    if (words == 0)
        return;
    const auto any_word = [&] {
        return size_t(random.between(0, words - 1)) * word_bytes;
    };
    // Most words are coefficients. Counts and indices are the small ones.
    size_t at = any_word();
    int old = 0;
    for (int tries = random.between(1, 30); tries > 0; tries--) {
        std::memcpy(&old, &bytes[at = any_word()], word_bytes);
        if (old >= -1 && old < 1 << 16)
            break;
    }
    constexpr uint32_t nan = 0x7fc00000, largest_float = 0x7f7fffff;
    const uint32_t wrong[] = {
        0,        1,        256, 1024,          1 << 16,  (1 << 20) - 64, INT_MAX,
        1u << 31, UINT_MAX, nan, largest_float, old - 1u, old + 1u,       old + 8u
    };
    const size_t run = random.between(1, 12) * word_bytes;
    switch (random.between(0, 11)) {
    case 0:
        bytes.resize(at + random.between(0, word_bytes - 1));
        break;
    case 1:
        bytes.erase(at, run);
        break;
    case 2:
        bytes.insert(at, bytes.substr(any_word(), run));
        break;
    case 3:
        bytes[at + random.between(0, word_bytes - 1)] ^= char(1 << random.between(0, 7));
        break;
    default:
        put_word(bytes, at, wrong[random.between(0, std::size(wrong) - 1)]);
    }
}

weights::sptr loaded(const std::string& bytes)
{
    try {
        return weights::make(decode(bytes).spec);
    } catch (const std::invalid_argument&) {
        return nullptr;
    }
}

void run(const weights::sptr& packed, dice& random)
{
    const values in = random.complexes(symbols * packed->fft_len());
    values out(in.size());
    const auto& kernels = available_kernels();
    estimator stream(packed, kernels[random.between(0, kernels.size() - 1)]);
    stream.estimate(in.data(), out.data(), symbols);
    for (const gr_complex value : out)
        expect(std::isfinite(value.real()) && std::isfinite(value.imag()),
               "what loads gives finite estimates");
}

std::string generated(dice& random)
{
    const weights_spec spec = random.spec(random.between(1, 12), random.between(0, 1));
    const std::string bytes = encode({ spec, "{}", { "array" } });
    expect(encode(decode(bytes)) == bytes, "a file holds all of its weights");
    return bytes;
}

} // namespace

int main(int count, char** arguments)
{
    expect(count > 1, "the number of trials is given");
    std::vector<std::string> samples;
    for (int i = 2; i < count; i++) {
        std::ostringstream bytes;
        bytes << std::ifstream(arguments[i], std::ios::binary).rdbuf();
        samples.push_back(bytes.str());
        expect(loaded(samples.back()) != nullptr, "the samples load");
    }
    const int trials = std::stoi(arguments[1]);
    int ran = 0;
    for (int seed = 0; seed < trials; seed++) {
        dice random(seed);
        const std::string whole = seed % 2 && !samples.empty()
                                      ? samples[seed / 2 % samples.size()]
                                      : generated(random);
        std::string bytes = whole;
        for (int faults = random.between(1, 3); faults > 0; faults--)
            spoil(bytes, random);
        expect(bytes == whole || !loaded(bytes), "damage is noticed");
        seal(bytes);
        if (const weights::sptr packed = loaded(bytes)) {
            run(packed, random);
            ran++;
        }
    }
    std::printf("ran %d of %d spoiled files\n", ran, trials);
    expect(ran > trials / 20 && ran < trials / 2,
           "some spoiled files run, and most do not");
}
