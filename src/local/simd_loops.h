/* simd_loops.h: unrolling and prefetching, for the includers of the tuned kernels. */
#ifdef __clang__
#define UNROLLED _Pragma("clang loop unroll(full)") for
#pragma clang diagnostic ignored "-Wpass-failed"
#else
#define UNROLLED _Pragma("GCC unroll 8") for
#endif

enum { LINE = 8 }; /* doubles in a cache line */

/* Asks for the cache line so many bytes on, which need not exist. */
INLINE void prefetch(const void *from, ptrdiff_t bytes)
{
    __builtin_prefetch((const void *)((uintptr_t)from + (uintptr_t)bytes)); /* NOLINT(performance-no-int-to-ptr) */
}
