/* Lagrange multipliers, as in FETI: A x + B^T m = F and B x = 0, where B takes jumps across the sides. CG solves for m
 * with the dual Schur complement B A^+ B^T. With R the constants of floating subdomains and C = B R, it stays in the
 * kernel of C^T:
 *
 *   m_0 = C (C^T C)^-1 R^T F        P = I - C (C^T C)^-1 C^T        x = y - R (C^T C)^-1 C^T B y,  y = A^+ (F - B^T m)
 *
 * A subdomain that only nearly floats is handled exactly so. With A^+ from its pinned matrix, its column of R is
 * z = 1 - A^+ A 1, and A^-1 = A^+ + z z^T / sigma with sigma = z^T A 1. The last term, which would swamp the others,
 * becomes one more multiplier, a *tether* to the ground: its entry in C is sqrt(sigma / a), and in the operator 1 / a,
 * where a is the pin's stiffness over 8, which puts 1 / a among the operator's other eigenvalues. CG needs sigma >= 0,
 * so a negative one is taken as positive, which the verdict's corrections undo.
 *
 * method.coarse=balancing scales by the diagonal, and where none floats balances with the columns of C all the same. */
#include "families/balancing.h"
#include "families/traces.h"

#include "base/memory.h"
#include "comm/sum.h"
#include "comm/world.h"
#include "krylov/vector.h"

#include <float.h>
#include <math.h>
#include <string.h>

typedef struct {
    dd_schur schur;
    dd_balancing balancing;
    dd_traces jumps; /* B_s */
    bool projects;   /* some subdomain floats */
    double *m, *scaling;
    double *weights;     /* 1 / the number of copies */
    double *null;        /* z, in the model's space */
    double *compliance;  /* [subdomains] of the tether */
    double largest_load; /* the unit in which errors are squared */
} lagrange;

static const dd_model *model_of(const lagrange *method)
{
    return &method->schur.instance.ctx->model;
}

/* It follows the multipliers of the sides, where a block always has room. */
static dd_local tether_of(const dd_index_set *sides, int s)
{
    return dd_indices_of(sides, s)->count;
}

static void link_copies(const void *closure, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    const dd_index_set *sides = closure;
    if (memcmp(from, to, 3 * sizeof *from) == 0)
        dd_runs_add(runs, 0, tether_of(sides, dd_grid_local(sides->matrix->layout->grid, to)) + 1);
    else
        dd_link_across_sides(closure, from, to, at_source, runs);
}

/* out = B_s A_s^+ B_s^T in; or if loaded, B_s y, with y kept as the solution. */
typedef struct {
    const lagrange *method;
    const double *in;
    bool loaded;
    double *out;
} dual_solve;

static void load(void *closure, int s, double *x)
{
    const dual_solve *job = closure;
    if (job->loaded)
        dd_model_get_load(model_of(job->method), s, x);
    dd_traces_load(&job->method->jumps, s, job->loaded ? -1 : 1, dd_block(job->method->schur.space, job->in, s), x);
}

static void store(void *closure, int s, double *x)
{
    const dual_solve *job = closure;
    const lagrange *method = job->method;
    dd_global tether = method->schur.space->start[s] + tether_of(&method->jumps.sides, s);
    dd_traces_take(&method->jumps, s, 1, x, dd_block(method->schur.space, job->out, s));
    job->out[tether] = (job->loaded ? -1 : 1) * method->compliance[s] * job->in[tether];
    if (job->loaded)
        dd_model_put_solution(model_of(method), s, x);
}

static void solve_locally(dual_solve job)
{
    dd_solver_run(job.method->schur.neumann, 0, &(dd_local_problem){load, store, .closure = &job});
}

static void local_dual(void *closure, const double *m, double *y)
{
    solve_locally((dual_solve){closure, m, false, y});
}

/* These local terms add up to the identity. */
static void local_identity(void *closure, const double *m, double *y)
{
    dd_weigh(((dd_schur *)closure)->space, ((lagrange *)closure)->weights, m, y);
}

static void project(lagrange *method, double *r)
{
    if (!method->projects)
        return;
    dd_balancing_solve(&method->balancing, r);
    dd_coarse_prolong(method->balancing.coarse, &method->balancing.columns, -1, r); /* r = P r */
}

static void apply(void *closure, const double *m, double *y)
{
    dd_schur_apply(closure, m, y);
    project(closure, y);
}

static void scale(void *closure, const double *r, double *z)
{
    lagrange *method = closure;
    dd_weigh(method->schur.space, method->scaling, r, z);
    project(method, z);
}

static void balance(void *closure, const double *r, double *z)
{
    dd_balancing_apply(&((lagrange *)closure)->balancing, scale, r, z);
}

