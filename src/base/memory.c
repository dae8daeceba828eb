#include "base/memory.h"

#include "base/status.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#if defined(__GLIBC__) && !defined(malloc) /* SimGrid redefines it, and its ranks share one heap */
#include <malloc.h>
#endif

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20, OWN_MAPPING = 32 << 20 };

/* Stands just before each block. */
typedef struct {
    void *allocation;
    size_t bytes;
} header;

static atomic_size_t allocated, peak;

static _Thread_local char *heap_end; /* as the main thread last saw it, or NULL */

static void ask_for_huge_pages(char *begin, const char *end)
{
#ifdef MADV_HUGEPAGE
    begin -= (uintptr_t)begin % (uintptr_t)sysconf(_SC_PAGESIZE);
    madvise(begin, (size_t)(end - begin), MADV_HUGEPAGE);
#else
    (void)begin, (void)end;
#endif
}

static void follow_heap(void)
{
    char *end = heap_end ? sbrk(0) : NULL;
    if (end > heap_end)
        ask_for_huge_pages(heap_end, end);
    heap_end = end;
}

void dd_tune_heap(void)
{
#ifdef M_TOP_PAD
    mallopt(M_MMAP_THRESHOLD, OWN_MAPPING);
    mallopt(M_TRIM_THRESHOLD, 8 * OWN_MAPPING);
    mallopt(M_TOP_PAD, 2 * OWN_MAPPING);
    heap_end = sbrk(0);
#endif
}

void *dd_alloc(size_t count, size_t size)
{
    char *allocation = NULL;
    size_t bytes = count * size;
    size_t alignment = bytes >= OWN_MAPPING ? HUGE_PAGE : CACHE_LINE;
    if (size == 0 || count <= PTRDIFF_MAX / 2 / size)
        allocation = malloc(bytes + alignment + sizeof(header));
    if (!allocation)
        dd_fatal("out of memory: could not allocate %.3g MB on top of %.3g MB; use more nodes or a smaller mesh",
                 (double)count * (double)size / 1e6, (double)dd_allocated() / 1e6);
    char *block = allocation + sizeof(header);
    block += -(uintptr_t)block & (alignment - 1);
    if (bytes >= HUGE_PAGE)
        ask_for_huge_pages(block, block + bytes);
    follow_heap();
    ((header *)block)[-1] = (header){allocation, bytes};
    size_t now = atomic_fetch_add_explicit(&allocated, bytes, memory_order_relaxed) + bytes;
    size_t most = dd_allocated_peak();
    while (now > most && !atomic_compare_exchange_weak(&peak, &most, now))
        continue;
    return block;
}

void *dd_zeros(size_t count, size_t size)
{
    return memset(dd_alloc(count, size), 0, count * size);
}

char *dd_copy_text(const char *text)
{
    size_t length = strlen(text) + 1;
    return memcpy(dd_alloc(length, 1), text, length);
}

void dd_free(void *block)
{
    if (!block)
        return;
    header head = ((header *)block)[-1];
    atomic_fetch_sub_explicit(&allocated, head.bytes, memory_order_relaxed);
    free(head.allocation);
}

void dd_free_all(void *const *blocks, int count)
{
    for (int k = 0; k < count; k++)
        dd_free(blocks[k]);
}

void *dd_grow(void *block, size_t count, size_t size)
{
    size_t held = block ? ((header *)block)[-1].bytes : 0;
    if (block && count <= held / size)
        return block;
    void *longer = dd_alloc(DD_MAX(count, 2 * (held / size)), size);
    if (block)
        memcpy(longer, block, held);
    dd_free(block);
    return longer;
}

size_t dd_allocated(void)
{
    return atomic_load_explicit(&allocated, memory_order_relaxed);
}

size_t dd_allocated_peak(void)
{
    return atomic_load_explicit(&peak, memory_order_relaxed);
}
