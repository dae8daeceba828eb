/* simd.h: eight doubles side by side, and functions compiled once per instruction set. */
#ifndef DD_SIMD_H
#define DD_SIMD_H

#include <stddef.h>
#include <stdlib.h> /* for __GLIBC__ */

enum { DD_LANES = 8 };

/* Arithmetic works lane by lane. May point at any array of doubles. Pass by pointer: the ABI of values varies. */
typedef double dd_lanes __attribute__((vector_size(DD_LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

/* Marks a static function, of which the loader picks the widest version that the processor runs. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define DD_VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && (__clang_major__ >= 14 || __GNUC__ >= 8)
#define DD_VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define DD_VECTORISED
#endif

/* Marks a helper that takes on the instruction set of its caller. */
#define DD_INLINE static inline __attribute__((always_inline))

/* Asks for the memory that a loop over small blocks will reach next, which the hardware is slow to guess when many
 * arrays take turns. The addresses need not be valid. */
DD_INLINE void dd_prefetch(const double *base, ptrdiff_t ahead, ptrdiff_t count)
{
    for (ptrdiff_t i = 0; i < count && i < 1024; i += DD_LANES)
        __builtin_prefetch((const char *)base + (ahead + i) * (ptrdiff_t)sizeof(double));
}

DD_INLINE double dd_lanes_sum(const dd_lanes *v)
{
    return (((*v)[0] + (*v)[4]) + ((*v)[2] + (*v)[6])) + (((*v)[1] + (*v)[5]) + ((*v)[3] + (*v)[7]));
}

#endif
