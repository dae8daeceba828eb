/* The sizes of a run and its memory, from a few of the rank's subdomains: nothing of the mesh's size is touched. */
#include "run.h"

#include "base/memory.h"
#include "base/threads.h"
#include "comm/world.h"
#include "probe/node.h"

#include <math.h>
#include <string.h>

enum { SAMPLES = 7, ANALYSED = 12000 }; /* subdomains that stand for the rest; the most unknowns that are ordered */

static const double program_bytes = DD_SIMULATED ? 0 : 20e6; /* with its libraries, MPI above all */

/* Points of a subdomain, in doubles since nothing has yet shown that they can be numbered. */
static double count_in(const dd_run *run, const int index[3], dd_extent extent)
{
    return dd_count_unknowns(run->model.layout.slots, dd_layout_unknowns(&run->model.layout, index, extent));
}

/* Where each subdomain has nodes of its own. Subdomains of one refinement r and width w have k r w + 1 along an axis.
 */
static dd_global count_broken(const dd_run *run)
{
    const dd_layout *layout = &run->model.layout;
    dd_global count = 1;
    if (layout->refinements > 1) {
        count = 0;
        DD_FOR_BOX (index, run->grid.mine)
            count += (dd_global)count_in(run, index, DD_CLOSED);
        return dd_world_total(count);
    }
    int along = run->model.element.degree * dd_layout_refinement(layout, run->grid.mine.lo);
    for (int d = 0; d < run->grid.dim; d++)
        count *= (dd_global)along * run->grid.cells.hi[d] + run->grid.subdomains.hi[d];
    return count;
}

static dd_global count_unknowns(const dd_run *run)
{
    const dd_element *element = &run->model.element;
    dd_global pieces = dd_box_size(&run->grid.cells) * element->pieces;
    if (run->broken)
        return count_broken(run);
    if (element->kind == DD_IPH)
        return pieces * element->functions;
    dd_layout counted = run->model.layout;
    if (element->kind == DD_RT0) /* pressures, and the fluxes that are not given */
        memcpy(counted.eliminated, run->problem.neumann_side, sizeof counted.eliminated);
    return (dd_global)dd_count_unknowns(counted.slots, dd_layout_domain(&counted, 1)) +
           (element->kind == DD_RT0 ? pieces : 0);
}

typedef struct {
    double factors, work; /* bytes of one subdomain; of each thread */
    int batch;
} factor_size;

/* A large subdomain is analysed in miniature, and scaled by the laws of fill: n log n and n^(4/3), or a band's. */
static factor_size size_factors(const dd_run *run, dd_box points)
{
    const dd_slots *slots = run->model.layout.slots;
    double n = dd_count_unknowns(slots, points);
    dd_box small = points;
    for (int d = 0; d < run->grid.dim; d++) {
        small.lo[d] = points.lo[d] % 2;
        small.hi[d] = small.lo[d] + dd_box_side(&points, d);
    }
    while (dd_count_unknowns(slots, small) > ANALYSED) {
        int *longest = &small.hi[small.hi[1] > small.hi[0]];
        longest = small.hi[2] > *longest ? &small.hi[2] : longest;
        *longest -= 2 * DD_MAX(1, *longest / 32);
    }
    double analysed = fmax(1, dd_count_unknowns(slots, small)), growth = fmax(1, n / analysed), dim = run->grid.dim;
    dd_solving solving = run->solving;
    if (growth > 1 && solving.local == DD_LOCAL_AUTO)
        solving.local = DD_LOCAL_SPARSE;
    dd_global copies = dd_box_size(&run->grid.subdomains) / dd_order_stages(run->order, &run->grid);
    dd_costs costs = dd_solver_costs(&run->model.stencil, small, growth > 1 ? 1 : DD_MAX(1, copies), &solving);
    double fill = costs.solver == DD_LOCAL_BAND ? pow(growth, 1 - 1 / dim)
                  : dim == 2                    ? 1 + log2(growth) / 9
                                                : pow(growth, 0.37);
    return (factor_size){(double)costs.factor_bytes / costs.batch * growth * fill,
                         (double)costs.factor_work_bytes * pow(growth, 2 - 2 / dim), costs.batch};
}

