/* batches.h: the subdomains that share the vector lanes. They have one pattern, and work in one stage of a sweep. */
#ifndef DD_BATCHES_H
#define DD_BATCHES_H

#include "base/simd.h"
#include "matrix/matrix.h"

typedef struct {
    int stage, pattern, count, member[DD_LANES];
} dd_batch;

typedef struct {
    int count, stages;
    dd_batch *batch; /* by stage, then pattern */
    int *first;      /* stage k has the batches first[k] .. first[k + 1] - 1 */
    int *companions; /* [patterns] the most subdomains that could share a batch */
} dd_batches;

/* Starts with a batch for each subdomain; merging fills them up to width[pattern]. */
dd_batches dd_batches_create(const dd_matrix *matrix, dd_order order);
void dd_batches_merge(dd_batches *batches, const int *width);

#endif
