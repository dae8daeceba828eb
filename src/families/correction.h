/* correction.h: the family of residual correction, u += M (F - A u), plain or as a Krylov method's preconditioner.
 * M is a Schwarz preconditioner; the methods differ in A and in the local matrices A_s. */
#ifndef DD_CORRECTION_H
#define DD_CORRECTION_H

#include "precond/interface_gmres.h"
#include "solve/method.h"

typedef struct dd_correction dd_correction;
struct dd_correction {
    dd_instance instance;

    /* The method sets the leading members of these two, and the next group, before dd_correction_create. */
    dd_system system;
    dd_schwarz schwarz;

    double theta;                                    /* the plain iteration goes on from u + theta (w - u) */
    void (*before_sweep)(dd_correction *correction); /* of the plain iteration; may be NULL */
    bool own_matrices;                               /* prepare makes A_s that are not submatrices of A */
    bool *fixed; /* in the model's space, or NULL: the unknowns that a local problem leaves alone */

    double *local_values; /* those A_s; factorising uses them up */
    dd_interface_gmres *condensed;
    double *f, *u, *w, *r, *d; /* w = u + M r, and their residuals r and d */
};

void dd_correction_configure(dd_context *ctx);
dd_basis_kind dd_correction_basis(const dd_context *ctx); /* of method.coarse */

void dd_correction_create(dd_correction *correction, dd_context *ctx);

/* Room for the A_s; with copy, they start as the submatrices of A. */
double *dd_correction_local_values(dd_correction *correction, bool copy);

/* Zeroes the fixed entries of a local right-hand side: a schwarz.adjust, for the correction as its closure. */
void dd_correction_skip_fixed(void *closure, int s, const double *y, double *x);

#endif
