/* Stops on the largest distance from the solution of the undecomposed problem. */
#include "papers/papers.h"

#include "base/memory.h"
#include "comm/world.h"
#include "krylov/vector.h"
#include "solve/verdict.h"

#include <math.h>

typedef struct {
    dd_extension extension;
    dd_transmission *transmission;
    double *limit;
} discrete_error;

/* Finds the limit of the iteration, to rounding, by GMRES; and leaves the iterate as it was. */
static bool find_limit(dd_extension *self)
{
    discrete_error *stop = (discrete_error *)self;
    dd_transmission *t = stop->transmission;
    dd_context *ctx = t->instance.ctx;
    dd_monitor outer = ctx->monitor;
    double *g = t->g;
    dd_axpby(t->data, 1, g, 0, t->g = dd_vector(t->data));
    dd_referee referee;
    dd_referee_create(&referee, &t->instance, DD_ON_OWN_MEASURE);
    ctx->monitor = (dd_monitor){.tolerance = 1e-13, .limit = 100000, .inner = true};
    ctx->acceleration = DD_GMRES;
    dd_solve_to_verdict(&referee, NULL);
    bool found = ctx->monitor.outcome == DD_CONVERGED;
    dd_axpby(&ctx->model.space, 1, ctx->model.solution, 0, stop->limit);
    ctx->acceleration = DD_PLAIN;
    ctx->monitor = outer;
    dd_referee_free(&referee);
    dd_free(t->g);
    t->g = g;
    return found;
}

static dd_progress measure(dd_extension *self)
{
    const discrete_error *stop = (const discrete_error *)self;
    const dd_model *model = &stop->transmission->instance.ctx->model;
    double distance = 0;
#pragma omp parallel for schedule(static) reduction(max : distance)
    for (int s = 0; s < model->matrix.count; s++)
        for (dd_global i = model->space.start[s]; i < model->space.start[s] + dd_pattern_of(&model->matrix, s)->n; i++)
            distance =
                isfinite(model->solution[i]) ? DD_MAX(distance, fabs(model->solution[i] - stop->limit[i])) : INFINITY;
    dd_world_max(&distance, 1);
    return (dd_progress){distance, distance};
}

void dd_stop_on_discrete_error(dd_transmission *transmission)
{
    discrete_error *stop = dd_alloc(1, sizeof *stop);
    *stop = (discrete_error){
        {NULL, find_limit, measure}, transmission, dd_vector(&transmission->instance.ctx->model.space)};
    transmission->instance.stop = &stop->extension;
}
