#include "precond/schwarz.h"

#include "base/memory.h"
#include "krylov/vector.h"
#include "precond/condensed.h"
#include "probe/region.h"

#include <string.h>

static bool deflates(const dd_schwarz *schwarz)
{
    return schwarz->basis && schwarz->mode != DD_ADDITIVE;
}

/* y + A_s^-1 R_s (r - A y) solves the local problem for r with y as its boundary values: only those need a product. */
bool dd_schwarz_is_dirichlet(const dd_schwarz *schwarz)
{
    return (deflates(schwarz) || !schwarz->basis) && schwarz->submatrices && schwarz->restricted &&
           schwarz->order.kind == DD_AT_ONCE;
}

static bool overlaps(const dd_schwarz *schwarz)
{
    return schwarz->system->masked || schwarz->local.above > schwarz->system->held.above;
}

static void list_rings(dd_schwarz *schwarz)
{
    const dd_matrix *matrix = schwarz->system->matrix;
    DD_NEW(schwarz->ring, matrix->patterns);
    for (int k = 0; k < matrix->patterns; k++) {
        bool *unknown = dd_matrix_flags(matrix, k, matrix->columns),
             *local = dd_matrix_flags(matrix, k, schwarz->local);
        struct dd_ring *ring = &schwarz->ring[k];
        for (dd_local i = 0; i < matrix->pattern[k].n; i++)
            if (unknown[i] && !local[i])
                DD_GROW(ring->column, ring->count + 1), ring->column[ring->count++] = i;
        DD_FREE_ALL(unknown, local);
    }
}

void dd_schwarz_create(dd_schwarz *schwarz, const dd_solver_options *options)
{
    dd_system *system = schwarz->system;
    const dd_matrix *matrix = system->matrix;
    const dd_grid *grid = matrix->layout->grid;
    dd_region_begin(DD_REGION_PLAN);
    schwarz->solver = dd_solver_create(matrix, schwarz->local, schwarz->order, options);
    if (schwarz->order.kind != DD_AT_ONCE) {
        schwarz->earlier = dd_system_plan(system, schwarz->order);
        schwarz->stage_bands = dd_vector(&system->bands);
    }
    if (!schwarz->restricted) {
        for (int s = 0; s < matrix->count; s++)
            dd_space_append(&schwarz->locals, dd_pattern_of(matrix, s)->n);
        schwarz->local_solutions = dd_vector(&schwarz->locals);
        dd_box_link back = {
            matrix->layout, {schwarz->local, matrix->columns, true}, {system->held, system->held, false}};
        schwarz->prolongation = dd_exchange_create(&(dd_exchange_spec){
            grid, grid, schwarz->local.below / 2 + 1, &schwarz->locals, dd_link_boxes, &back, .add = true});
    }
    if (schwarz->basis_kind != DD_NO_BASIS)
        schwarz->basis = dd_basis_create(system, schwarz->basis_kind, options);
    if (deflates(schwarz)) {
        schwarz->coarse_halo = dd_exchange_twin(system->halo);
        schwarz->coarse_bands = dd_vector(&system->bands);
    }
    if (schwarz->basis && schwarz->mode == DD_BALANCED)
        schwarz->residual = dd_vector(&system->space);
    if (dd_schwarz_is_dirichlet(schwarz))
        list_rings(schwarz);
    if (dd_schwarz_is_dirichlet(schwarz) && schwarz->basis)
        dd_excerpt_of_boundary(&schwarz->boundary, matrix, schwarz->local, schwarz->local);
    else if (schwarz->earlier && !deflates(schwarz)) /* only the neighbours have corrected anything */
        dd_excerpt_of_boundary(&schwarz->boundary, matrix, schwarz->local, dd_system_exclusive(system));
    dd_region_end(DD_REGION_PLAN);
}

void dd_schwarz_free(dd_schwarz *schwarz)
{
    dd_rim_free(schwarz->rim);
    dd_solver_free(schwarz->solver);
    dd_basis_free(schwarz->basis);
    dd_exchange_free(schwarz->coarse_halo);
    dd_exchange_free(schwarz->earlier);
    dd_exchange_free(schwarz->prolongation);
    dd_excerpt_free(&schwarz->boundary);
    dd_space_free(&schwarz->locals);
    for (int k = 0; schwarz->ring && k < schwarz->system->matrix->patterns; k++)
        dd_free(schwarz->ring[k].column);
    DD_FREE_ALL(schwarz->ring, schwarz->local_solutions, schwarz->coarse_bands, schwarz->stage_bands,
                schwarz->residual);
}

