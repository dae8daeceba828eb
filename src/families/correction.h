/* correction.h: the family of residual correction, u += M (F - A u), plain or as a Krylov method's preconditioner. */
#ifndef DD_CORRECTION_H
#define DD_CORRECTION_H

#include "precond/schwarz.h"
#include "solve/method.h"

typedef struct dd_correction dd_correction;
struct dd_correction {
    dd_instance instance;

    /* The method sets the leading members of these two, and may set the next group, before dd_correction_create. */
    dd_system system;
    dd_schwarz schwarz;

    double theta;                                      /* the plain iteration goes on from u + theta (w - u) */
    void (*before_sweep)(dd_correction *correction);   /* of the plain iteration */
    dd_progress (*measure)(dd_correction *correction); /* its stopping quantity, from u and w, if not the residual */

    /* For the method's prepare to fill, if the A_s are not submatrices of A. */
    double *local_values; /* from dd_correction_local_values; factorising uses it up */
    bool *fixed;          /* in the model's space: the unknowns that a local problem leaves alone */

    double *f, *u, *w, *r, *d;
    unsigned char *faces; /* stop=interface, in the model's space: bit 0 on a low inner face, bit 1 on a high one */
};

/* Adds the family's share to the footprint. */
void dd_correction_configure(dd_context *ctx);

void dd_correction_create(dd_correction *correction, dd_context *ctx);
void dd_correction_destroy(dd_instance *instance); /* frees the method's whole state too */

/* Sets measure to the change on the interfaces, for an element with one unknown at each vertex. */
void dd_correction_stop_on_interfaces(dd_correction *correction, const dd_context *ctx);

/* Room for the local matrices; with copy, they start as the system's. */
double *dd_correction_local_values(dd_correction *correction, bool copy);

/* Zeroes the fixed entries of a local right-hand side: a schwarz.adjust, for the correction as its closure. */
void dd_correction_skip_fixed(void *closure, int s, const double *halo, double *x);

#endif
