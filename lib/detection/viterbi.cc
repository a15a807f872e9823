// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/viterbi.h"

#include "kernel/carrier_values.h"

#include <algorithm>
#include <cstring>

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace gr::pace {
namespace {

// Every processor has vectors of this size.
typedef int16_t shorts __attribute__((vector_size(16)));
typedef uint8_t bytes __attribute__((vector_size(8)));
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
              "lane 0 is a word's lowest byte");

//! Metrics differ by under 24 of the surest bits, and grow by two in each step.
constexpr size_t steps_between_levelling = 8;
constexpr int16_t unreached = -16 * viterbi::surest;
constexpr float steps_per_unit = 8;

#ifdef __clang__
#define PACE_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define PACE_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, shorts{ __VA_ARGS__ })
#endif

//! Of one output, as a 0 follows each of the first eight states.
constexpr shorts signs(int output)
{
    const auto of = [output](unsigned state) -> int16_t {
        return __builtin_parity(2 * state & convolutional_taps[output]) ? 1 : -1;
    };
    return shorts{ of(0), of(1), of(2), of(3), of(4), of(5), of(6), of(7) };
}

//! A state's place among its choices is its six bits, turned left by two.
void advance(const int16_t* soft, size_t steps, int16_t* kept, uint64_t* choices)
{
    constexpr int parts = 4;
    shorts metrics[2 * parts], next[2 * parts];
    std::memcpy(metrics, kept, sizeof metrics);
    for (size_t step = 0; step < steps; step++) {
        if (step % steps_between_levelling == 0) {
            const int16_t level = metrics[0][0];
            for (shorts& each : metrics)
                each -= level;
        }
        // States n and n + 32 lead to 2 n and 2 n + 1. Both polynomials have the newest
        // and the oldest bit, neither has n's fourth, and only 133 has its fifth.
        const shorts first = signs(0) * soft[2 * step],
                     second = signs(1) * soft[2 * step + 1];
        shorts even_choices{ }, odd_choices{ };
#pragma GCC unroll 4
        for (int part = parts - 1; part >= 0; part--) {
            const shorts branch = part < 2 ? second + first : second - first;
            const shorts low = metrics[part], high = metrics[part + parts];
            const shorts low_even = low + branch, high_even = high - branch,
                         low_odd = low - branch, high_odd = high + branch;
            const shorts even = low_even < high_even ? high_even : low_even,
                         odd = low_odd < high_odd ? high_odd : low_odd;
            even_choices += even_choices - (high_even > low_even);
            odd_choices += odd_choices - (high_odd > low_odd);
            next[2 * part] = PACE_SHUFFLE(even, odd, 0, 8, 1, 9, 2, 10, 3, 11);
            next[2 * part + 1] = PACE_SHUFFLE(even, odd, 4, 12, 5, 13, 6, 14, 7, 15);
        }
        for (int part = 0; part < 2 * parts; part++)
            metrics[part] = next[part];
        choices[step] =
            uint64_t(__builtin_convertvector(odd_choices << 4 | even_choices, bytes));
    }
    std::memcpy(kept, metrics, sizeof metrics);
}

#ifdef __x86_64__
//! The same sums in under half the time. A state's place among its choices is its number.
__attribute__((target("avx2"))) void
advance_with_avx2(const int16_t* soft, size_t steps, int16_t* kept, uint64_t* choices)
{
    typedef int16_t wide __attribute__((vector_size(32)));
    const wide first_signs = wide(_mm256_broadcastsi128_si256(__m128i(signs(0)))),
               second_signs = wide(_mm256_broadcastsi128_si256(__m128i(signs(1))));
    const __m256i odd_bytes = _mm256_set1_epi16(-256);
    wide metrics[4], next[4];
    std::memcpy(metrics, kept, sizeof metrics);
    for (size_t step = 0; step < steps; step++) {
        if (step % steps_between_levelling == 0) {
            const int16_t level = metrics[0][0];
            for (wide& each : metrics)
                each -= level;
        }
        const wide first = first_signs * soft[2 * step],
                   second = second_signs * soft[2 * step + 1];
#pragma GCC unroll 2
        for (int part = 0; part < 2; part++) {
            const wide branch = part ? second - first : second + first;
            const wide low = metrics[part], high = metrics[part + 2];
            const wide low_even = low + branch, high_even = high - branch,
                       low_odd = low - branch, high_odd = high + branch;
            const __m256i even = _mm256_max_epi16(__m256i(low_even), __m256i(high_even)),
                          odd = _mm256_max_epi16(__m256i(low_odd), __m256i(high_odd));
            const uint32_t chosen = _mm256_movemask_epi8(_mm256_blendv_epi8(
                __m256i(high_even > low_even), __m256i(high_odd > low_odd), odd_bytes));
            std::memcpy(reinterpret_cast<char*>(choices + step) + part * sizeof chosen,
                        &chosen,
                        sizeof chosen);
            const __m256i lower = _mm256_unpacklo_epi16(even, odd),
                          upper = _mm256_unpackhi_epi16(even, odd);
            next[2 * part] = wide(_mm256_permute2x128_si256(lower, upper, 0x20));
            next[2 * part + 1] = wide(_mm256_permute2x128_si256(lower, upper, 0x31));
        }
        for (int part = 0; part < 4; part++)
            metrics[part] = next[part];
    }
    std::memcpy(kept, metrics, sizeof metrics);
}
#endif

bool has_avx2()
{
#ifdef __x86_64__
    return __builtin_cpu_supports("avx2");
#else
    return false;
#endif
}

} // namespace

