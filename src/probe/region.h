/* region.h: where the time goes. Called by the main thread, outside parallel regions.
 *
 * Regions nest, and time and counters go to the innermost one alone, so they add up to the run. The two coarse regions
 * are sealed: they keep all that happens inside them, messages included. */
#ifndef DD_REGION_H
#define DD_REGION_H

#include "base/types.h"
#include "base/work.h"

typedef enum {
    DD_REGION_ASSEMBLE,     /* the problem's matrices and loads */
    DD_REGION_PLAN,         /* patterns, orderings, exchange plans */
    DD_REGION_LOCAL_MATRIX, /* the method's own matrices */
    DD_REGION_FACTOR,       /* numerical factorisation of the subdomains */
    DD_REGION_GALERKIN,     /* the subdomains' parts of the coarse matrix */
    DD_REGION_COARSE_SETUP, /* gathering and factorising it */
    DD_REGION_LOCAL_SOLVE,
    DD_REGION_OPERATOR,
    DD_REGION_TRANSFER, /* restriction to the coarse space, and prolongation */
    DD_REGION_COARSE_SOLVE,
    DD_REGION_VECTOR, /* inner products and updates */
    DD_REGION_NORM,   /* stopping norms */
    DD_REGION_HALO,   /* communication: sending to neighbours and waiting for them */
    DD_REGION_REDUCE, /* communication: global sums */
    DD_REGION_ERRORS, /* norms of the solution and of its error */
    DD_REGION_OUTPUT,
    DD_REGIONS
} dd_region;

void dd_region_begin(dd_region region);
void dd_region_end(dd_region region);

/* Charges messages sent to the region that is open, as dd_count_work does work. */
void dd_count_messages(dd_global messages, double bytes);

/* Seconds from some fixed moment; simulated under SimGrid. */
double dd_clock(void);

#endif
