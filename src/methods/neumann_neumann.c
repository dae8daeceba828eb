/* Neumann-Neumann: CG on the primal Schur complement, preconditioned by N = sum of R_s^T D_s S_s^+ D_s R_s, where D_s
 * is each subdomain's share of the diagonal. Balancing adds the coarse space of the columns R_s^T D_s 1. */
#include "families/schur.h"

#include "base/memory.h"
#include "krylov/vector.h"

#include <string.h>

typedef struct {
    dd_schur schur;
    const dd_border *border; /* the interface unknowns */
    dd_solver *interior;
    dd_excerpt lifting, border_rows;
    double *weights; /* 1 / the number of copies */
    const double *in;
    double *out;
    bool loaded;
} neumann;

static dd_status configure(dd_context *ctx, dd_error *err)
{
    dd_schur_configure(ctx, err);
    ctx->footprint.factorisations = 1.8;
    if (ctx->two_level && ctx->model.fe.kind == DD_P1)
        dd_require_width(ctx, 2, "method.coarse", err);
    return err->status;
}

/* The Dirichlet problem, with `in` on the interface; `out` is what its rows there leave: S_s in, less the load. */
static void load_dirichlet(void *closure, int s, double *x)
{
    const neumann *method = closure;
    const dd_model *model = &method->schur.instance.ctx->model;
    if (method->loaded)
        dd_model_get_load(model, s, x);
    dd_border_put(method->border, s, dd_block(&method->border->space, method->in, s), x);
    dd_excerpt_multiply(&method->lifting, s, -1, x, x);
}

static void store_dirichlet(void *closure, int s, double *x)
{
    const neumann *method = closure;
    const dd_model *model = &method->schur.instance.ctx->model;
    double *out = dd_block(&method->border->space, method->out, s);
    dd_global length = dd_space_length(&method->border->space, s);
    memset(out, 0, length * sizeof *out);
    if (method->loaded) {
        dd_model_put_solution(model, s, x);
        dd_border_get(method->border, s, dd_block(&model->space, model->load, s), out);
        dd_block_axpby(length, -1, out, 0, out);
    }
    dd_excerpt_multiply(&method->border_rows, s, 1, x, out);
}

static void solve_dirichlet(neumann *method, const double *in, bool loaded, double *out)
{
    method->in = in;
    method->out = out;
    method->loaded = loaded;
    dd_solver_run(method->interior, 0, &(dd_local_problem){load_dirichlet, store_dirichlet, .closure = method});
}

static void local_schur(void *closure, const double *x, double *y)
{
    solve_dirichlet(closure, x, false, y);
}

/* A floating subdomain's Neumann problem takes, and gives, data of zero average. */
static void remove_average(const neumann *method, int s, double *block)
{
    dd_local count = method->schur.floats[s] ? dd_border_of(method->border, s)->count : 0;
    double sum = 0;
    for (dd_local k = 0; k < count; k++)
        sum += block[k];
    for (dd_local k = 0; k < count; k++)
        block[k] -= sum / count;
}

static void load_neumann(void *closure, int s, double *x)
{
    const neumann *method = closure;
    double *block = dd_block(&method->border->space, method->schur.terms, s);
    remove_average(method, s, block);
    dd_border_put(method->border, s, block, x);
}

static void store_neumann(void *closure, int s, double *x)
{
    const neumann *method = closure;
    double *block = dd_block(&method->border->space, method->schur.terms, s);
    dd_border_get(method->border, s, x, block);
    remove_average(method, s, block);
}

static void precondition_locally(void *closure, const double *r, double *z)
{
    neumann *method = closure;
    dd_schur *schur = &method->schur;
    dd_weigh(schur->space, schur->instance.copies->share, r, schur->terms);
    dd_solver_run(schur->neumann, 0, &(dd_local_problem){load_neumann, store_neumann, .closure = method});
    dd_weigh(schur->space, schur->instance.copies->share, schur->terms, schur->terms);
    dd_schur_sum(schur, schur->terms, z);
}

static void precondition_with_balancing(void *closure, const double *r, double *z)
{
    dd_schur_balance(closure, precondition_locally, r, z);
}

