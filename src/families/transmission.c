#include "families/transmission.h"

#include "base/memory.h"
#include "comm/world.h"
#include "krylov/vector.h"
#include "solve/verdict.h"

#include <math.h>
#include <string.h>

typedef struct {
    dd_transmission *t;
    const double *g;
    bool loaded;
} response;

static void load(void *closure, int s, double *x)
{
    const response *job = closure;
    const dd_transmission *t = job->t;
    const dd_model *model = &t->instance.ctx->model;
    if (t->earlier)
        dd_exchange_fetch(t->earlier, s, dd_block(t->data, t->used, s));
    if (job->loaded)
        dd_model_get_load(model, s, x);
    t->load(t, s, dd_block(t->data, job->g, s), x);
}

static void store(void *closure, int s, double *x)
{
    const response *job = closure;
    const dd_transmission *t = job->t;
    const dd_model *model = &t->instance.ctx->model;
    t->emit(t, s, dd_block(t->data, job->g, s), x, dd_block(t->sent_space, t->sent, s));
    if (job->loaded)
        dd_model_put_solution(model, s, x);
}

void dd_transmission_respond(dd_transmission *t, const double *g, bool loaded)
{
    const dd_context *ctx = t->instance.ctx;
    if (t->earlier) /* the newest data take the place of g as the wavefront moves */
        dd_axpby(t->data, 1, g, 0, t->used);
    response job = {t, t->earlier ? t->used : g, loaded};
    for (int stage = 0; stage < dd_order_stages(ctx->order, &ctx->grid); stage++) {
        if (t->earlier)
            dd_exchange_start(t->earlier, stage, t->sent);
        dd_solver_run(t->solver, stage, &(dd_local_problem){load, store, &job, .awaited = {t->earlier}});
    }
}

/* next = G(g) if loaded, else T g. */
static void round_trip(dd_transmission *t, const double *g, bool loaded, double *next)
{
    dd_transmission_respond(t, g, loaded);
    dd_exchange_into(t->all, t->sent, t->data, next);
}

static void apply(void *closure, const double *g, double *y)
{
    dd_transmission *t = closure;
    round_trip(t, g, false, y);
    dd_axpby(t->data, 1, g, -1, y);
}

static void find_g_of_zero(dd_transmission *t)
{
    memset(t->next, 0, dd_space_total(t->data) * sizeof *t->next);
    round_trip(t, t->next, true, t->g_of_zero);
}

static void accelerate(dd_transmission *t)
{
    dd_context *ctx = t->instance.ctx;
    dd_operator op = {t->data, t, apply, .precondition = t->precondition};
    find_g_of_zero(t);
    dd_gmres(&ctx->krylov, &op, t->g_of_zero, t->g, &ctx->monitor);
    dd_transmission_respond(t, t->g, true);
}

typedef struct {
    dd_transmission *t;
    double reference; /* |G(0)| */
    double *limit;    /* stop=discrete-error: the solution of the undecomposed problem */
} plain_iteration;

static double distance_from(const dd_model *model, const double *limit)
{
    double distance = 0;
#pragma omp parallel for schedule(static) reduction(max : distance)
    for (int s = 0; s < model->matrix.count; s++)
        for (dd_global i = model->space.start[s]; i < model->space.start[s] + dd_pattern_of(&model->matrix, s)->n; i++)
            distance = DD_MAX(distance, fabs(model->solution[i] - limit[i]));
    dd_world_max(&distance, 1);
    return distance;
}

static dd_progress plain_round(void *closure)
{
    plain_iteration *plain = closure;
    dd_transmission *t = plain->t;
    const dd_model *model = &t->instance.ctx->model;
    round_trip(t, t->g, true, t->next);
    dd_axpby(t->data, -1, t->g, 1, t->next);
    dd_axpby(t->data, t->theta, t->next, 1, t->g);
    if (t->energy.model)
        return dd_energy_increment(&t->energy, model->solution);
    double norm = dd_norm(t->data, t->next);
    plain->reference = plain->reference == 0 ? norm : plain->reference;
    double relative = dd_ratio(norm, plain->reference);
    return (dd_progress){plain->limit ? distance_from(model, plain->limit) : relative, relative};
}

