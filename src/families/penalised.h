/* penalised.h: what nitsche, robin-robin and alternating-schwarz share: the local form with weak boundary data and
 * penalties on gradient jumps, and the energy norm in which they measure increments. */
#ifndef DD_PENALISED_H
#define DD_PENALISED_H

#include "algebra/system.h"
#include "solve/method.h"

#define DD_PENALISED_OPTIONS                                                                                     \
    {"method.element", "p1|p2"}, {"method.symmetry", "1"}, {"method.gamma_bc", ""}, {"method.gamma_ip", "0.02"}, \
        {"method.sweep", "additive|multiplicative"}, {"solver.acceleration", "none|gmres"},                      \
    {                                                                                                            \
        "solver.stop", "increment|residual"                                                                      \
    }

/* Sets model.form from those keys, and a wavefront whose subdomains need nothing from others this far away. */
void dd_penalised_configure(dd_context *ctx, int reach);

/* solver.stop=increment: |||u - the u before||| / |||u|||, at first with 0 before. u is the model's solution. */
dd_extension *dd_stop_on_increment(dd_instance *instance);

/* The same where u is a vector of a system with ghosts. The method adds its interface terms to the norm's matrix: in
 * the subdomains' own columns to values like the model's, and in the ghosts' as the coupling. */
typedef void dd_norm_terms(dd_instance *instance, double *values, const dd_sparse *coupling);
dd_extension *dd_stop_on_ghosted_increment(dd_instance *instance, dd_system *system, const double *u,
                                           dd_norm_terms *add_terms);

#endif
