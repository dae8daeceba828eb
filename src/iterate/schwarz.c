#include "iterate/schwarz.h"

#include "base/memory.h"
#include "iterate/rim.h"
#include "iterate/vector.h"
#include "probe/region.h"

#include <string.h>

static bool deflates(const dd_schwarz *schwarz)
{
    return schwarz->basis && schwarz->mode != DD_ADDITIVE;
}

/* y + A_s^-1 R_s (r - A y) solves the local problem for r with y as its boundary values: only those need a product. */
static bool lifts(const dd_schwarz *schwarz)
{
    return deflates(schwarz) && schwarz->submatrices && schwarz->restricted && schwarz->order.kind == DD_AT_ONCE;
}

void dd_schwarz_create(dd_schwarz *schwarz, const dd_solving *solving)
{
    dd_system *system = schwarz->system;
    const dd_matrix *matrix = system->matrix;
    const dd_grid *grid = matrix->layout->grid;
    dd_region_begin(DD_REGION_PLAN);
    schwarz->solver = dd_solver_create(matrix, schwarz->local, schwarz->order, solving);
    schwarz->restriction = dd_system_plan(system, schwarz->local, false, (dd_order){0});
    if (schwarz->order.kind != DD_AT_ONCE)
        schwarz->earlier = dd_system_plan(system, matrix->columns, true, schwarz->order);
    if (!schwarz->restricted) {
        for (int s = 0; s < matrix->count; s++)
            dd_space_append(&schwarz->locals, dd_shape_of(matrix, s)->n);
        schwarz->local_solutions = dd_vector(&schwarz->locals);
        dd_box_link back = {
            matrix->layout, {schwarz->local, matrix->columns, true}, {system->held, system->held, false}};
        schwarz->prolongation = dd_exchange_create(
            &(dd_route){grid, grid, schwarz->local.below / 2 + 1, &schwarz->locals, dd_link_boxes, &back, .add = true});
    }
    if (schwarz->basis_kind != DD_NO_BASIS) {
        schwarz->basis = dd_basis_create(system, schwarz->basis_kind, solving);
        schwarz->y = dd_vector(&system->space);
    }
    if (lifts(schwarz))
        dd_excerpt_of_boundary(&schwarz->boundary, matrix, schwarz->local);
    dd_region_end(DD_REGION_PLAN);
}

void dd_schwarz_free(dd_schwarz *schwarz)
{
    dd_rim_free(schwarz->rim);
    dd_solver_free(schwarz->solver);
    dd_basis_free(schwarz->basis);
    dd_exchange_free(schwarz->restriction);
    dd_exchange_free(schwarz->earlier);
    dd_exchange_free(schwarz->prolongation);
    dd_excerpt_free(&schwarz->boundary);
    dd_space_free(&schwarz->locals);
    dd_free(schwarz->local_solutions);
    dd_free(schwarz->y);
}

dd_status dd_schwarz_factorise(dd_schwarz *schwarz, const double *values, dd_error *err)
{
    /* The coarse problem comes first, so that its temporary arrays are gone before the factors fill their pages. */
    if (schwarz->basis && dd_basis_factorise(schwarz->basis, err))
        return err->status;
    dd_region_begin(DD_REGION_PLAN);
    dd_excerpt_copy(&schwarz->boundary);
    if (schwarz->rim)
        dd_rim_update(schwarz->rim);
    dd_region_end(DD_REGION_PLAN);
    return dd_solver_factorise(schwarz->solver, values, err);
}

static void load(void *context, int s, double *x)
{
    const dd_schwarz *schwarz = context;
    const dd_system *system = schwarz->system;
    double *halo = deflates(schwarz)    ? dd_system_fetch(system, s)
                   : schwarz->stage > 0 ? dd_system_blank(system, s)
                                        : NULL;
    dd_exchange_fetch(schwarz->restriction, s, x);
    if (schwarz->stage > 0)
        dd_exchange_fetch(schwarz->earlier, s, halo);
    if (lifts(schwarz))
        dd_excerpt_multiply(&schwarz->boundary, s, -1, halo, x);
    else if (halo) {
        dd_rows_multiply(&dd_shape_of(system->matrix, s)->rows, dd_values_of(system->matrix, s), -1, halo, x);
        if (system->coupling)
            dd_rows_multiply(&system->coupling[s].rows, system->coupling[s].values, -1, halo, x);
    }
    if (schwarz->adjust)
        schwarz->adjust(schwarz->context, s, halo, x);
}

static void store(void *context, int s, double *x)
{
    const dd_schwarz *schwarz = context;
    if (schwarz->restricted)
        dd_system_pick(schwarz->system, s, x, dd_block(&schwarz->system->space, schwarz->z, s));
    else
        memcpy(dd_block(&schwarz->locals, schwarz->local_solutions, s), x,
               dd_space_length(&schwarz->locals, s) * sizeof *x);
}

static void solve_locally(dd_schwarz *schwarz, const double *r, double *z)
{
    dd_system *system = schwarz->system;
    dd_task task = {
        load, store, schwarz, {schwarz->restriction, deflates(schwarz) ? system->halo : NULL, schwarz->earlier}};
    schwarz->z = z;
    dd_exchange_start(schwarz->restriction, 0, r);
    if (deflates(schwarz))
        dd_exchange_start(system->halo, 0, schwarz->y);
    int stages = dd_order_stages(schwarz->order, system->matrix->layout->grid);
    for (schwarz->stage = 0; schwarz->stage < stages; schwarz->stage++) {
        if (schwarz->earlier)
            dd_exchange_start(schwarz->earlier, schwarz->stage, z);
        dd_solver_run(schwarz->solver, schwarz->stage, &task);
    }
    dd_region_begin(DD_REGION_LOCAL_SOLVE);
    if (!schwarz->restricted)
        dd_exchange_into(schwarz->prolongation, schwarz->local_solutions, &system->space, z);
    bool multiplied = !lifts(schwarz) && (deflates(schwarz) || stages > 1);
    double entries = (double)dd_space_total(multiplied ? &system->matrix->entries : &schwarz->boundary.entries);
    dd_count_work(2 * entries, 8 * entries);
    dd_region_end(DD_REGION_LOCAL_SOLVE);
}

void dd_schwarz_apply(void *context, const double *r, double *z)
{
    dd_schwarz *schwarz = context;
    const dd_space *space = &schwarz->system->space;
    if (schwarz->basis)
        dd_basis_correct(schwarz->basis, r, schwarz->y);
    solve_locally(schwarz, r, z);
    if (schwarz->basis && !lifts(schwarz))
        dd_axpby(space, 1, schwarz->y, 1, z);
    if (schwarz->basis && schwarz->mode == DD_BALANCED) {
        dd_system_residual(schwarz->system, r, z, schwarz->y);
        dd_basis_correct(schwarz->basis, schwarz->y, schwarz->y);
        dd_axpby(space, 1, schwarz->y, 1, z);
    }
}

static void apply_system(void *context, const double *x, double *y)
{
    dd_system_apply(((dd_schwarz *)context)->system, x, y);
}

dd_operator dd_schwarz_operator(dd_schwarz *schwarz, bool on_rim)
{
    on_rim = on_rim && schwarz->restricted && (!schwarz->basis || schwarz->mode == DD_DEFLATED);
    if (on_rim && !schwarz->rim)
        schwarz->rim = dd_rim_create(schwarz);
    return (dd_operator){&schwarz->system->space, schwarz, apply_system, dd_schwarz_apply,
                         .subspace = on_rim ? dd_rim_subspace(schwarz->rim) : NULL};
}