/* The limit of the iteration, to rounding; NULL if GMRES does not get there. */
static double *find_limit(dd_transmission *t)
{
    dd_context *ctx = t->instance.ctx;
    dd_monitor outer = ctx->monitor;
    bool from_zero = t->from_zero;
    double *g = t->g, *limit = NULL;
    dd_axpby(t->data, 1, g, 0, t->g = dd_vector(t->data));
    dd_referee referee;
    dd_referee_create(&referee, &t->instance, DD_ON_OWN_MEASURE);
    ctx->monitor = (dd_monitor){.tolerance = 1e-13, .limit = 100000, .inner = true};
    ctx->acceleration = DD_GMRES;
    dd_solve_to_verdict(&referee, NULL);
    if (ctx->monitor.outcome == DD_CONVERGED)
        dd_axpby(&ctx->model.space, 1, ctx->model.solution, 0, limit = dd_vector(&ctx->model.space));
    ctx->acceleration = DD_PLAIN;
    ctx->monitor = outer;
    dd_referee_free(&referee);
    dd_free(t->g);
    t->g = g;
    t->from_zero = from_zero;
    return limit;
}

static void solve(dd_instance *instance)
{
    dd_transmission *t = (dd_transmission *)instance;
    dd_context *ctx = instance->ctx;
    plain_iteration plain = {.t = t};
    if (ctx->acceleration == DD_GMRES) {
        accelerate(t);
    } else if (ctx->criterion == DD_ON_ERROR && !(plain.limit = find_limit(t))) {
        dd_monitor_begin(&ctx->monitor);
        ctx->monitor.outcome = DD_STALLED;
    } else {
        if (!t->from_zero && !t->energy.model && !plain.limit) {
            find_g_of_zero(t);
            plain.reference = dd_norm(t->data, t->g_of_zero);
        }
        dd_iterate(&ctx->monitor, plain_round, &plain);
    }
    dd_free(plain.limit);
    t->from_zero = t->guessed = false;
}

void dd_transmission_prepare(dd_transmission *t)
{
    const dd_context *ctx = t->instance.ctx;
    if (dd_config_is(ctx->config, "solver.stop", "increment"))
        dd_energy_keep(&t->energy, dd_energy_assemble(&t->energy, ctx, &ctx->model.space));
}

dd_status dd_transmission_factorise(dd_instance *instance, dd_error *err)
{
    return dd_solver_factorise(((dd_transmission *)instance)->solver, instance->ctx->model.matrix.values, err);
}

void dd_transmission_create(dd_transmission *t, dd_context *ctx)
{
    t->instance.ctx = ctx;
    t->instance.solve = solve;
    t->from_zero = true;
    t->solver = dd_solver_create(&ctx->model.matrix, t->kept, ctx->order, &ctx->options);
    dd_exchange_spec spec = {&ctx->grid,    &ctx->grid, ctx->overlap + 1,
                             t->sent_space, t->link,    .closure = t->link_closure};
    t->all = dd_exchange_create(&spec);
    if (ctx->multiplicative) {
        spec.order = ctx->order;
        t->earlier = dd_exchange_create(&spec);
        t->used = dd_vector(t->data);
    }
    t->sent = dd_vector(t->sent_space);
    t->g = dd_vector(t->data);
    t->next = dd_vector(t->data);
    t->g_of_zero = dd_vector(t->data);
}

void dd_transmission_destroy(dd_instance *instance)
{
    dd_transmission *t = (dd_transmission *)instance;
    dd_solver_free(t->solver);
    dd_exchange_free(t->all);
    dd_exchange_free(t->earlier);
    dd_energy_free(&t->energy);
    DD_FREE_ALL(t->g, t->next, t->used, t->sent, t->g_of_zero, t);
}
