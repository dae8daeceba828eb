/* kernels_baseline.c: the kernels on pairs of doubles, for any processor. simd_kernels.h says what is defined here. */
#include "local/kernels.h"

#define TABLE dd_kernels_baseline
#define NAME "baseline"
#define SINGLE NULL
#define KERNEL static
#define INLINE KERNEL inline __attribute__((always_inline))

enum { WIDTH = 2, TILE_COLUMNS = 4, UPDATE_COLUMNS = 2 };
typedef double vec __attribute__((vector_size(WIDTH * sizeof(double)), may_alias));

INLINE vec splat(double a)
{
    return (vec){a, a};
}

INLINE vec load(const double *from, int count)
{
    return count == WIDTH ? (vec){from[0], from[1]} : (vec){from[0], 0};
}

INLINE void store(double *to, int count, vec a)
{
    to[0] = a[0];
    if (count == WIDTH)
        to[1] = a[1];
}

INLINE vec minus_product(vec c, vec a, vec b)
{
    return c - a * b;
}

INLINE vec larger(vec a, vec b)
{
    return (vec){DD_MAX(a[0], b[0]), DD_MAX(a[1], b[1])};
}

INLINE void transpose(vec *square)
{
    vec first = {square[0][0], square[1][0]};
    square[1] = (vec){square[0][1], square[1][1]};
    square[0] = first;
}

#include "local/simd_kernels.h"
