/* schur.h: the family of Schur complements: CG on a sum of local operators, S = sum of R_s^T S_s R_s.
 *
 * A vector has a copy of each interface unknown in every subdomain that meets it. */
#ifndef DD_SCHUR_H
#define DD_SCHUR_H

#include "precond/coarse.h"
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

    /* A coarse space Z, with a column for each subdomain that lives on its copies. A subdomain's *places* are its
     * neighbours and, in the middle, itself, in the order of their numbers. */
    dd_coarse *coarse;
    int places, step[27][3];
    dd_functions columns, images; /* R_s Z, for each place; and the local operator's images of them */
} dd_schur;

void dd_schur_create(dd_schur *schur, dd_context *ctx);
void dd_schur_create_coarse(dd_schur *schur);
void dd_schur_destroy(dd_instance *instance);

/* All below is collective. */

/* Finds the floating subdomains and factorises; there, with the pin's diagonal entry doubled, which solves every
 * consistent system. If all float and one must be held, the last is. */
dd_status dd_schur_factorise_neumann(dd_schur *schur, bool hold_one, dd_error *err);

/* y = the sum over each unknown's copies in terms. */
void dd_schur_sum(dd_schur *schur, const double *terms, double *y);
dd_map dd_schur_apply; /* y = S x */

/* Zeroes the block of the highest-numbered subdomain that does not float: with all columns, Z would be singular. */
void dd_schur_drop_last(const dd_schur *schur, double *columns);

/* Makes Z from each subdomain's own column, and factorises Z^T (sum of R_s^T local R_s) Z. */
dd_status dd_schur_factorise_coarse(dd_schur *schur, const double *columns, dd_map *local, dd_error *err);

/* Subdomain s's own entry of the coarse right-hand side, and then of the solution. */
static inline double *dd_schur_coarse_value(const dd_schur *schur, int s)
{
    return dd_coarse_values(schur->coarse, s) + schur->places / 2;
}

/* Solves the coarse problem for Z^T r; or, if r is NULL, for the entries that the method has set. */
void dd_schur_solve_coarse(dd_schur *schur, const double *r);

/* z = Q r + (I - Q S) N (I - S Q) r, the preconditioner of BDD, where Q = Z (Z^T S Z)^-1 Z^T and N, which may work in
 * place, is `inner`. */
void dd_schur_balance(dd_schur *schur, dd_map *inner, const double *r, double *z);

#endif
