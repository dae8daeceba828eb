/* memory.h: checked allocation. Nothing here returns NULL: without memory the job ends, through dd_fatal. */
#ifndef DD_MEMORY_H
#define DD_MEMORY_H

#include "base/types.h"

/* count items of the given size, aligned to a cache line. Large blocks ask for huge pages. */
void *dd_alloc(size_t count, size_t size) __attribute__((returns_nonnull, malloc)); /* untouched */
void *dd_zeros(size_t count, size_t size) __attribute__((returns_nonnull, malloc));
char *dd_copy_text(const char *text) __attribute__((returns_nonnull));
void dd_free(void *block); /* accepts NULL */
void dd_free_all(void *const *blocks, int count);

/* The block (NULL at first) or a longer copy of it, with room for count items. */
void *dd_grow(void *block, size_t count, size_t size) __attribute__((returns_nonnull));

/* What lives long is not freed piece by piece. A *pool* owns every block that any thread allocates between entering
 * and leaving it, other pools included, and a block that grows stays in its pool. dd_free takes a block out of its
 * pool; given a pool, it frees all that is left in it. */
typedef struct dd_pool dd_pool;
dd_pool *dd_pool_create(void);
void dd_pool_enter(dd_pool *pool);
dd_pool *dd_pool_leave(void); /* the one that was entered last, which it returns */
void dd_pool_clear(dd_pool *pool);

/* Makes the heap keep what is freed, and grow in huge pages: page faults are otherwise half of a set-up. */
void dd_tune_heap(void);

/* Bytes that are allocated at this moment, and the most that have been. */
size_t dd_allocated(void);
size_t dd_allocated_peak(void);

#define DD_NEW(pointer, count) ((pointer) = dd_zeros((size_t)(count), sizeof *(pointer)))
#define DD_NEW_UNSET(pointer, count) ((pointer) = dd_alloc((size_t)(count), sizeof *(pointer)))
#define DD_FREE_ALL(...) dd_free_all((void *[]){__VA_ARGS__}, DD_LENGTH(((void *[]){__VA_ARGS__})))
#define DD_GROW(pointer, count) ((pointer) = dd_grow((pointer), (size_t)(count), sizeof *(pointer)))

#endif