static double krylov_vectors(const dd_run *run)
{
    const int *parts = run->grid.subdomains.hi;
    double expected = run->two_level ? 20 : 10 + 4 * (parts[0] + parts[1] + parts[2]);
    return run->acceleration != DD_GMRES ? 0
                                         : 1 + fmin(expected, fmin(run->krylov.restart, (double)run->monitor.limit));
}

/* Bytes that stay with one subdomain, and bytes that each shape, or each thread, needs once. */
static void size_subdomain(const dd_run *run, const int index[3], double *own, double *once)
{
    const dd_footprint *keeps = &run->footprint;
    const dd_model *model = &run->model;
    const dd_stencil *stencil = &model->stencil;
    dd_extent columns = dd_extent_grow(run->rows, run->halo ? stencil->reach : 0);
    dd_box core = dd_layout_cells(&model->layout, index, 0);
    double entries = count_in(run, index, run->rows) * stencil->start[stencil->slots->count] / stencil->slots->count;
    double n = count_in(run, index, columns), closed = count_in(run, index, DD_CLOSED);
    double block =
        n + (model->element.hybrid ? (double)dd_box_size(&core) * model->element.pieces * model->element.functions : 0);
    double interface =
        closed - count_in(run, index, model->element.kind == DD_DG ? (dd_extent){-2, -2, false} : DD_INTERIOR);
    if (model->element.kind == DD_DG) /* of a cell's simplices, those with a facet on one side */
        interface /= run->grid.dim;
    if (run->halo) /* the subdomains of a global matrix share out their interfaces */
        interface *= count_in(run, index, DD_OWNED) / fmax(closed, 1);
    double basis = keeps->krylov_layers > 0 ? keeps->krylov_layers * interface : closed;
    double rim = run->halo || run->broken ? keeps->krylov_layers * interface * entries / fmax(n, 1) : 0;
    double states = (run->halo ? 3 : 6) + (model->element.kind == DD_IPH) + (run->problem.parabolic ? 3 : 0);
    factor_size size = size_factors(run, dd_layout_unknowns(&model->layout, index, run->rows));
    *own = keeps->factorisations * size.factors + (run->grid.dim == 2 ? 1500 : 4000) +
           8 * ((1 + keeps->matrices) * entries + states * block + keeps->vectors * closed +
                keeps->per_interface * interface + krylov_vectors(run) * basis +
                (run->acceleration == DD_GMRES ? rim : 0));
    double shapes = fmin(run->grid.count, pow(3, run->grid.dim));
    *once =
        shapes * (4 * entries + 120 * n +
                  keeps->factorisations * size.factors * (run->grid.count < size.batch / 2 ? 0 : size.batch - 1) / 4) +
        size.work * fmin(dd_threads(), run->grid.count);
}

/* The coarse matrix and its factors, with the same laws of fill. */
static double size_coarse(const dd_run *run)
{
    double k = run->footprint.coarse_functions, all = k * (double)dd_box_size(&run->grid.subdomains);
    double row = k * (run->grid.dim == 2 ? 9 : 27), direct = all <= (double)run->solving.coarse_direct ? all : 0;
    double fill = run->grid.dim == 2 ? 2 * k * log2(2 + direct / 16) : 2 * k * cbrt(direct);
    double levels = direct > 0 ? 0 : k * run->grid.count * 8 * row * (run->grid.dim == 2 ? 7 : 8);
    dd_grid whole = dd_grid_coarsen(&run->grid, (int[3]){1, 1, 1});
    return levels + (whole.count > 0 ? 8 * direct * (row + fill * (run->solving.symmetry == DD_GENERAL ? 2 : 1)) : 0);
}

void dd_job_estimate(dd_job *job)
{
    const dd_run *run = &job->run;
    const dd_grid *grid = &run->grid;
    dd_result *result = &job->result;
    result->dim = grid->dim;
    result->subdomains = dd_box_size(&grid->subdomains);
    result->unknowns = count_unknowns(run);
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

        size_subdomain(run, index, &own, &shared);
        mean += own / samples;
        once += shared / samples;
    }
    result->estimated_bytes = program_bytes + count * mean + once + size_coarse(run);
}
