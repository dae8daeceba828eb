#include "mesh/space.h"

#include "base/memory.h"
#include "base/simd.h"
#include "base/threads.h"

#include <string.h>

void dd_space_append(dd_space *space, dd_global size)
{
    dd_global start = dd_space_total(space), padded = (size / DD_LANES + 1) * DD_LANES;
    DD_GROW(space->start, space->count + 2);
    space->start[space->count++] = start;
    space->start[space->count] = start + padded;
    space->longest = DD_MAX(space->longest, padded);
}

dd_space dd_space_uniform(int count, dd_global size)
{
    dd_space space = {0};
    while (space.count < count)
        dd_space_append(&space, size);
    return space;
}

void dd_space_free(dd_space *space)
{
    dd_free(space->start);
    *space = (dd_space){0};
}

double dd_vector_bytes, dd_scratch_bytes;

double *dd_vector_unset(const dd_space *space)
{
    dd_vector_bytes += (double)dd_space_total(space) * sizeof(double);
    return dd_alloc(dd_space_total(space), sizeof(double));
}

void dd_vector_clear(const dd_space *space, double *x)
{
#pragma omp parallel for schedule(static) if (space->count > 1)
    for (int s = 0; s < space->count; s++)
        memset(x + space->start[s], 0, dd_space_length(space, s) * sizeof *x);
}

double *dd_vector(const dd_space *space)
{
    double *x = dd_vector_unset(space);
    dd_vector_clear(space, x);
    return x;
}

dd_scratch dd_scratch_create(dd_global size)
{
    dd_scratch scratch = {dd_space_uniform(dd_threads(), size), NULL};
    DD_NEW_UNSET(scratch.values, dd_space_total(&scratch.space));
    dd_scratch_bytes += (double)dd_space_total(&scratch.space) * sizeof(double);
    return scratch;
}

double *dd_scratch_mine(const dd_scratch *scratch)
{
    return scratch->values + scratch->space.start[dd_thread()];
}

void dd_scratch_free(dd_scratch *scratch)
{
    dd_space_free(&scratch->space);
    dd_free(scratch->values);
}
