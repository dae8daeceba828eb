/* Neumann-Neumann: CG on the primal Schur complement, preconditioned by N = sum of R_s^T D_s S_s^+ D_s R_s, where D_s
 * is each subdomain's share of the diagonal. Balancing adds the coarse space of the columns R_s^T D_s 1, which
 * makes it balancing domain decomposition (BDD). S_s is applied by static condensation: a solve in the interior. */
#include "families/balancing.h"

#include "base/memory.h"
#include "krylov/vector.h"

#include <string.h>

typedef struct {
    dd_schur schur;
    dd_balancing balancing;
    const dd_index_set *interface;
    dd_solver *interior;
    dd_sparse lifting, interface_rows; /* the interior rows in the interface's columns; its own rows */
    double *weights;                   /* 1 / the number of copies */
} neumann;

static dd_status configure(dd_context *ctx, dd_error *err)
{
    return ctx->two_level && ctx->model.fe.kind == DD_P1 ? dd_require_width(ctx, 2, "method.coarse", err) : DD_OK;
}

/* The Dirichlet problem, with `in` on the interface; `out` is what its rows there leave: S_s in, less the load. */
typedef struct {
    const neumann *method;
    const double *in;
    bool loaded;
    double *out;
} dirichlet_solve;

static void load_dirichlet(void *closure, int s, double *x)
{
    const dirichlet_solve *job = closure;
    const neumann *method = job->method;
    if (job->loaded)
        dd_model_get_load(&method->schur.instance.ctx->model, s, x);
    dd_scatter(method->interface, s, dd_block(method->schur.space, job->in, s), x);
    dd_sparse_multiply(&method->lifting, s, -1, x, x); /* x_I = F_I - A_IG in */
}

static void store_dirichlet(void *closure, int s, double *x)
{
    const dirichlet_solve *job = closure;
    const neumann *method = job->method;
    const dd_model *model = &method->schur.instance.ctx->model;
    dd_global length = dd_space_length(method->schur.space, s);
    double *out = memset(dd_block(method->schur.space, job->out, s), 0, length * sizeof *out);
    if (job->loaded) {
        dd_model_put_solution(model, s, x);
        dd_gather(method->interface, s, dd_block(&model->space, model->load, s), out);
        dd_block_axpby(length, -1, out, 0, out);
    }
    dd_sparse_multiply(&method->interface_rows, s, 1, x, out); /* out = A_GI x_I + A_GG in - F_G */
}

static void solve_dirichlet(dirichlet_solve job)
{
    dd_solver_run(job.method->interior, 0, &(dd_local_problem){load_dirichlet, store_dirichlet, .closure = &job});
}

static void local_schur(void *closure, const double *x, double *y)
{
    solve_dirichlet((dirichlet_solve){closure, x, false, y});
}

/* A floating subdomain's Neumann problem takes, and gives, data of zero average. */
static void remove_average(const neumann *method, int s, double *block)
{
    dd_local count = method->schur.floats[s] ? dd_indices_of(method->interface, s)->count : 0;
    double sum = 0;
    for (dd_local k = 0; k < count; k++)
        sum += block[k];
    for (dd_local k = 0; k < count; k++)
        block[k] -= sum / count;
}

static void load_neumann(void *closure, int s, double *x)
{
    const neumann *method = closure;
    double *block = dd_block(&method->interface->space, method->schur.terms, s);
    remove_average(method, s, block);
    dd_scatter(method->interface, s, block, x);
}

static void store_neumann(void *closure, int s, double *x)
{
    const neumann *method = closure;
    double *block = dd_block(&method->interface->space, method->schur.terms, s);
    dd_gather(method->interface, s, x, block);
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
    dd_balancing_apply(&((neumann *)closure)->balancing, precondition_locally, r, z);
}

static void count_copies(neumann *method)
{
    dd_schur *schur = &method->schur;
    for (int s = 0; s < schur->space->count; s++)
        for (dd_local k = 0; k < dd_indices_of(method->interface, s)->count; k++)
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
        dd_solver_factorise(method->interior, method->interface->matrix->values, err))
        return err->status;
    dd_submatrix_update(&method->lifting, instance->ctx->model.matrix.values);
    dd_submatrix_update(&method->interface_rows, instance->ctx->model.matrix.values);
    count_copies(method);
    if (!instance->ctx->two_level)
        return DD_OK;
    dd_axpby(schur->space, 1, schur->instance.copies->share, 0, schur->spare);
    dd_schur_drop_last(schur, schur->spare);
    return dd_balancing_factorise(&method->balancing, schur->spare, local_schur, err);
}

static void start_from(dd_instance *instance, const double *initial)
{
    neumann *method = (neumann *)instance;
    for (int s = 0; s < method->interface->space.count; s++)
        dd_gather(method->interface, s, dd_block(&instance->ctx->model.space, initial, s),
                  dd_block(&method->interface->space, method->schur.x, s));
}

static void solve(dd_instance *instance)
{
    neumann *method = (neumann *)instance;
    dd_schur *schur = &method->schur;
    dd_context *ctx = instance->ctx;
    dd_vector_clear(schur->space, schur->b);
    solve_dirichlet((dirichlet_solve){method, schur->b, true, schur->terms});
    dd_schur_sum(schur, schur->terms, schur->b);
    dd_axpby(schur->space, -1, schur->b, 0, schur->b); /* the condensed load */
    dd_cg(&ctx->krylov, &instance->op, schur->b, schur->x, &ctx->monitor);
    solve_dirichlet((dirichlet_solve){method, schur->x, true, schur->terms});
}

static dd_instance *create(dd_context *ctx)
{
    const dd_matrix *matrix = &ctx->model.matrix;
    neumann *method;
    DD_NEW(method, 1);
    dd_subassembly *copies = dd_subassembly_create(&ctx->model);
    method->interface = &copies->interface;
    method->schur =
        (dd_schur){.instance = {.factorise = factorise, .start_from = start_from, .solve = solve, .copies = copies},
                   .space = &method->interface->space,
                   .link = dd_link_copies,
                   .link_closure = method->interface,
                   .corners = ctx->model.fe.kind == DD_P1,
                   .local = local_schur};
    dd_schur_create(&method->schur, ctx);
    if (ctx->two_level)
        dd_balancing_create(&method->balancing, &method->schur);
    dd_index_set interior = dd_index_set_create(matrix, (dd_selection){.within = DD_INTERIOR});
    method->interior = dd_solver_create(&interior, ctx->order, &ctx->options);
    method->lifting = dd_submatrix(&interior, method->interface, 0);
    method->interface_rows = dd_submatrix(method->interface, NULL, DD_ROWS_GATHERED);
    method->weights = dd_vector(method->schur.space);
    method->schur.instance.op =
        (dd_operator){method->schur.space, method, dd_schur_apply,
                      ctx->two_level ? precondition_with_balancing : precondition_locally, .weights = method->weights};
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
