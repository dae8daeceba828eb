/* sum.h: sums over all subdomains whose bits do not depend on ranks or threads.
 *
 * A subdomain sums its own terms in a fixed order. Its result is cut into 32-bit digits at fixed binary places, and
 * like digits are added as integers, without carries, so that their order cannot matter. The four places from the
 * highest in use are kept: 32 bits at least below the last of the largest term. */
#ifndef DD_SUM_H
#define DD_SUM_H

#include "base/types.h"

/* Writes subdomain s's share of each sum to terms, which hold zeros on entry. Called by threads. */
typedef void dd_terms(void *closure, int s, double *terms);

/* Collective: one reduction. A sum with a term that is not finite is NAN. */
void dd_sum(int subdomains, dd_terms *terms, void *closure, int count, double *sums);

/* Whether any rank had been signalled at the last sum. The same on all ranks. */
bool dd_interrupted(void);

void dd_sum_release(void);

#endif
