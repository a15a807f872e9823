// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/pool.h"

#include <cstdint>
#include <new>

namespace gr::pace::pool {
namespace {

constexpr size_t line = 64;
// Blocks double in size from a line up to 512 KiB, which is the largest symbol. The
// sanitizer must see each at its own size.
#ifdef __SANITIZE_ADDRESS__
constexpr int size_classes = 0;
constexpr size_t heap_alignment = line;
#else
constexpr int size_classes = 14;
//! The heap is slow to find a stricter one.
constexpr size_t heap_alignment = alignof(std::max_align_t);
#endif
//! A thread keeps so many bytes of each size. Learning frees far more at once.
constexpr size_t kept_bytes = 1 << 20;

//! In the line before a block.
struct header {
    header* next;
    void* start; //!< as the heap gave it
    int size_class;
};

//! It has no destructor, so it outlives all else that a thread releases as it ends.
struct free_lists {
    header* first[size_classes + 1];
    size_t bytes[size_classes + 1];
    bool is_open, has_closed;
};
thread_local free_lists lists;

header* from_heap(size_t size, int size_class)
{
    constexpr size_t more = 2 * line - heap_alignment;
    if (size + more < size)
        throw std::bad_alloc();
    char* const start =
        static_cast<char*>(::operator new(size + more, std::align_val_t(heap_alignment)));
    return new (start + -uintptr_t(start) % line) header{ nullptr, start, size_class };
}

void to_heap(header* block)
{
    ::operator delete(block->start, std::align_val_t(heap_alignment));
}

struct list_closer {
    ~list_closer()
    {
        for (header* block : lists.first) {
            for (header* next; block; block = next) {
                next = block->next;
                to_heap(block);
            }
        }
        lists = { { }, { }, false, true };
    }
};

bool open_lists()
{
    if (!lists.has_closed) {
        thread_local list_closer closer;
        lists.is_open = true;
    }
    return lists.is_open;
}

} // namespace

void* acquire(size_t bytes)
{
    const int wanted = bytes <= line ? 0 : 64 - __builtin_clzll((bytes - 1) / line);
    const int size_class = wanted < size_classes ? wanted : size_classes;
    free_lists& own = lists;
    header* block = own.first[size_class];
    if (block) {
        own.first[size_class] = block->next;
        own.bytes[size_class] -= line << size_class;
    } else {
        block =
            from_heap(size_class < size_classes ? line << size_class : bytes, size_class);
    }
    return reinterpret_cast<char*>(block) + line;
}

void release(void* memory) noexcept
{
    if (!memory)
        return;
    header* const block = reinterpret_cast<header*>(static_cast<char*>(memory) - line);
    const int size_class = block->size_class;
    free_lists& own = lists;
    if (size_class == size_classes || own.bytes[size_class] >= kept_bytes ||
        !(own.is_open || open_lists()))
        return to_heap(block);
    block->next = own.first[size_class];
    own.first[size_class] = block;
    own.bytes[size_class] += line << size_class;
}

} // namespace gr::pace::pool
