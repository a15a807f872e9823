// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/nr/polar_decoder.h"

#include "kernel/require.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::pace::nr {
namespace {

constexpr int paths = polar_decoder::list_len;
using lanes = std::array<float, paths>; //!< a value for each path
using parents = std::array<int, paths>; //!< the path that each has grown from

struct path_list {
    const std::vector<int>& counts;
    lanes penalties;
    polar_decoder::words words{ };

    //! Each path goes on with a 0 and with a 1, and the better half is kept.
    parents fork(const lanes& soft, lanes& signs)
    {
        std::array<std::pair<float, int>, 2 * paths> forks;
        for (int path = 0; path < paths; path++) {
            forks[path] = { penalties[path] + std::max(-soft[path], 0.0f), path };
            forks[paths + path] = { penalties[path] + std::max(soft[path], 0.0f),
                                    paths + path };
        }
        std::sort(forks.begin(), forks.end());
        const polar_decoder::words before = words;
        parents from;
        for (int path = 0; path < paths; path++) {
            const int bit = forks[path].second / paths;
            from[path] = forks[path].second % paths;
            penalties[path] = forks[path].first;
            words[path] = before[from[path]] << 1 | bit;
            signs[path] = 1 - 2 * bit;
        }
        return from;
    }

    //! Gives the signs of a subcode's bits. The `size` values after `soft` are scratch.
    parents descend(int first, int size, lanes* soft, lanes* signs)
    {
        parents from;
        if (counts[first + size] == counts[first]) {
            for (int n = 0; n < size; n++) {
                signs[n].fill(1);
                for (int path = 0; path < paths; path++)
                    penalties[path] += std::max(-soft[n][path], 0.0f);
            }
            std::iota(from.begin(), from.end(), 0);
            return from;
        }
        if (size == 1)
            return fork(*soft, *signs);
        const int half = size / 2;
        lanes* const inner = soft + size;
        for (int n = 0; n < half; n++) {
            for (int path = 0; path < paths; path++) {
                const float a = soft[n][path], b = soft[half + n][path];
                inner[n][path] = std::copysign(std::min(std::abs(a), std::abs(b)), a * b);
            }
        }
        const parents left = descend(first, half, inner, signs);
        for (int n = 0; n < half; n++) {
            for (int path = 0; path < paths; path++)
                inner[n][path] =
                    soft[half + n][left[path]] + signs[n][path] * soft[n][left[path]];
        }
        const parents right = descend(first + half, half, inner, signs + half);
        for (int n = 0; n < half; n++) {
            const lanes before = signs[n];
            for (int path = 0; path < paths; path++)
                signs[n][path] = before[right[path]] * signs[half + n][path];
        }
        for (int path = 0; path < paths; path++)
            from[path] = left[right[path]];
        return from;
    }
};

} // namespace

polar_decoder::polar_decoder(int length, const std::vector<int>& information_bits)
{
    require(length > 0 && length <= 1024 && !(length & (length - 1)),
            "length must be a power of 2, up to 1024");
    require(information_bits.size() <= 64, "information_bits must be at most 64");
    d_counts.resize(length + 1);
    for (const int bit : information_bits) {
        require(0 <= bit && bit < length, "information_bits must be below length");
        d_counts[bit + 1] = 1;
    }
    std::partial_sum(d_counts.begin(), d_counts.end(), d_counts.begin());
}

polar_decoder::words polar_decoder::decode(const float* soft_bits) const
{
    // No sum of these overflows, so the penalties can always be sorted.
    constexpr float largest = 1e15f;
    std::vector<lanes> soft(2 * length()), signs(length());
    for (int n = 0; n < length(); n++)
        soft[n].fill(std::abs(soft_bits[n]) < largest ? soft_bits[n] : 0);
    path_list list{ d_counts, { } };
    std::fill(list.penalties.begin() + 1, list.penalties.end(), INFINITY);
    list.descend(0, length(), soft.data(), signs.data());
    return list.words;
}

} // namespace gr::pace::nr
