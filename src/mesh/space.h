/* space.h: vectors with a block for each of the rank's subdomains. */
#ifndef DD_SPACE_H
#define DD_SPACE_H

#include "base/types.h"

/* Each block is padded with zeros to whole vector lanes, by one entry at least. */
typedef struct {
    int count;
    dd_global *start; /* [count + 1] */
    dd_global longest;
} dd_space;

/* Start from {0}. */
void dd_space_append(dd_space *space, dd_global size);
dd_space dd_space_uniform(int count, dd_global size);
void dd_space_free(dd_space *space);

static inline dd_global dd_space_total(const dd_space *space)
{
    return space->count ? space->start[space->count] : 0;
}

static inline dd_global dd_space_length(const dd_space *space, int s)
{
    return space->start[s + 1] - space->start[s];
}

static inline double *dd_block(const dd_space *space, const double *vector, int s)
{
    return (double *)vector + space->start[s];
}

/* Zeros, first touched by the threads that will use them. */
double *dd_vector(const dd_space *space);
double *dd_vector_unset(const dd_space *space);
void dd_vector_clear(const dd_space *space, double *x);

/* Bytes of all the vectors and all the scratch that have been made: what grows with the subdomains, and the threads. */
extern double dd_vector_bytes, dd_scratch_bytes;

/* Per-thread scratch of some doubles each: a vector of this space, whose block dd_thread() a thread may use. */
typedef struct {
    dd_space space;
    double *values;
} dd_scratch;

dd_scratch dd_scratch_create(dd_global size);
double *dd_scratch_mine(const dd_scratch *scratch);
void dd_scratch_free(dd_scratch *scratch);

#endif
