// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cassert>
#include <cstdint>
#include <utility>
#include <vector>

namespace gr::pace {

//! The latest part of a stream, by position. Zeros stand before position 0.
class sample_buffer
{
public:
    explicit sample_buffer(int zeros) : d_samples(zeros), d_first(-zeros) { }

    int64_t begin() const { return d_first; }
    int64_t end() const { return d_first + int64_t(d_samples.size()); }

    //! `count` samples that it holds.
    const gr_complex* at(int64_t position, [[maybe_unused]] int64_t count) const
    {
        assert(position >= d_first && position + count <= end());
        return d_samples.data() + (position - d_first);
    }

    gr_complex* at(int64_t position, int64_t count)
    {
        return const_cast<gr_complex*>(std::as_const(*this).at(position, count));
    }

    //! Adds zeros, for the caller to fill.
    gr_complex* append(size_t count)
    {
        d_samples.resize(d_samples.size() + count);
        return d_samples.data() + d_samples.size() - count;
    }

    void append(const gr_complex* samples, size_t count)
    {
        d_samples.insert(d_samples.end(), samples, samples + count);
    }

    void forget_before(int64_t position)
    {
        // Waiting until half can go keeps the copying in step with the stream.
        if (position - d_first > int64_t(d_samples.size() / 2)) {
            d_samples.erase(d_samples.begin(), d_samples.begin() + (position - d_first));
            d_first = position;
        }
    }

    //! Empties it. What is appended next stands at that position.
    void restart_at(int64_t position)
    {
        d_samples.clear();
        d_first = position;
    }

private:
    std::vector<gr_complex> d_samples;
    int64_t d_first;
};

} // namespace gr::pace
