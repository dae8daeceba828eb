/* kernels_single.c: the lane kernels with one lane, for a matrix that has no companions on its rank. With the same
 * fused operations in the same order, they give the bits of a lane of AVX2 or AVX-512. */
#include "local/kernels.h"

#ifdef __x86_64__
#include <math.h>
#include <string.h>

#define KERNEL static __attribute__((target("fma")))
#define INLINE KERNEL inline __attribute__((always_inline))

enum { WIDTH = 1, UPDATE_COLUMNS = 2 };
typedef double vec;

INLINE vec splat(double a)
{
    return a;
}

INLINE vec load(const double *from, int count)
{
    (void)count;
    return *from;
}

INLINE void store(double *to, int count, vec a)
{
    (void)count;
    *to = a;
}

INLINE vec minus_product(vec c, vec a, vec b)
{
    return __builtin_fma(-a, b, c);
}

INLINE vec larger(vec a, vec b)
{
    return a > b ? a : b;
}

INLINE void transpose(const vec *square)
{
    (void)square;
}

#include "local/simd_loops.h"

#include "local/simd_lanes_solve.h"

#include "local/simd_lanes_factor.h"

const dd_kernels dd_kernels_single = {.lanes = WIDTH, .factorise_lanes = factorise_lanes, .solve_lanes = solve_lanes};
#endif