dd_status dd_schwarz_factorise(dd_schwarz *schwarz, const double *values, dd_error *err)
{
    /* The coarse problem comes first, so that its temporary arrays are gone before the factors fill their pages. */
    if (schwarz->basis && dd_basis_factorise(schwarz->basis, err))
        return err->status;
    dd_region_begin(DD_REGION_PLAN);
    dd_excerpt_copy(&schwarz->boundary, schwarz->system->matrix->values);
    if (schwarz->rim)
        dd_rim_update(schwarz->rim);
    dd_region_end(DD_REGION_PLAN);
    return dd_solver_factorise(schwarz->solver, values, err);
}

static void add_coarse_part(const dd_schwarz *schwarz, int s, double *columns)
{
    double *block = dd_scratch_mine(&schwarz->system->block);
    dd_basis_prolong(schwarz->basis, s, false, false, block);
    dd_system_place(schwarz->system, s, 1, block, columns);
    dd_count_work(2.0 * schwarz->basis->functions * dd_held_of(schwarz->system, s)->count, 0);
}

/* x -= A y in the rows next to the ring, and x = y on it. */
static void lift(const dd_schwarz *schwarz, int s, double *x)
{
    const struct dd_ring *ring = &schwarz->ring[schwarz->system->matrix->subdomain[s].pattern];
    double *y = dd_scratch_mine(&schwarz->system->scratch);
    if (schwarz->basis) {
        dd_exchange_fetch(schwarz->coarse_halo, s, y);
        dd_excerpt_multiply(&schwarz->boundary, s, -1, y, x);
    }
    for (dd_local k = 0; k < ring->count; k++)
        x[ring->column[k]] = schwarz->basis ? y[ring->column[k]] : 0;
}

/* x -= A (y + the corrections of earlier stages), and returns that halo. */
static const double *deflate(const dd_schwarz *schwarz, int s, double *x)
{
    const dd_system *system = schwarz->system;
    double *halo = dd_system_blank(system, s);
    if (deflates(schwarz)) {
        add_coarse_part(schwarz, s, halo);
        dd_exchange_fetch(schwarz->coarse_halo, s, halo);
    }
    if (schwarz->stage > 0)
        dd_exchange_fetch(schwarz->earlier, s, halo);
    if (deflates(schwarz))
        dd_rows_multiply(&dd_pattern_of(system->matrix, s)->rows, dd_values_of(system->matrix, s), -1, halo, x);
    else
        dd_excerpt_multiply(&schwarz->boundary, s, -1, halo, x);
    if (system->coupling)
        dd_rows_multiply(&system->coupling[s].rows, system->coupling[s].values, -1, halo, x);
    return halo;
}

static void load(void *closure, int s, double *x)
{
    const dd_schwarz *schwarz = closure;
    const double *halo = NULL;
    schwarz->ends->load(schwarz->ends->closure, s, x);
    if (overlaps(schwarz))
        dd_exchange_fetch(schwarz->system->halo, s, x);
    if (schwarz->ring)
        lift(schwarz, s, x);
    else if (deflates(schwarz) || schwarz->stage > 0)
        halo = deflate(schwarz, s, x);
    if (schwarz->adjust)
        schwarz->adjust(schwarz->closure, s, halo, x);
}

static void store(void *closure, int s, double *x)
{
    const dd_schwarz *schwarz = closure;
    const dd_system *system = schwarz->system;
    if (schwarz->earlier) {
        dd_system_pick(system, s, x, dd_scratch_mine(&system->block));
        dd_system_pack(system, s, dd_scratch_mine(&system->block), schwarz->stage_bands);
    }
    if (schwarz->basis && schwarz->restricted && !schwarz->ring)
        add_coarse_part(schwarz, s, x);
    schwarz->ends->store(schwarz->ends->closure, s, x);
}

