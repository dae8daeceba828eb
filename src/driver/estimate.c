/* The sizes of a run and its memory, from a few of the rank's subdomains: nothing of the mesh's size is touched. */
#include "driver/driver.h"

#include "base/memory.h"
#include "base/threads.h"
#include "comm/world.h"
#include "probe/node.h"

#include <math.h>
#include <string.h>

enum { SAMPLES = 7, ANALYSED = 12000 }; /* subdomains that stand for the rest; the most unknowns that are ordered */

static const double program_bytes = DD_SIMULATED ? 0 : 20e6; /* with its libraries, MPI above all */

/* Points of a subdomain, in doubles since nothing has yet shown that they can be numbered. */
static double count_in(const dd_context *ctx, const int index[3], dd_extent extent)
{
    return dd_count_unknowns(ctx->model.layout.slots, dd_layout_unknowns(&ctx->model.layout, index, extent));
}

/* Where each subdomain has nodes of its own. Subdomains of one refinement r and width w have k r w + 1 along an axis.
 */
static dd_global count_broken(const dd_context *ctx)
{
    const dd_layout *layout = &ctx->model.layout;
    dd_global count = 1;
    if (layout->refinements > 1) {
        count = 0;
        DD_FOR_BOX (index, ctx->grid.mine)
            count += (dd_global)count_in(ctx, index, DD_CLOSED);
        return dd_world_total(count);
    }
    int along = ctx->model.fe.degree * dd_layout_refinement(layout, ctx->grid.mine.lo);
    for (int d = 0; d < ctx->grid.dim; d++)
        count *= (dd_global)along * ctx->grid.cells.hi[d] + ctx->grid.subdomains.hi[d];
    return count;
}

static dd_global count_unknowns(const dd_context *ctx)
{
    const dd_finite_element *fe = &ctx->model.fe;
    dd_global elements = dd_box_size(&ctx->grid.cells) * fe->elements;
    if (ctx->broken)
        return count_broken(ctx);
    if (fe->kind == DD_IPH)
        return elements * fe->functions;
    dd_layout counted = ctx->model.layout;
    if (fe->kind == DD_RT0) /* pressures, and the fluxes that are not given */
        memcpy(counted.eliminated, ctx->problem.neumann_side, sizeof counted.eliminated);
    return (dd_global)dd_count_unknowns(counted.slots, dd_layout_domain(&counted, 1)) +
           (fe->kind == DD_RT0 ? elements : 0);
}

typedef struct {
    double factors, work; /* bytes of one subdomain; of each thread */
    int batch;
} factor_size;

/* A large subdomain is analysed in miniature, and scaled by the laws of fill: n log n and n^(4/3), or a band's. */
static factor_size size_factors(const dd_context *ctx, dd_box points)
{
    const dd_slots *slots = ctx->model.layout.slots;
    double n = dd_count_unknowns(slots, points);
    dd_box small = points;
    for (int d = 0; d < ctx->grid.dim; d++) {
        small.lo[d] = points.lo[d] % 2;
        small.hi[d] = small.lo[d] + dd_box_side(&points, d);
    }
    while (dd_count_unknowns(slots, small) > ANALYSED) {
        int *longest = &small.hi[small.hi[1] > small.hi[0]];
        longest = small.hi[2] > *longest ? &small.hi[2] : longest;
        *longest -= 2 * DD_MAX(1, *longest / 32);
    }
    double analysed = fmax(1, dd_count_unknowns(slots, small)), growth = fmax(1, n / analysed), dim = ctx->grid.dim;
    dd_solver_options options = ctx->options;
    if (growth > 1 && options.local == DD_LOCAL_AUTO)
        options.local = DD_LOCAL_SPARSE;
    dd_global copies = dd_box_size(&ctx->grid.subdomains) / dd_order_stages(ctx->order, &ctx->grid);
    dd_costs costs = dd_solver_costs(&ctx->model.stencil, small, growth > 1 ? 1 : DD_MAX(1, copies), &options);
    double fill = costs.solver == DD_LOCAL_BAND ? pow(growth, 1 - 1 / dim)
                  : dim == 2                    ? 1 + log2(growth) / 9
                                                : pow(growth, 0.37);
    return (factor_size){(double)costs.factor_bytes / costs.batch * growth * fill,
                         (double)costs.factor_work_bytes * pow(growth, 2 - 2 / dim), costs.batch};
}

static double krylov_vectors(const dd_context *ctx)
{
    const int *parts = ctx->grid.subdomains.hi;
    double expected = ctx->two_level ? 20 : 10 + 4 * (parts[0] + parts[1] + parts[2]);
    return ctx->acceleration != DD_GMRES ? 0
                                         : 1 + fmin(expected, fmin(ctx->krylov.restart, (double)ctx->monitor.limit));
}

