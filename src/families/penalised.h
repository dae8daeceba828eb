/* penalised.h: what nitsche, robin-robin and alternating-schwarz share: the local form with weak boundary data and
 * penalties on gradient jumps, and the energy norm in which they measure increments. */
#ifndef DD_PENALISED_H
#define DD_PENALISED_H

#include "solve/method.h"

#define DD_PENALISED_OPTIONS                                                                                     \
    {"method.element", "p1|p2"}, {"method.symmetry", "1"}, {"method.gamma_bc", ""}, {"method.gamma_ip", "0.02"}, \
        {"method.sweep", "additive|multiplicative"}, {"solver.acceleration", "none|gmres"},                      \
    {                                                                                                            \
        "solver.stop", "increment|residual"                                                                      \
    }

/* Sets model.form from those keys, and a wavefront whose subdomains need nothing from others this far away. */
void dd_penalised_configure(dd_context *ctx, int reach);

/* The norm, on vectors whose blocks begin with the model's columns. */
typedef struct {
    const dd_model *model;
    const dd_space *space;
    dd_excerpt half;     /* of its symmetric matrix on each subdomain */
    dd_sparse *coupling; /* [subdomains] its entries in further columns, for the method to fill; or NULL */
    double *previous;
    const double *current;
} dd_energy;

/* Start from {0}. After each new matrix of the model, assemble gives values like that matrix's; the method may add to
 * them, and hands them back to keep. */
double *dd_energy_assemble(dd_energy *energy, const dd_context *ctx, const dd_space *space);
void dd_energy_keep(dd_energy *energy, double *values);
void dd_energy_free(dd_energy *energy); /* accepts {0} */

/* Collective: |||current - previous||| / |||current|||, where previous is the current of the last call, at first 0. */
dd_progress dd_energy_increment(dd_energy *energy, const double *current);

#endif
