#include "families/correction.h"

#include "base/memory.h"
#include "krylov/vector.h"

static dd_basis_kind basis_kind(const dd_config *config)
{
    if (dd_config_is(config, "method.coarse", "p1"))
        return dd_config_is(config, "mesh.diagonal", "left") ? DD_LINEAR_HATS_LEFT : DD_LINEAR_HATS;
    return dd_config_is(config, "method.coarse", "q1")    ? DD_HATS
           : dd_config_is(config, "method.coarse", "dg0") ? DD_CONSTANTS
           : dd_config_is(config, "method.coarse", "dg1") ? DD_CORNERS
                                                          : DD_NO_BASIS;
}

void dd_correction_configure(dd_context *ctx)
{
    dd_basis_kind kind = basis_kind(ctx->config);
    bool on_rim = !dd_config_is(ctx->config, "method.restricted", "false") && !ctx->krylov.left &&
                  !(ctx->two_level && dd_config_is(ctx->config, "method.coarse_mode", "additive"));

    if (!ctx->krylov.left && dd_config_is(ctx->config, "solver.stop", "residual"))
        ctx->criterion = DD_ON_TRUE_RESIDUAL;
    ctx->footprint.factorisations = 1;
    ctx->footprint.vectors += ctx->acceleration == DD_PLAIN ? 5 : ctx->acceleration == DD_CG ? 7 : 4;
    ctx->footprint.krylov_layers = on_rim ? 1 : 0;
    ctx->footprint.coarse_functions = kind == DD_NO_BASIS ? 0 : kind == DD_CORNERS ? 1 << ctx->grid.dim : 1;
}

double *dd_correction_local_values(dd_correction *correction, bool copy)
{
    const dd_matrix *matrix = correction->system.matrix;
    DD_NEW_UNSET(correction->local_values, dd_space_total(&matrix->entries));
    if (copy)
        dd_axpby(&matrix->entries, 1, matrix->values, 0, correction->local_values);
    return correction->local_values;
}

void dd_correction_skip_fixed(void *closure, int s, const double *halo, double *x)
{
    const dd_correction *correction = closure;
    const dd_model *model = &correction->instance.ctx->model;
    const bool *fixed = correction->fixed + model->space.start[s];
    (void)halo;
    for (dd_local i = 0, n = dd_pattern_of(&model->matrix, s)->n; i < n; i++)
        x[i] = fixed[i] ? 0 : x[i];
}

/* A fixed unknown keeps its place in the pattern, with the row and column of the identity. */
static void decouple_fixed(dd_correction *correction)
{
    const dd_model *model = &correction->instance.ctx->model;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        const dd_rows *rows = &dd_pattern_of(&model->matrix, s)->rows;
        const bool *fixed = correction->fixed + model->space.start[s];
        double *values = dd_block(&model->matrix.entries, correction->local_values, s);
        for (const dd_row *row = rows->row; row < rows->row + rows->count; row++)
            for (dd_global k = row->begin; k < row->begin + row->length; k++)
                if (fixed[row->target] || fixed[rows->column[k]])
                    values[k] = rows->column[k] == row->target;
    }
}

static dd_status factorise(dd_instance *instance, dd_error *err)
{
    dd_correction *correction = (dd_correction *)instance;
    if (correction->fixed)
        decouple_fixed(correction);
    double *values = correction->local_values;
    dd_schwarz_factorise(&correction->schwarz, values ? values : correction->system.matrix->values, err);
    dd_free(values);
    correction->local_values = NULL;
    return err->status;
}

static void start_from(dd_instance *instance, const double *initial)
{
    dd_correction *correction = (dd_correction *)instance;
    dd_system_gather(&correction->system, &instance->ctx->model.space, initial, correction->u);
}

typedef struct {
    dd_correction *correction;
    double reference;
} plain_iteration;

