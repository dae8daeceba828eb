/* verdict.h: whether a solve has succeeded, for every method.
 *
 * A method iterates until its own criterion is met. The true residual must then bound the error by a small fraction,
 * the *accuracy*, of the solution's variation and of its change over a time step; or else be what rounding leaves. If
 * it is neither, the method solves A d = r for a correction, as in iterative refinement, until it is or that stops
 * helping. From then on each time step is solved for its change. */
#ifndef DD_VERDICT_H
#define DD_VERDICT_H

#include "solve/residual.h"

typedef struct {
    dd_residual residual;
    dd_criterion criterion;
    double doubt; /* after a failure: the bound on the error, over the solution's scale; NAN if its criterion failed */

    bool by_changes;         /* the method's iterate is a correction, and no start for the next step */
    double *correction;      /* in the model's space */
    double lag;              /* by how much the last correction fell short of its tolerance */
    double scale;            /* what the accuracy applied to in the last step */
    double amplification;    /* |A^-1 noise| / |noise|, as measured ... */
    dd_global measured_with; /* ... with this matrix */
    bool warned_of_floor, warned_of_noise;
} dd_referee;

void dd_referee_create(dd_referee *referee, dd_instance *instance, dd_criterion criterion);
void dd_referee_free(dd_referee *referee); /* accepts {0} */

/* Collective. Solves for the model's load, into its solution, and leaves the verdict in the run's monitor. previous is
 * the last time step's solution, or NULL. */
void dd_solve_to_verdict(dd_referee *referee, const double *previous);

#endif