static void count_copies(neumann *method)
{
    dd_schur *schur = &method->schur;
    for (int s = 0; s < schur->space->count; s++)
        for (dd_local k = 0; k < dd_border_of(method->border, s)->count; k++)
            dd_block(schur->space, method->weights, s)[k] = 1;
    dd_schur_sum(schur, method->weights, schur->spare);
    for (dd_global k = 0; k < dd_space_total(schur->space); k++)
        method->weights[k] = dd_ratio(method->weights[k], schur->spare[k]);
}

static dd_status factorise(dd_instance *instance, dd_error *err)
{
    neumann *method = (neumann *)instance;
    dd_schur *schur = &method->schur;
    if (dd_schur_factorise_neumann(schur, true, err) ||
        dd_solver_factorise(method->interior, method->border->matrix->values, err))
        return err->status;
    dd_excerpt_copy(&method->lifting, instance->ctx->model.matrix.values);
    dd_excerpt_copy(&method->border_rows, instance->ctx->model.matrix.values);
    if (!instance->ctx->two_level)
        return DD_OK;
    dd_axpby(schur->space, 1, schur->instance.copies->share, 0, schur->spare);
    dd_schur_drop_last(schur, schur->spare);
    return dd_schur_factorise_coarse(schur, schur->spare, local_schur, err);
}

static void start_from(dd_instance *instance, const double *initial)
{
    neumann *method = (neumann *)instance;
    for (int s = 0; s < method->border->space.count; s++)
        dd_border_get(method->border, s, dd_block(&instance->ctx->model.space, initial, s),
                      dd_block(&method->border->space, method->schur.x, s));
}

static void solve(dd_instance *instance)
{
    neumann *method = (neumann *)instance;
    dd_schur *schur = &method->schur;
    dd_context *ctx = instance->ctx;
    solve_dirichlet(method, memset(schur->b, 0, dd_space_total(schur->space) * sizeof *schur->b), true, schur->terms);
    dd_schur_sum(schur, schur->terms, schur->b);
    dd_axpby(schur->space, -1, schur->b, 0, schur->b);
    dd_operator op = {schur->space, schur, dd_schur_apply,
                      ctx->two_level ? precondition_with_balancing : precondition_locally, .weights = method->weights};
    dd_cg(&ctx->krylov, &op, schur->b, schur->x, &ctx->monitor);
    solve_dirichlet(method, schur->x, true, schur->terms);
}

static void destroy(dd_instance *instance)
{
    neumann *method = (neumann *)instance;
    dd_solver_free(method->interior);
    dd_excerpt_free(&method->lifting);
    dd_excerpt_free(&method->border_rows);
    dd_free(method->weights);
    dd_schur_destroy(instance);
}

static dd_instance *create(dd_context *ctx)
{
    const dd_matrix *matrix = &ctx->model.matrix;
    neumann *method;
    DD_NEW(method, 1);
    dd_subassembly *copies = dd_subassembly_create(&ctx->model);
    method->border = &copies->border;
    method->schur = (dd_schur){.instance = {.factorise = factorise,
                                            .start_from = start_from,
                                            .solve = solve,
                                            .copies = copies,
                                            .destroy = destroy},
                               .space = &method->border->space,
                               .link = dd_link_copies,
                               .link_closure = method->border,
                               .corners = ctx->model.fe.kind == DD_P1,
                               .local = local_schur};
    dd_schur_create(&method->schur, ctx);
    method->interior = dd_solver_create(matrix, DD_INTERIOR, (dd_order){0}, &ctx->options);
    dd_excerpt_of_boundary(&method->lifting, matrix, DD_INTERIOR, DD_INTERIOR);
    for (int k = 0; k < matrix->patterns; k++)
        dd_excerpt_choose(&method->border_rows, matrix, k, method->border->pattern[k].datum, NULL);
    method->weights = dd_vector(&method->border->space);
    count_copies(method);
    return &method->schur.instance;
}

const dd_method dd_method_neumann_neumann = {
    .name = "neumann-neumann",
    .options = (const dd_option[]){{"method.element", "cr|p1"},
                                   {"method.sweep", "additive"},
                                   {"decomposition.overlap", "0"},
                                   {"method.coarse", "balancing|none|auto"},
                                   {"solver.acceleration", "cg"},
                                   {"solver.stop", "residual"},
                                   {NULL, NULL}},
    .disjoint = true,
    .scalable = "balancing",
    .configure = configure,
    .create = create,
};
