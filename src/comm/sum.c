#include "comm/sum.h"

#include "base/memory.h"
#include "base/threads.h"
#include "comm/world.h"
#include "probe/ranks.h"
#include "probe/region.h"

#include <math.h>
#include <string.h>

enum { DIGITS = 4, NOT_FINITE = 1000, LOWEST_EXPONENT = -1075 };

/* The sum of digit[k] 2^(32 (top - k) + LOWEST_EXPONENT). */
typedef struct {
    int64_t top, digit[DIGITS];
} accumulator;

/* Kept between calls, so that iterations allocate nothing. */
static struct {
    accumulator *totals;
    double *terms;
    MPI_Datatype type;
    MPI_Op operation;
    bool registered, interrupted;
} work;

static void merge(accumulator *total, const accumulator *other)
{
    int64_t rise = other->top - total->top;
    if (rise > 0) {
        for (int k = DIGITS - 1; k >= 0; k--)
            total->digit[k] = k >= rise ? total->digit[k - rise] : 0;
        total->top = other->top;
        rise = 0;
    }
    for (int64_t k = -rise; k < DIGITS; k++)
        total->digit[k] += other->digit[k + rise];
}

static void add(accumulator *total, double term)
{
    uint64_t bits;
    memcpy(&bits, &term, sizeof bits);
    int exponent = (int)(bits >> 52 & 0x7ff);
    uint64_t mantissa = bits & ((UINT64_C(1) << 52) - 1);
    mantissa = exponent ? mantissa | UINT64_C(1) << 52 : mantissa << 1;
    int shift = exponent % 32;
    uint64_t low = mantissa << shift, high = mantissa >> 32 >> (32 - shift);
    int64_t sign = bits >> 63 ? -1 : 1;
    int64_t top = exponent == 0x7ff ? NOT_FINITE : exponent / 32 + 2;
    if (top > total->top)
        merge(total, &(accumulator){.top = top});
    int64_t k = total->top - top;
    if (k < DIGITS)
        total->digit[k] += sign * (int64_t)high;
    if (k + 1 < DIGITS)
        total->digit[k + 1] += sign * (int64_t)(low >> 32);
    if (k + 2 < DIGITS)
        total->digit[k + 2] += sign * (int64_t)(low & UINT32_MAX);
}

static double value_of(const accumulator *total)
{
    if (total->top == NOT_FINITE)
        return NAN;
    double value = 0;
    for (int k = 0; k < DIGITS; k++)
        value = value * 0x1p32 + (double)total->digit[k];
    return ldexp(value, 32 * (int)(total->top - DIGITS + 1) + LOWEST_EXPONENT);
}

static void merge_for_mpi(void *in, void *inout, int *count, MPI_Datatype *type)
{
    (void)type;
    for (int i = 0; i < *count; i++)
        merge((accumulator *)inout + i, (const accumulator *)in + i);
}

static void merge_ranks(accumulator *totals, int count)
{
    if (!work.registered) {
        MPI_Type_contiguous(1 + DIGITS, MPI_INT64_T, &work.type);
        MPI_Type_commit(&work.type);
        MPI_Op_create(merge_for_mpi, 1, &work.operation);
        work.registered = true;
    }
    dd_region_begin(DD_REGION_REDUCE);
    dd_reduce(dd_world, totals, count, work.type, work.operation);
    dd_count_messages(1, (double)count * sizeof *totals);
    dd_region_end(DD_REGION_REDUCE);
}

void dd_sum(int subdomains, dd_terms *terms, void *closure, int count, double *sums)
{
    int threads = subdomains > 1 ? dd_threads() : 1;
    size_t stride = (size_t)count + 16; /* threads stay a cache line apart */
    DD_GROW(work.totals, threads * stride);
    DD_GROW(work.terms, threads * stride);
    memset(work.totals, 0, threads * stride * sizeof *work.totals);
#pragma omp parallel for schedule(static) if (subdomains > 1)
    for (int s = 0; s < subdomains; s++) {
        double *mine = memset(work.terms + dd_thread() * stride, 0, count * sizeof *mine);
        terms(closure, s, mine);
        for (int i = 0; i < count; i++)
            add(&work.totals[dd_thread() * stride + i], mine[i]);
    }
    for (int thread = 1; thread < threads; thread++)
        for (int i = 0; i < count; i++)
            merge(&work.totals[i], &work.totals[thread * stride + i]);
    work.totals[count].top = dd_signalled();
    if (dd_ranks() > 1)
        merge_ranks(work.totals, count + 1);
    work.interrupted = work.totals[count].top > 0;
    for (int i = 0; i < count; i++)
        sums[i] = value_of(&work.totals[i]);
}

bool dd_interrupted(void)
{
    return work.interrupted;
}

void dd_sum_release(void)
{
    if (work.registered) {
        MPI_Op_free(&work.operation);
        MPI_Type_free(&work.type);
    }
    DD_FREE_ALL(work.totals, work.terms);
    memset(&work, 0, sizeof work);
}
