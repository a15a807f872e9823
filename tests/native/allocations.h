// SPDX-License-Identifier: GPL-3.0-or-later
// Counts what each thread of a test takes from the heap.
#pragma once

#include <cstdlib>
#include <new>

#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#define COUNTS_ALLOCATIONS
thread_local long allocations = 0;

[[gnu::visibility("default"), gnu::noinline]] void* operator new(size_t size)
{
    allocations++;
    return std::malloc(size);
}

[[gnu::visibility("default"), gnu::noinline]] void* operator new(size_t size,
                                                                 std::align_val_t line)
{
    allocations++;
    return std::aligned_alloc(size_t(line), size + -size % size_t(line));
}

#ifdef __GLIBC__
// Eigen would go past `new`.
extern "C" void* __libc_malloc(size_t);
extern "C" [[gnu::visibility("default")]] void* malloc(size_t size) noexcept
{
    allocations++;
    return __libc_malloc(size);
}
#endif
#endif