/* w = u + M r. As r is linear in u, the relaxed iterate's residual follows from those of u and w. */
static dd_progress sweep(void *closure)
{
    const plain_iteration *plain = closure;
    dd_correction *c = plain->correction;
    const dd_space *space = &c->system.space;
    if (c->before_sweep)
        c->before_sweep(c);
    dd_schwarz_apply(&c->schwarz, c->r, c->w);
    dd_axpby(space, 1, c->u, 1, c->w);
    dd_system_residual(&c->system, c->f, c->w, c->d);
    dd_progress reached;
    if (c->measure)
        reached = c->measure(c);
    else
        reached.quantity = reached.size = dd_ratio(dd_norm(space, c->d), plain->reference);
    dd_axpby(space, c->theta, c->w, 1 - c->theta, c->u);
    dd_axpby(space, c->theta, c->d, 1 - c->theta, c->r);
    return reached;
}

static void iterate_plainly(dd_correction *c)
{
    const dd_space *space = &c->system.space;
    plain_iteration plain = {c, dd_norm(space, c->f)};
    dd_system_residual(&c->system, c->f, c->u, c->r);
    if (plain.reference == 0)
        plain.reference = dd_norm(space, c->r);
    dd_iterate(&c->instance.ctx->monitor, sweep, &plain);
    dd_axpby(space, 1, c->w, 0, c->u); /* the solution is w: the interior of a relaxed u lags behind */
}

static void solve(dd_instance *instance)
{
    dd_correction *c = (dd_correction *)instance;
    dd_context *ctx = instance->ctx;
    dd_operator op = dd_schwarz_operator(&c->schwarz, ctx->acceleration == DD_GMRES && !ctx->krylov.left);
    dd_system_gather(&c->system, &ctx->model.space, ctx->model.load, c->f);
    if (ctx->acceleration == DD_PLAIN)
        iterate_plainly(c);
    else
        (ctx->acceleration == DD_GMRES ? dd_gmres : dd_cg)(&ctx->krylov, &op, c->f, c->u, &ctx->monitor);
    dd_system_spread(&c->system, c->u, &ctx->model.space, ctx->model.solution);
}

/* The model's matrix lacks the entries in the ghosts' columns. */
static void subtract_coupling(dd_instance *instance, double *u, double *r)
{
    dd_correction *c = (dd_correction *)instance;
    dd_system *system = &c->system;
    const dd_space *space = &instance->ctx->model.space;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++)
        dd_system_pack(system, s, dd_block(space, u, s), system->packed);
    dd_exchange_start(system->halo, 0, system->packed);
    dd_exchange_wait(system->halo);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++) {
        double *halo = dd_system_blank(system, s);
        dd_exchange_fetch(system->halo, s, halo);
        dd_rows_multiply(&system->coupling[s].rows, system->coupling[s].values, -1, halo, dd_block(space, r, s));
    }
}

void dd_correction_create(dd_correction *c, dd_context *ctx)
{
    c->instance.ctx = ctx;
    c->instance.factorise = factorise;
    c->instance.start_from = start_from;
    c->instance.solve = solve;
    c->instance.amend_residual = c->system.ghost_link ? subtract_coupling : NULL;
    c->instance.equations = c->system.ghost_link ? DD_CLOSED : DD_OWNED;
    c->system.matrix = &ctx->model.matrix;
    dd_system_create(&c->system);

    c->schwarz.system = &c->system;
    c->schwarz.closure = c;
    c->schwarz.local = ctx->rows;
    c->schwarz.order = ctx->order;
    c->schwarz.basis_kind = basis_kind(ctx->config);
    c->schwarz.mode = dd_config_is(ctx->config, "method.coarse_mode", "additive") ? DD_ADDITIVE
                      : ctx->acceleration == DD_CG                                ? DD_BALANCED
                                                                                  : DD_DEFLATED;
    dd_schwarz_create(&c->schwarz, &ctx->options);
    dd_schwarz_operator(&c->schwarz, ctx->acceleration == DD_GMRES && !ctx->krylov.left);

    double **vectors[] = {&c->f, &c->u, &c->w, &c->r, &c->d};
    for (int k = 0; k < (ctx->acceleration == DD_PLAIN ? 5 : 2); k++)
        *vectors[k] = dd_vector(&c->system.space);
}

void dd_correction_destroy(dd_instance *instance)
{
    dd_correction *c = (dd_correction *)instance;
    dd_schwarz_free(&c->schwarz);
    dd_system_free(&c->system);
    DD_FREE_ALL(c->local_values, c->fixed, c->faces, c->f, c->u, c->w, c->r, c->d, c);
}
