/* solver.implementation=reference: two-level Schwarz under GMRES, straight from its formulas. Start reading here.
 *
 * R_s picks the unknowns of subdomain s grown by the overlap, A_s = R_s A R_s^T, and D_s keeps those that s owns. The
 * columns of Z are the coarse functions.
 *
 *   M1 = sum of R_s^T D_s A_s^-1 R_s      restricted additive Schwarz (RAS); without D_s, additive Schwarz (ASM)
 *   Q = Z (Z^T A Z)^-1 Z^T                the coarse correction
 *   M = Q + M1 (I - A Q)                  deflated (A-DEF1); or additive, M = Q + M1
 *
 * Each rank has the blocks of its subdomains, and the calls below exchange what they need. The tuned path takes the
 * same iterates, but fuses these passes and keeps GMRES's vectors on the interfaces alone. */
#include "methods/schwarz_reference.h"

#include "base/memory.h"
#include "families/correction.h"
#include "krylov/vector.h"

typedef struct {
    dd_instance instance;
    dd_system system;  /* A, by rows */
    dd_solver *solver; /* the factors of each A_s */
    dd_basis *basis;   /* Z, and the factors of Z^T A Z; NULL on one level */
    dd_exchange *sum;  /* adds up the overlaps; NULL if restricted */
    bool deflated;
    double *f, *u, *q, *d; /* on the unknowns that each subdomain owns */
    double *x;             /* on all that it sees */
} reference_schwarz;

/* z = M1 r */
static void apply_one_level(reference_schwarz *m, const double *r, double *z)
{
    const dd_space *seen = &m->instance.ctx->model.space;
    dd_system_ghost(&m->system, r, seen, m->x); /* x_s = R_s r */
    dd_solver_apply(m->solver, seen, m->x);     /* x_s = A_s^-1 x_s */
    if (m->sum)
        dd_exchange_into(m->sum, m->x, m->system.space, z); /* z = sum of R_s^T x_s */
    else
        dd_system_unghost(&m->system, seen, m->x, z); /* z = sum of R_s^T D_s x_s */
}

/* z = M r */
static void apply_two_levels(void *closure, const double *r, double *z)
{
    reference_schwarz *m = closure;
    dd_vector_clear(m->system.space, m->q);
    if (m->basis)
        dd_basis_apply(m->basis, r, m->q); /* q = Q r */
    if (m->deflated)
        dd_system_residual(&m->system, r, m->q, m->d); /* d = r - A q */
    apply_one_level(m, m->deflated ? m->d : r, z);     /* z = M1 d */
    dd_axpby(m->system.space, 1, m->q, 1, z);          /* z += q */
}

/* y = A x */
static void multiply(void *closure, const double *x, double *y)
{
    dd_system_apply(&((reference_schwarz *)closure)->system, x, y);
}

static dd_status factorise(dd_instance *instance, dd_error *err)
{
    reference_schwarz *m = (reference_schwarz *)instance;
    if (m->basis && dd_basis_factorise(m->basis, err)) /* Z^T A Z */
        return err->status;
    return dd_solver_factorise(m->solver, m->system.matrix->values, err); /* each A_s */
}

static void start_from(dd_instance *instance, const double *guess)
{
    reference_schwarz *m = (reference_schwarz *)instance;
    dd_system_unghost(&m->system, &instance->ctx->model.space, guess, m->u);
}

static void solve(dd_instance *instance)
{
    reference_schwarz *m = (reference_schwarz *)instance;
    dd_context *ctx = instance->ctx;
    dd_system_unghost(&m->system, &ctx->model.space, ctx->model.load, m->f);
    dd_gmres(&ctx->krylov, &instance->op, m->f, m->u, &ctx->monitor); /* A u = f */
    dd_system_ghost(&m->system, m->u, &ctx->model.space, ctx->model.solution);
}

dd_instance *dd_schwarz_reference_create(dd_context *ctx, bool restricted)
{
    reference_schwarz *m = dd_zeros(1, sizeof *m);
    m->system = (dd_system){.matrix = &ctx->model.matrix, .own = DD_OWNED};
    dd_system_create(&m->system);

    dd_index_set grown = dd_index_set_create(&ctx->model.matrix, (dd_selection){.within = ctx->rows}); /* R_s */
    m->solver = dd_solver_create(&grown, ctx->order, &ctx->options);
    m->sum = restricted ? NULL : dd_system_plan_sum(&m->system, &grown, &ctx->model.space);
    m->basis = ctx->two_level ? dd_basis_create(&m->system, dd_correction_basis(ctx), &ctx->options) : NULL;
    m->deflated = ctx->two_level && dd_config_is(ctx->config, "method.coarse_mode", "deflated");

    m->f = dd_vector(m->system.space);
    m->u = dd_vector(m->system.space);
    m->q = dd_vector(m->system.space);
    m->d = dd_vector(m->system.space);
    m->x = dd_vector(&ctx->model.space);
    m->instance = (dd_instance){ctx,
                                {m->system.space, m, multiply, .precondition = apply_two_levels},
                                .factorise = factorise,
                                .start_from = start_from,
                                .solve = solve,
                                .equations = DD_OWNED};
    return &m->instance;
}
