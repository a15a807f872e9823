// SPDX-License-Identifier: GPL-3.0-or-later
// Eigen, with its arrays in the pool. Nothing may include Eigen/Core in another way.
#pragma once

#include "kernel/pool.h"

#include <Eigen/Core>

// Eigen takes no allocator. In the versions that have been read, all of an array's memory
// passes through these three. A later one keeps the heap.
#if !EIGEN_VERSION_AT_LEAST(5, 0, 2)
namespace Eigen::internal {

template <>
inline void* conditional_aligned_malloc<true>(std::size_t size)
{
    return gr::pace::pool::acquire(size);
}

template <>
inline void conditional_aligned_free<true>(void* memory)
{
    gr::pace::pool::release(memory);
}

template <>
inline void*
conditional_aligned_realloc<true>(void* memory, std::size_t size, std::size_t old_size)
{
    void* const moved = gr::pace::pool::acquire(size);
    if (memory)
        std::memcpy(moved, memory, std::min(size, old_size));
    gr::pace::pool::release(memory);
    return moved;
}

} // namespace Eigen::internal
#endif
