#include "base/memory.h"

#include "base/status.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#if defined(__GLIBC__) && !defined(malloc) /* SimGrid redefines it, and its ranks share one heap */
#include <malloc.h>
#endif

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20, OWN_MAPPING = 32 << 20 };

/* Stands just before each block. */
typedef struct header {
    void *allocation;
    size_t bytes;
    bool is_pool;
    struct header *next, *previous; /* in the ring of its pool, or NULL */
} header;

struct dd_pool {
    header ring;
    dd_pool *outer; /* while it is entered */
};

static size_t allocated, peak;
static dd_pool *entered;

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

/* The block joins the ring of `neighbour`, unless that is NULL. */
static void *allocate(size_t count, size_t size, header *neighbour)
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
    header *head = (header *)block - 1;
    *head = (header){allocation, .bytes = bytes};
#pragma omp critical(dd_memory)
    {
        allocated += bytes;
        peak = DD_MAX(peak, allocated);
        if (neighbour && neighbour->next) {
            head->previous = neighbour;
            head->next = neighbour->next;
            neighbour->next = head->next->previous = head;
        }
    }
    return block;
}

void *dd_alloc(size_t count, size_t size)
{
    return allocate(count, size, entered ? &entered->ring : NULL);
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
    header *head = (header *)block - 1;
    if (head->is_pool)
        dd_pool_clear(block);
#pragma omp critical(dd_memory)
    {
        allocated -= head->bytes;
        if (head->next) {
            head->next->previous = head->previous;
            head->previous->next = head->next;
        }
    }
    free(head->allocation);
}

void dd_free_all(void *const *blocks, int count)
{
    for (int k = 0; k < count; k++)
        dd_free(blocks[k]);
}

void *dd_grow(void *block, size_t count, size_t size)
{
    if (!block)
        return dd_alloc(count, size);
    header *head = (header *)block - 1;
    if (count <= head->bytes / size)
        return block;
    void *longer = memcpy(allocate(DD_MAX(count, 2 * (head->bytes / size)), size, head), block, head->bytes);
    dd_free(block);
    return longer;
}

dd_pool *dd_pool_create(void)
{
    dd_pool *pool = dd_zeros(1, sizeof *pool);
    ((header *)pool - 1)->is_pool = true;
    pool->ring.next = pool->ring.previous = &pool->ring;
    return pool;
}

void dd_pool_enter(dd_pool *pool)
{
    pool->outer = entered;
    entered = pool;
}

dd_pool *dd_pool_leave(void)
{
    dd_pool *pool = entered;
    entered = pool->outer;
    return pool;
}

void dd_pool_clear(dd_pool *pool)
{
    while (pool->ring.next != &pool->ring)
        dd_free(pool->ring.next + 1);
}

size_t dd_allocated(void)
{
    return allocated;
}

size_t dd_allocated_peak(void)
{
    return peak;
}
