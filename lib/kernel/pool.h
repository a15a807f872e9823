// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pace/api.h>

#include <cstddef>
#include <deque>
#include <vector>

/*!
 * Memory that a thread uses over and over. Each symbol needs working arrays of the same
 * sizes as the last did, so a settled stream never goes to the heap.
 */
namespace gr::pace::pool {

//! On a cache line. Any thread may release it.
PACE_API void* acquire(size_t bytes);
PACE_API void release(void* memory) noexcept;

template <typename T>
struct allocator {
    using value_type = T;

    allocator() = default;
    template <typename U>
    allocator(const allocator<U>&)
    {
    }
    T* allocate(size_t n) { return static_cast<T*>(acquire(n * sizeof(T))); }
    void deallocate(T* memory, size_t) { release(memory); }
    bool operator==(const allocator&) const { return true; }
    bool operator!=(const allocator&) const { return false; }
};

template <typename T>
using deque = std::deque<T, allocator<T>>;
template <typename T>
using vector = std::vector<T, allocator<T>>;

} // namespace gr::pace::pool
