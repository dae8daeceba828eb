#include "families/transmission.h"

#include "krylov/vector.h"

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
    dd_axpby(t->data, 1, g, -1, y); /* y = g - T g */
}

static void find_g_of_zero(dd_transmission *t)
{
    dd_vector_clear(t->data, t->next);
    round_trip(t, t->next, true, t->g_of_zero);
}

static void accelerate(dd_transmission *t)
{
    dd_context *ctx = t->instance.ctx;
    find_g_of_zero(t);
    dd_gmres(&ctx->krylov, &t->instance.op, t->g_of_zero, t->g, &ctx->monitor);
    dd_transmission_respond(t, t->g, true);
}

typedef struct {
    dd_transmission *t;
    double reference; /* |G(0)| */
} fixed_point;

static dd_progress plain_round(void *closure)
{
    fixed_point *plain = closure;
    dd_transmission *t = plain->t;
    round_trip(t, t->g, true, t->next);
    dd_axpby(t->data, -1, t->g, 1, t->next);       /* next = G(g) - g */
    dd_axpby(t->data, t->theta, t->next, 1, t->g); /* g += theta next */
    if (t->instance.stop)
        return t->instance.stop->measure(t->instance.stop);
    double norm = dd_norm(t->data, t->next);
    plain->reference = plain->reference == 0 ? norm : plain->reference;
    double relative = dd_ratio(norm, plain->reference);
    return (dd_progress){relative, relative};
}

static void solve(dd_instance *instance)
{
    dd_transmission *t = (dd_transmission *)instance;
    dd_context *ctx = instance->ctx;
    dd_extension *stop = instance->stop;
    fixed_point plain = {.t = t};
    if (ctx->acceleration == DD_GMRES) {
        accelerate(t);
    } else if (stop && stop->begin && !stop->begin(stop)) {
        dd_monitor_begin(&ctx->monitor);
        ctx->monitor.outcome = DD_STALLED;
    } else {
        if (!t->from_zero && !stop) { /* else the first round gives G(0) */
            find_g_of_zero(t);
            plain.reference = dd_norm(t->data, t->g_of_zero);
        }
        dd_iterate(&ctx->monitor, plain_round, &plain);
    }
    t->from_zero = t->guessed = false;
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
    t->instance.op = (dd_operator){t->data, t, .apply = apply};
    dd_index_set kept = dd_index_set_create(&ctx->model.matrix, (dd_selection){.within = t->kept});
    t->solver = dd_solver_create(&kept, ctx->order, &ctx->options);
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
