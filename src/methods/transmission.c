#include "methods/transmission.h"

#include "base/memory.h"
#include "comm/world.h"
#include "iterate/vector.h"
#include "methods/verdict.h"

#include <math.h>
#include <string.h>

typedef struct {
    dd_transmission *t;
    const double *g;
    bool loaded;
} response;

static void load(void *context, int s, double *x)
{
    const response *job = context;
    const dd_transmission *t = job->t;
    const dd_model *model = &t->scheme.run->model;
    if (t->earlier)
        dd_exchange_fetch(t->earlier, s, dd_block(t->data, t->used, s));
    if (job->loaded)
        dd_model_get_load(model, s, x);
    t->load(t, s, dd_block(t->data, job->g, s), x);
}

static void store(void *context, int s, double *x)
{
    const response *job = context;
    const dd_transmission *t = job->t;
    const dd_model *model = &t->scheme.run->model;
    t->emit(t, s, dd_block(t->data, job->g, s), x, dd_block(t->sent_space, t->sent, s));
    if (job->loaded)
        dd_model_put_solution(model, s, x);
}

void dd_transmission_respond(dd_transmission *t, const double *g, bool loaded)
{
    const dd_run *run = t->scheme.run;
    if (t->earlier) /* the newest data take the place of g as the wavefront moves */
        dd_axpby(t->data, 1, g, 0, t->used);
    response job = {t, t->earlier ? t->used : g, loaded};
    for (int stage = 0; stage < dd_order_stages(run->order, &run->grid); stage++) {
        if (t->earlier)
            dd_exchange_start(t->earlier, stage, t->sent);
        dd_solver_run(t->solver, stage, &(dd_task){load, store, &job, .awaited = {t->earlier}});
    }
}

/* next = G(g) if loaded, else T g. */
static void round_trip(dd_transmission *t, const double *g, bool loaded, double *next)
{
    dd_transmission_respond(t, g, loaded);
    dd_exchange_into(t->all, t->sent, t->data, next);
}

static void apply(void *context, const double *g, double *y)
{
    dd_transmission *t = context;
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
    dd_run *run = t->scheme.run;
    dd_operator op = {t->data, t, apply, .precondition = t->precondition};
    find_g_of_zero(t);
    dd_gmres(&run->krylov, &op, t->g_of_zero, t->g, &run->monitor);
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
        for (dd_global i = model->space.start[s]; i < model->space.start[s] + dd_shape_of(&model->matrix, s)->n; i++)
            distance = DD_MAX(distance, fabs(model->solution[i] - limit[i]));
    dd_world_max(&distance, 1);
    return distance;
}

static dd_progress plain_round(void *context)
{
    plain_iteration *plain = context;
    dd_transmission *t = plain->t;
    const dd_model *model = &t->scheme.run->model;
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
    dd_run *run = t->scheme.run;
    dd_monitor outer = run->monitor;
    bool from_zero = t->from_zero;
    double *g = t->g, *limit = NULL;
    dd_axpby(t->data, 1, g, 0, t->g = dd_vector(t->data));
    dd_referee referee;
    dd_referee_create(&referee, &t->scheme, DD_ON_OWN_MEASURE);
    run->monitor = (dd_monitor){.tolerance = 1e-13, .limit = 100000, .inner = true};
    run->acceleration = DD_GMRES;
    dd_solve_to_verdict(&referee, NULL);
    if (run->monitor.verdict == DD_CONVERGED)
        dd_axpby(&run->model.space, 1, run->model.solution, 0, limit = dd_vector(&run->model.space));
    run->acceleration = DD_PLAIN;
    run->monitor = outer;
    dd_referee_free(&referee);
    dd_free(t->g);
    t->g = g;
    t->from_zero = from_zero;
    return limit;
}

static void solve(dd_scheme *scheme)
{
    dd_transmission *t = (dd_transmission *)scheme;
    dd_run *run = scheme->run;
    plain_iteration plain = {.t = t};
    if (run->acceleration == DD_GMRES) {
        accelerate(t);
    } else if (run->criterion == DD_ON_ERROR && !(plain.limit = find_limit(t))) {
        dd_monitor_begin(&run->monitor);
        run->monitor.verdict = DD_STALLED;
    } else {
        if (!t->from_zero && !t->energy.model && !plain.limit) {
            find_g_of_zero(t);
            plain.reference = dd_norm(t->data, t->g_of_zero);
        }
        dd_iterate(&run->monitor, plain_round, &plain);
    }
    dd_free(plain.limit);
    t->from_zero = t->guessed = false;
}

void dd_transmission_prepare(dd_transmission *t)
{
    const dd_run *run = t->scheme.run;
    if (dd_config_is(run->config, "solver.stop", "increment"))
        dd_energy_keep(&t->energy, dd_energy_assemble(&t->energy, run, &run->model.space));
}

dd_status dd_transmission_factorise(dd_scheme *scheme, dd_error *err)
{
    return dd_solver_factorise(((dd_transmission *)scheme)->solver, scheme->run->model.matrix.values, err);
}

void dd_transmission_create(dd_transmission *t, dd_run *run)
{
    t->scheme.run = run;
    t->scheme.solve = solve;
    t->from_zero = true;
    t->solver = dd_solver_create(&run->model.matrix, t->kept, run->order, &run->solving);
    dd_route route = {&run->grid, &run->grid, run->overlap + 1, t->sent_space, t->link, .context = t->link_context};
    t->all = dd_exchange_create(&route);
    if (run->multiplicative) {
        route.order = run->order;
        t->earlier = dd_exchange_create(&route);
        t->used = dd_vector(t->data);
    }
    t->sent = dd_vector(t->sent_space);
    t->g = dd_vector(t->data);
    t->next = dd_vector(t->data);
    t->g_of_zero = dd_vector(t->data);
}

void dd_transmission_destroy(dd_scheme *scheme)
{
    dd_transmission *t = (dd_transmission *)scheme;
    dd_solver_free(t->solver);
    dd_exchange_free(t->all);
    dd_exchange_free(t->earlier);
    dd_energy_free(&t->energy);
    DD_FREE_ALL(t->g, t->next, t->used, t->sent, t->g_of_zero, t);
}