/* x = A_s 1 */
static void load_row_sums(void *closure, int s, double *x)
{
    const lagrange *method = closure;
    const dd_model *model = model_of(method);
    const dd_pattern *pattern = dd_pattern_of(&model->matrix, s);
    double *null = dd_block(&model->space, method->null, s);
    for (dd_local i = 0; i < pattern->n; i++)
        null[i] = method->schur.floats[s];
    dd_matrix_multiply(&model->matrix, s, 1, null, x);
    memcpy(null, x, pattern->n * sizeof *x);
}

/* z, and the subdomain's column of C, which goes to `spare`. Where none floats, z = 1 serves for balancing. */
static void store_null_vector(void *closure, int s, double *x)
{
    const lagrange *method = closure;
    const dd_schur *schur = &method->schur;
    const dd_model *model = model_of(method);
    const dd_pattern *pattern = dd_pattern_of(&model->matrix, s);
    double *null = dd_block(&model->space, method->null, s), *column = dd_block(schur->space, schur->spare, s);
    double sigma = 0;
    for (dd_local i = 0; i < pattern->n; i++) {
        sigma += null[i] * (1 - x[i]);
        null[i] = schur->floats[s] ? 1 - x[i] : !method->projects;
    }
    dd_traces_take(&method->jumps, s, 1, null, column);
    double stiffness = schur->floats[s] ? *dd_diagonal_of(&model->matrix, s, schur->pin[s]) / 8 : 1;
    column[tether_of(&method->jumps.sides, s)] =
        fabs(sigma) > pattern->n * DBL_EPSILON * stiffness ? sqrt(fabs(sigma) / stiffness) : 0;
    method->compliance[s] = 1 / stiffness;
}

/* scaling = 1 / (B diag(A)^-1 B^T) */
static void find_scaling(lagrange *method)
{
    dd_schur *schur = &method->schur;
    const dd_matrix *matrix = &model_of(method)->matrix;
    for (int s = 0; s < matrix->count; s++) {
        const dd_indices *sides = dd_indices_of(&method->jumps.sides, s);
        double *terms = dd_block(schur->space, schur->terms, s);
        for (dd_local k = 0; k < sides->count; k++)
            terms[k] = 1 / *dd_diagonal_of(matrix, s, sides->column[k]);
        terms[tether_of(&method->jumps.sides, s)] = method->compliance[s];
    }
    dd_schur_sum(schur, schur->terms, method->scaling);
    for (dd_global k = 0; k < dd_space_total(schur->space); k++)
        method->scaling[k] = method->scaling[k] == 0 ? 0 : 1 / method->scaling[k];
}

static dd_status factorise(dd_instance *instance, dd_error *err)
{
    lagrange *method = (lagrange *)instance;
    dd_schur *schur = &method->schur;
    if (dd_schur_factorise_neumann(schur, false, err))
        return err->status;
    method->projects = memchr(schur->floats, true, schur->space->count);
    dd_world_any(&method->projects, 1);
    dd_solver_run(schur->neumann, 0, &(dd_local_problem){load_row_sums, store_null_vector, .closure = method});
    find_scaling(method);
    if (method->projects && !method->balancing.coarse)
        dd_balancing_create(&method->balancing, schur);
    if (method->projects)
        return dd_balancing_factorise(&method->balancing, schur->spare, local_identity, err);
    if (!instance->ctx->two_level)
        return DD_OK;
    dd_schur_drop_last(schur, schur->spare);
    return dd_balancing_factorise(&method->balancing, schur->spare, local_dual, err);
}

/* A multiplier, which is what F - A u leaves in its row, over its area stands for the flux along its axis. Those at
 * cross points, which are shared, are left out. */
static void multiplier_squares(void *closure, int s, double *square)
{
    const lagrange *method = closure;
    const dd_model *model = model_of(method);
    const dd_indices *sides = dd_indices_of(&method->jumps.sides, s);
    dd_box core = dd_layout_points(&model->layout, model->matrix.subdomain[s].index, DD_CLOSED);
    for (int side = 1; side < 6; side += 2)
        for (dd_local k = sides->side[side]; k < sides->side[side + 1]; k++) {
            dd_place place = dd_matrix_place(&model->matrix, s, sides->column[k]);
            double x[3], area = dd_side_measure(model, side);
            int point[3], sides_met = 0;
            dd_place_point(model->layout.slots, place, point);
            for (int d = 0; d < 3; d++) {
                x[d] = dd_coordinate(model, 1, d, place.step[d] + model->layout.slots->position[place.slot][d]);
                sides_met += d < model->fe.dim && (point[d] == core.lo[d] || point[d] + 1 == core.hi[d]);
            }
            double flux = dd_formula_at(model->problem->exact_flux[side / 2].formula, x, model->time);
            const dd_pattern *pattern = dd_pattern_of(&model->matrix, s);
            dd_local row = sides->column[k];
            double m = dd_block(&model->space, model->load, s)[row];
            for (dd_global e = pattern->start[row]; e < pattern->start[row + 1]; e++)
                m -= dd_values_of(&model->matrix, s)[e] *
                     dd_block(&model->space, model->solution, s)[pattern->rows.column[e]];
            if (sides_met == 1)
                *square += area * pow((m / area - flux) / method->largest_load, 2);
        }
}