PACE_WIDE_VECTORS void
convolutional_encode(const uint8_t* bits, size_t count, uint8_t* outputs)
{
    PACE_EACH_CARRIER (n, count) {
        uint8_t first = 0, second = 0;
        for (int delay = 0; delay <= convolutional_memory; delay++) {
            const uint8_t bit = (bits - delay)[n];
            first ^= convolutional_taps[0] >> delay & 1 ? bit : 0;
            second ^= convolutional_taps[1] >> delay & 1 ? bit : 0;
        }
        outputs[2 * n] = first;
        outputs[2 * n + 1] = second;
    }
}

PACE_WIDE_VECTORS void viterbi::quantise(const float* ratios, size_t count, int16_t* soft)
{
    PACE_EACH_CARRIER (i, count) {
        // Above 0, a conversion rounds down.
        const float place = ratios[i] * steps_per_unit + (surest + 0.5f),
                    raised = place > 0 ? place : 0;
        soft[i] = int(raised < 2 * surest ? raised : 2 * surest) - surest;
    }
}

viterbi::viterbi(bool is_portable) : d_uses_avx2(!is_portable && has_avx2()) { reset(); }

void viterbi::reset()
{
    d_metrics.fill(unreached);
    d_metrics[0] = 0;
    d_steps = 0;
}

void viterbi::push(const int16_t* soft, size_t steps)
{
    d_choices.resize(std::max(d_choices.size(), d_steps + steps));
    uint64_t* const choices = d_choices.data() + d_steps;
    d_steps += steps;
#ifdef __x86_64__
    if (d_uses_avx2)
        return advance_with_avx2(soft, steps, d_metrics.data(), choices);
#endif
    advance(soft, steps, d_metrics.data(), choices);
}

void viterbi::forget_before(size_t first)
{
    std::memmove(
        d_choices.data(), d_choices.data() + first, (d_steps - first) * sizeof(uint64_t));
    d_steps -= first;
}

unsigned viterbi::trace(size_t first, bool has_ended, uint8_t* bits) const
{
    const unsigned last =
        has_ended
            ? 0
            : std::max_element(d_metrics.begin(), d_metrics.end()) - d_metrics.begin();
    const uint64_t* const choices = d_choices.data();
    if (d_uses_avx2) {
        unsigned state = last;
        for (size_t step = d_steps; step-- > first;) {
            bits[step - first] = state & 1;
            state = state >> 1 | (choices[step] >> state & 1) << 5;
        }
        return state;
    }
    unsigned place = (last << 2 | last >> 4) % states;
    for (size_t step = d_steps; step-- > first;) {
        bits[step - first] = place >> 2 & 1;
        place = ((place >> 1 | place << 5) & 0b111101) + 2 * (choices[step] >> place & 1);
    }
    return (place >> 2 | place << 4) % states;
}

} // namespace gr::pace