void dd_schwarz_solve(dd_schwarz *schwarz, const dd_local_problem *ends)
{
    dd_system *system = schwarz->system;
    schwarz->ends = ends;
    if (schwarz->basis)
        dd_coarse_solve(schwarz->basis->coarse);
    if (overlaps(schwarz))
        dd_exchange_start(system->halo, 0, system->packed);
    if (deflates(schwarz)) {
        dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static) if (system->space.count > 1)
        for (int s = 0; s < system->space.count; s++)
            dd_basis_prolong(schwarz->basis, s, true, false, dd_block(&system->bands, schwarz->coarse_bands, s));
        double banded = (double)dd_space_total(&system->bands);
        dd_count_work(2 * schwarz->basis->functions * banded, 8 * banded);
        dd_region_end(DD_REGION_TRANSFER);
        dd_exchange_start(schwarz->coarse_halo, 0, schwarz->coarse_bands);
    }
    int stages = dd_order_stages(schwarz->order, system->matrix->layout->grid);
    dd_local_problem problem = {load, store, schwarz, {system->halo, schwarz->coarse_halo, schwarz->earlier}};
    for (schwarz->stage = 0; schwarz->stage < stages; schwarz->stage++) {
        if (schwarz->earlier)
            dd_exchange_start(schwarz->earlier, schwarz->stage, schwarz->stage_bands);
        dd_solver_run(schwarz->solver, schwarz->stage, &problem);
    }
}

typedef struct {
    dd_schwarz *schwarz;
    const double *r;
    double *z;
} application;

static void place_block(void *closure, int s, double *x)
{
    const application *job = closure;
    const dd_system *system = job->schwarz->system;
    dd_system_place(system, s, 1, dd_block(&system->space, job->r, s), x);
}

static void keep_block(void *closure, int s, double *x)
{
    const application *job = closure;
    const dd_schwarz *schwarz = job->schwarz;
    if (schwarz->restricted)
        dd_system_pick(schwarz->system, s, x, dd_block(&schwarz->system->space, job->z, s));
    else
        memcpy(dd_block(&schwarz->locals, schwarz->local_solutions, s), x,
               dd_space_length(&schwarz->locals, s) * sizeof *x);
}

/* Between whole vectors and the coarse space: packs and restricts r, or adds the coarse solution to z. */
static void transfer(dd_schwarz *schwarz, const double *r, double *z)
{
    const dd_system *system = schwarz->system;
    const dd_basis *basis = schwarz->basis;
    dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static) if (system->space.count > 1)
    for (int s = 0; s < system->space.count; s++) {
        if (r)
            dd_system_pack(system, s, dd_block(&system->space, r, s), system->packed);
        if (r && basis)
            dd_basis_restrict(basis, s, false, dd_block(&system->space, r, s), dd_basis_coefficients(basis, s));
        if (z)
            dd_basis_prolong(basis, s, false, true, dd_block(&system->space, z, s));
    }
    double n = (double)dd_space_total(&system->space);
    dd_count_work(basis ? 2 * basis->functions * n : 0, (z ? 16 : 8) * n);
    dd_region_end(DD_REGION_TRANSFER);
}

void dd_schwarz_apply(void *closure, const double *r, double *z)
{
    dd_schwarz *schwarz = closure;
    transfer(schwarz, r, NULL);
    dd_schwarz_solve(schwarz, &(dd_local_problem){place_block, keep_block, .closure = &(application){schwarz, r, z}});
    if (!schwarz->restricted) {
        dd_region_begin(DD_REGION_TRANSFER);
        dd_exchange_into(schwarz->prolongation, schwarz->local_solutions, &schwarz->system->space, z);
        dd_region_end(DD_REGION_TRANSFER);
        if (schwarz->basis)
            transfer(schwarz, NULL, z);
    }
    if (schwarz->residual) {
        dd_system_residual(schwarz->system, r, z, schwarz->residual);
        transfer(schwarz, schwarz->residual, NULL);
        dd_coarse_solve(schwarz->basis->coarse);
        transfer(schwarz, NULL, z);
    }
}

static void apply_system(void *closure, const double *x, double *y)
{
    dd_system_apply(((dd_schwarz *)closure)->system, x, y);
}

dd_operator dd_schwarz_operator(dd_schwarz *schwarz, bool on_rim)
{
    on_rim = on_rim && schwarz->restricted && (!schwarz->basis || schwarz->mode == DD_DEFLATED);
    if (on_rim && !schwarz->rim)
        schwarz->rim = dd_rim_create(schwarz);
    return (dd_operator){&schwarz->system->space, schwarz, apply_system, dd_schwarz_apply,
                         .subspace = on_rim ? dd_rim_subspace(schwarz->rim) : NULL};
}