static void measure(dd_instance *instance)
{
    dd_context *ctx = instance->ctx;
    if (!ctx->problem.has_exact)
        return;
    lagrange *method = (lagrange *)instance;
    method->largest_load = fmax(dd_largest(&ctx->model.space, ctx->model.load), 1e-100);
    dd_sum(ctx->grid.count, multiplier_squares, instance, 1, &ctx->multiplier_error);
    ctx->multiplier_error = sqrt(ctx->multiplier_error) * method->largest_load;
}

/* No multipliers follow from a guess. */
static void start_from(dd_instance *instance, const double *guess)
{
    dd_schur *schur = (dd_schur *)instance;
    (void)guess;
    dd_vector_clear(schur->space, schur->x);
}

/* The jumps B y for the multiplier m. */
static void find_jumps(lagrange *method, double *jumps)
{
    solve_locally((dual_solve){method, method->m, true, method->schur.terms});
    dd_schur_sum(&method->schur, method->schur.terms, jumps);
}

static void solve(dd_instance *instance)
{
    lagrange *method = (lagrange *)instance;
    dd_schur *schur = &method->schur;
    dd_context *ctx = instance->ctx;
    const dd_model *model = &ctx->model;
    dd_vector_clear(schur->space, method->m);
    for (int s = 0; s < model->matrix.count && method->projects; s++) {
        double *total = memset(dd_balancing_value(&method->balancing, s), 0, sizeof *total); /* R^T F */
        for (dd_local i = 0; schur->floats[s] && i < dd_pattern_of(&model->matrix, s)->n; i++)
            *total += dd_block(&model->space, method->null, s)[i] * dd_block(&model->space, model->load, s)[i];
    }
    if (method->projects) {
        dd_balancing_solve(&method->balancing, NULL);
        dd_coarse_prolong(method->balancing.coarse, &method->balancing.columns, 1, method->m); /* m_0 */
    }
    find_jumps(method, schur->b);
    project(method, schur->b);
    project(method, schur->b); /* the first leaves rounding errors of the size of what it removed */
    instance->op.precondition = !ctx->two_level ? NULL : method->projects ? scale : balance;
    project(method, schur->x); /* the last step's, which a new matrix may have moved out of the kernel */
    dd_cg(&ctx->krylov, &instance->op, schur->b, schur->x, &ctx->monitor);
    dd_axpby(schur->space, 1, schur->x, 1, method->m);
    find_jumps(method, schur->b);
    if (method->projects)
        dd_balancing_solve(&method->balancing, schur->b);
    for (int s = 0; s < model->matrix.count; s++)
        for (dd_local i = 0; schur->floats[s] && i < dd_pattern_of(&model->matrix, s)->n; i++)
            dd_block(&model->space, model->solution, s)[i] -=
                *dd_balancing_value(&method->balancing, s) * dd_block(&model->space, method->null, s)[i];
}

static dd_instance *create(dd_context *ctx)
{
    lagrange *method;
    DD_NEW(method, 1);
    const dd_space *space = &method->jumps.sides.space;
    method->jumps = dd_traces_create(&ctx->model, NULL);
    dd_traces_pick_unknowns(&method->jumps, (double[6]){-1, 1, -1, 1, -1, 1});
    method->schur = (dd_schur){.instance = {.factorise = factorise,
                                            .start_from = start_from,
                                            .solve = solve,
                                            .copies = dd_subassembly_create(&ctx->model),
                                            .measure = measure},
                               .space = space,
                               .link = link_copies,
                               .link_closure = &method->jumps.sides,
                               .local = local_dual};
    dd_schur_create(&method->schur, ctx);
    if (ctx->two_level)
        dd_balancing_create(&method->balancing, &method->schur);
    method->m = dd_vector(space);
    method->scaling = dd_vector(space);
    method->weights = dd_vector(space);
    for (int s = 0; s < ctx->grid.count; s++)
        for (dd_local k = 0; k <= tether_of(&method->jumps.sides, s); k++)
            dd_block(space, method->weights, s)[k] = k < tether_of(&method->jumps.sides, s) ? 0.5 : 1;
    method->null = dd_vector(&ctx->model.space);
    DD_NEW(method->compliance, ctx->grid.count);
    method->schur.instance.op = (dd_operator){space, method, apply, .weights = method->weights};
    return &method->schur.instance;
}

const dd_method dd_method_lagrange = {
    .name = "lagrange",
    .options = (const dd_option[]){{"method.element", "cr|p1"},
                                   {"method.sweep", "additive"},
                                   {"decomposition.overlap", "0"},
                                   {"method.coarse", "none|auto|balancing"},
                                   {"solver.acceleration", "cg"},
                                   {"solver.stop", "residual"},
                                   {NULL, NULL}},
    .disjoint = true,
    .scalable = "balancing",
    .create = create,
};
