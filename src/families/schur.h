/* schur.h: the family of Schur complements: CG on a sum of local operators, S = sum of R_s^T S_s R_s.
 *
 * A vector has a copy of each interface unknown in every subdomain that meets it. */
#ifndef DD_SCHUR_H
#define DD_SCHUR_H

#include "solve/method.h"

typedef struct {
    dd_instance instance;

    /* The method sets these before dd_schur_create. The maps take the schur as their closure. */
    const dd_space *space;
    dd_link *link; /* between the copies in two subdomains, or in one and itself */
    const void *link_closure;
    bool corners;  /* subdomains that share no side may share unknowns */
    dd_map *local; /* each S_s x, not summed */

    dd_exchange *sum;
    dd_solver *neumann; /* for the whole A_s */
    bool *floats;       /* [subdomains] A_s 1 is 0, or nearly: no Dirichlet data, and a weak reaction or none */
    dd_local *pin;      /* [subdomains] of those, the row with the largest diagonal entry */
    double *x, *b, *terms, *spare;
} dd_schur;

void dd_schur_create(dd_schur *schur, dd_context *ctx);

/* All below is collective. */

/* Finds the floating subdomains and factorises; there, with the pin's diagonal entry doubled, which solves every
 * consistent system. If all float and one must be held, the last is. */
dd_status dd_schur_factorise_neumann(dd_schur *schur, bool hold_one, dd_error *err);

/* y = the sum over each unknown's copies in terms. */
void dd_schur_sum(dd_schur *schur, const double *terms, double *y);
dd_map dd_schur_apply; /* y = S x */

/* Zeroes the block of the highest-numbered subdomain that does not float: with all columns, a coarse space would be
 * singular. */
void dd_schur_drop_last(const dd_schur *schur, double *columns);

#endif
