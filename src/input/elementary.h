/* elementary.h: exp, sin and cos without branches or calls, so that loops over them vectorise. Within the stated
 * ranges they are good to about two units in the last place. */
#ifndef DD_ELEMENTARY_H
#define DD_ELEMENTARY_H

#include "base/simd.h"

enum { DD_EXP_RANGE = 700, DD_SINE_RANGE = 1000000 }; /* the largest |x| */

/* Adding this rounds a double to an integer, which then stands in the low bits of the sum. It is read from there,
 * since a compiler that reorders sums would cancel a subtraction. */
#define DD_ROUNDER 0x1.8p52

typedef union {
    double value;
    uint64_t bits;
} dd_word64;

/* sum over i < terms of s^i / (first + step i)! */
DD_INLINE double dd_taylor(double s, int first, int step, int terms)
{
    // clang-format off
    static const double inverse_factorial[] = {
        1.0, 1.0, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880,
        1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800, 1.0 / 87178291200, 1.0 / 1307674368000,
        1.0 / 20922789888000, 1.0 / 355687428096000};
    // clang-format on
    double sum = inverse_factorial[first + step * (terms - 1)];
#ifndef __clang__ /* which unrolls this unasked, and not when given a count */
#pragma GCC unroll 16
#endif
    for (int i = terms - 2; i >= 0; i--)
        sum = sum * s + inverse_factorial[first + step * i];
    return sum;
}

/* exp x = 2^k exp r, where x = k log 2 + r. log 2 is split so that k times its first part is exact. */
DD_INLINE double dd_exp(double x)
{
    dd_word64 rounded = {x * 1.4426950408889634 + DD_ROUNDER};
    double k = (int32_t)rounded.bits, r = (x - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
    dd_word64 scale = {.bits = (rounded.bits + 1023) << 52};
    return dd_taylor(r, 0, 1, 14) * scale.value;
}

/* sin(x + quarters pi/2) is +-sin r or +-cos r, where x = k pi/2 + r. pi/2 is split in the same way. */
DD_INLINE double dd_sine(double x, int quarters)
{
    dd_word64 rounded = {x * (2 / DD_PI) + DD_ROUNDER};
    double k = (int32_t)rounded.bits;
    double r = ((x - k * 0x1.921fb544p0) - k * 0x1.0b4611a6p-34) - k * 0x1.3198a2e037073p-69, s = -r * r;
    dd_word64 sine = {r + r * s * dd_taylor(s, 3, 2, 8)}, cosine = {dd_taylor(s, 0, 2, 9)};
    uint64_t quadrant = rounded.bits + quarters, odd = -(quadrant & 1);
    dd_word64 result = {.bits = ((cosine.bits & odd) | (sine.bits & ~odd)) ^ (quadrant & 2) << 62};
    return result.value;
}

#endif