/* Bytes that stay with one subdomain, and bytes that each pattern, or each thread, needs once. */
static void size_subdomain(const dd_context *ctx, const int index[3], double *own, double *once)
{
    const dd_footprint *keeps = &ctx->footprint;
    const dd_model *model = &ctx->model;
    const dd_stencil *stencil = &model->stencil;
    dd_extent columns = dd_extent_grow(ctx->rows, ctx->halo ? stencil->reach : 0);
    dd_box core = dd_layout_cells(&model->layout, index, 0);
    double entries = count_in(ctx, index, ctx->rows) * stencil->start[stencil->slots->count] / stencil->slots->count;
    double n = count_in(ctx, index, columns), closed = count_in(ctx, index, DD_CLOSED);
    double block = n + (model->fe.hybrid ? (double)dd_box_size(&core) * model->fe.elements * model->fe.functions : 0);
    double interface =
        closed - count_in(ctx, index, model->fe.kind == DD_DG ? (dd_extent){-2, -2, false} : DD_INTERIOR);
    if (model->fe.kind == DD_DG) /* of a cell's simplices, those with a facet on one side */
        interface /= ctx->grid.dim;
    if (ctx->halo) /* the subdomains of a global matrix share out their interfaces */
        interface *= count_in(ctx, index, DD_OWNED) / fmax(closed, 1);
    double basis = keeps->krylov_layers > 0 ? keeps->krylov_layers * interface : closed;
    double rim = ctx->halo || ctx->broken ? keeps->krylov_layers * interface * entries / fmax(n, 1) : 0;
    double states = (ctx->halo ? 3 : 6) + (model->fe.kind == DD_IPH) + (ctx->problem.parabolic ? 3 : 0);
    factor_size size = size_factors(ctx, dd_layout_unknowns(&model->layout, index, ctx->rows));
    *own = keeps->factorisations * size.factors + (ctx->grid.dim == 2 ? 1500 : 4000) +
           8 * ((1 + keeps->matrices) * entries + states * block + keeps->vectors * closed +
                keeps->per_interface * interface + krylov_vectors(ctx) * basis +
                (ctx->acceleration == DD_GMRES ? rim : 0));
    double patterns = fmin(ctx->grid.count, pow(3, ctx->grid.dim));
    *once = patterns *
                (4 * entries + 120 * n +
                 keeps->factorisations * size.factors * (ctx->grid.count < size.batch / 2 ? 0 : size.batch - 1) / 4) +
            size.work * fmin(dd_threads(), ctx->grid.count);
}

/* The coarse matrix and its factors, with the same laws of fill. */
static double size_coarse(const dd_context *ctx)
{
    double k = ctx->footprint.coarse_functions, all = k * (double)dd_box_size(&ctx->grid.subdomains);
    double row = k * (ctx->grid.dim == 2 ? 9 : 27), direct = all <= (double)ctx->options.coarse_direct ? all : 0;
    double fill = ctx->grid.dim == 2 ? 2 * k * log2(2 + direct / 16) : 2 * k * cbrt(direct);
    double levels = direct > 0 ? 0 : k * ctx->grid.count * 8 * row * (ctx->grid.dim == 2 ? 7 : 8);
    dd_grid whole = dd_grid_coarsen(&ctx->grid, (int[3]){1, 1, 1});
    return levels + (whole.count > 0 ? 8 * direct * (row + fill * (ctx->options.symmetry == DD_GENERAL ? 2 : 1)) : 0);
}

void dd_driver_estimate(dd_driver *driver)
{
    const dd_context *ctx = &driver->ctx;
    const dd_grid *grid = &ctx->grid;
    dd_result *result = &driver->result;
    result->dim = grid->dim;
    result->subdomains = dd_box_size(&grid->subdomains);
    result->unknowns = count_unknowns(ctx);
    for (int d = 0; d < 3; d++) {
        result->cells[d] = grid->cells.hi[d];
        result->grid[d] = grid->subdomains.hi[d];
        result->block_low[d] = grid->mine.lo[d];
        result->block_high[d] = grid->mine.hi[d];
    }
    double count = (double)dd_box_size(&grid->mine), mean = 0, once = 0;
    int samples = (int)fmin(SAMPLES, count);
    for (int k = 0; k < samples; k++) {
        int index[3];
        double own, shared;
        dd_box_at(&grid->mine, (dd_global)(count * (k + 0.5) / samples), index);

        size_subdomain(ctx, index, &own, &shared);
        mean += own / samples;
        once += shared / samples;
    }
    result->estimated_bytes = program_bytes + count * mean + once + size_coarse(ctx);
}
