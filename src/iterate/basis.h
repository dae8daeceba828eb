/* basis.h: a coarse space Z for a system, with a few functions on each subdomain, and Q = Z (Z^T A Z)^-1 Z^T. */
#ifndef DD_BASIS_H
#define DD_BASIS_H

#include "iterate/solver.h"
#include "iterate/system.h"

typedef enum {
    DD_NO_BASIS,
    DD_CONSTANTS,        /* dg0 */
    DD_CORNERS,          /* dg1: each subdomain's own multilinear corner functions */
    DD_HATS,             /* q1: the same, joined across subdomains */
    DD_LINEAR_HATS,      /* p1, on Kuhn's split of each subdomain ... */
    DD_LINEAR_HATS_LEFT, /* ... or its mirror image */
} dd_basis_kind;

typedef struct dd_basis dd_basis;

dd_basis *dd_basis_create(dd_system *system, dd_basis_kind kind, const dd_solving *solving);
void dd_basis_free(dd_basis *basis); /* accepts NULL */

/* Collective: forms Z^T A Z and prepares to solve with it. Again whenever A changes. */
dd_status dd_basis_factorise(dd_basis *basis, dd_error *err);

/* Collective: y = Q r. y may be r. */
void dd_basis_correct(dd_basis *basis, const double *r, double *y);

#endif
