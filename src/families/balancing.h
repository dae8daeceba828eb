/* balancing.h: the coarse space of the Schur family: that of balancing domain decomposition (BDD), and the natural one
 * of FETI. Z has a column for each subdomain, which lives on its copies. All but creating is collective. */
#ifndef DD_BALANCING_H
#define DD_BALANCING_H

#include "families/schur.h"
#include "precond/coarse.h"

/* A subdomain's *places* are its neighbours and, in the middle, itself, in the order of their numbers. Sums over them
 * therefore give all copies of an unknown the same bits. */
typedef struct {
    dd_schur *schur;
    int places, step[27][3];
    dd_functions columns, images; /* R_s Z, for each place; and the local operator's images of them */
    dd_coarse *coarse;
} dd_balancing;

void dd_balancing_create(dd_balancing *balancing, dd_schur *schur); /* from {0} */

/* Makes Z from each subdomain's own column, and factorises Z^T (sum of R_s^T local R_s) Z. */
dd_status dd_balancing_factorise(dd_balancing *balancing, const double *columns, dd_map *local, dd_error *err);

/* Subdomain s's own entry of the coarse right-hand side, and then of the solution. */
static inline double *dd_balancing_value(const dd_balancing *balancing, int s)
{
    return dd_coarse_values(balancing->coarse, s) + balancing->places / 2;
}

/* Solves the coarse problem for Z^T r; or, if r is NULL, for the entries that the method has set. */
void dd_balancing_solve(const dd_balancing *balancing, const double *r);

/* z = Q r + (I - Q S) N (I - S Q) r, where Q = Z (Z^T S Z)^-1 Z^T and N, which must work in place, is `inner`. */
void dd_balancing_apply(const dd_balancing *balancing, dd_map *inner, const double *r, double *z);

#endif
