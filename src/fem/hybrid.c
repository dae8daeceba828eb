/* The hybrid elements rt0 and iph. The dense system of an element has its functions first, then its traces, and its
 * load as a last column; Gauss elimination of the functions leaves the system for the traces. */
#include "fem/forms.h"

#include <math.h>
#include <string.h>

typedef struct {
    dd_assembly *assembly;
    dd_tile *tile;
    const dd_element *element;
    int inner, size;  /* functions; functions and traces */
    dd_lanes *system; /* [size][size + 1] */
    dd_cell_data cell;
    dd_tensor trace_diffusion[4], centre, across[4]; /* iph: K on each facet, and at the centroids on both sides */
    dd_facet_geometry geometry[4];
    dd_integrand *facet_integrand;
    const dd_local *trace_columns;
} hybrid;

static dd_lanes *entry(const hybrid *element, int i, int j)
{
    return &element->system[i * (element->size + 1) + j];
}

static dd_element_block block_at(const hybrid *element, int i, int j, bool load)
{
    return (dd_element_block){entry(element, i, j), load ? entry(element, i, element->size) : NULL, element->size + 1};
}

/* Replaces K in an integrand by its inverse, scaled for the table's fluxes. */
DD_INLINE void invert_diffusion(const dd_tile *tile, dd_integrand *at)
{
    dd_lanes k[3][3], cofactor[3][3];
    for (int d = 0; d < 3; d++)
        for (int e = 0; e < 3; e++)
            k[d][e] = at->c[1 + d][1 + e] + (double)(d == e && d >= tile->dim);
    for (int d = 0; d < 3; d++)
        for (int e = 0; e < 3; e++)
            cofactor[d][e] = k[(d + 1) % 3][(e + 1) % 3] * k[(d + 2) % 3][(e + 2) % 3] -
                             k[(d + 1) % 3][(e + 2) % 3] * k[(d + 2) % 3][(e + 1) % 3];
    dd_lanes reciprocal = 1 / (k[0][0] * cofactor[0][0] + k[0][1] * cofactor[0][1] + k[0][2] * cofactor[0][2]);
    for (int d = 0; d < tile->dim; d++)
        for (int e = 0; e < tile->dim; e++)
            at->c[1 + d][1 + e] = cofactor[d][e] * reciprocal * (dd_flux_scale(tile, d) * dd_flux_scale(tile, e));
}

/* With q_a the flux out through facet a:  sum q + (int c) p = int f,   M q - p + x = 0,   and -q for the traces x. */
DD_INLINE void darcy_system(hybrid *element)
{
    const dd_lanes one = (dd_lanes){0} + 1;
    for (int q = 0; q < element->cell.table->rule.points; q++)
        invert_diffusion(element->tile, &element->cell.integrand[q]);
    for (int a = 0; a < element->tile->fe->facets; a++) {
        *entry(element, 0, 1 + a) = *entry(element, 1 + a, element->inner + a) = one;
        *entry(element, 1 + a, 0) = *entry(element, element->inner + a, 1 + a) = -one;
    }
}

/* mu = alpha k^2 kappa / h, with kappa the larger |K| of the two centroids; it is kept for the Robin terms. */
static void facet_penalty(hybrid *element, int f, int chunk, dd_lanes *mu)
{
    dd_tile *tile = element->tile;
    const dd_finite_element *fe = tile->fe;
    int side = element->element->facet[f].side, k = fe->degree;
    bool near_boundary = side >= 0 && dd_box_touches(&tile->cells, &tile->domain, side);
    dd_lanes across;
    dd_largest_eigenvalue(tile, &element->centre, chunk, mu);
    dd_largest_eigenvalue(tile, &element->across[f], chunk, &across);
    for (int lane = 0; lane < dd_tile_lanes(tile, chunk) && near_boundary; lane++) {
        int cell[3];
        dd_box_at(&tile->cells, chunk * DD_LANES + lane, cell);
        dd_box alone = dd_box_of(cell);
        across[lane] = dd_box_touches(&alone, &tile->domain, side) ? 0 : across[lane];
    }
    double *kept = dd_block(&tile->model->space, tile->model->penalty, tile->s);
    for (int lane = 0; lane < DD_LANES; lane++) {
        (*mu)[lane] = DD_MAX((*mu)[lane], across[lane]) * element->assembly->form->penalty * k * k / tile->shortest;
        for (int i = f * fe->modes; i < (f + 1) * fe->modes && lane < dd_tile_lanes(tile, chunk); i++)
            kept[element->trace_columns[(i * tile->chunks + chunk) * DD_LANES + lane]] = (*mu)[lane];
    }
}

/* mu (u - x) (v - y) - (K grad u . n) (v - y) - (K grad v . n) (u - x), for traces x and y. */
DD_INLINE void penalty_system(hybrid *element, int f, int chunk)
{
    dd_tile *tile = element->tile;
    const dd_table *table = &element->element->facet[f].table, *trace = &tile->fe->trace;
    int first = element->inner + f * trace->functions;
    double area = element->geometry[f].area;
    dd_lanes mu, m[3];
    facet_penalty(element, f, chunk, &mu);
    for (int q = 0; q < table->rule.points; q++) {
        dd_conormal(&element->trace_diffusion[f], element->geometry[f].normal, q * tile->chunks + chunk, m);
        dd_penalty_terms(&element->facet_integrand[q], &mu, m, -1, -1);
    }
    dd_integrate(tile, area, element->facet_integrand, table, table, block_at(element, 0, 0, false));
    dd_integrate(tile, -area, element->facet_integrand, table, trace, block_at(element, 0, first, false));
    for (int j = first; j < first + trace->functions; j++) {
        *entry(element, j, j) = mu * area;
        for (int i = 0; i < element->inner; i++)
            *entry(element, j, i) = *entry(element, i, j);
    }
}

/* From the last function to the first, so that rt0's pressure has a pivot by its turn. Works on rows [0, rows). */
DD_INLINE void eliminate(hybrid *element, int chunk, int rows)
{
    int first_wanted =
        element->assembly->values ? element->inner : element->size; /* of the columns in the traces' rows */
    int updates = 0;
    for (int k = element->inner - 1; k >= 0; k--) {
        const dd_lanes *pivot_row = entry(element, k, 0);
        for (int lane = 0; lane < dd_tile_lanes(element->tile, chunk); lane++)
            if (!(pivot_row[k][lane] > 0))
                dd_tile_fault(element->tile, chunk * DD_LANES + lane, element->element->centroid, DD_NOT_CONVERGED,
                              "singular local problem", "the matrix of a simplex is not positive definite");
        dd_lanes reciprocal = 1 / pivot_row[k];
        for (int i = k ? 0 : element->inner; i < rows; i = i + 1 == k ? element->inner : i + 1) {
            dd_lanes *row = entry(element, i, 0), multiplier = row[k] * reciprocal;
            int first = i < k ? element->inner : first_wanted;
            updates += k + element->size + 1 - first;
            for (int j = 0; j < k; j++)
                row[j] -= multiplier * pivot_row[j];
            for (int j = first; j <= element->size; j++)
                row[j] -= multiplier * pivot_row[j];
        }
    }
    element->tile->flops += 2.0 * updates * dd_tile_lanes(element->tile, chunk);
}

/* Solves for the functions, given the traces (or none), and stores them in the solution. */
DD_INLINE void substitute(hybrid *element, int chunk, const dd_lanes *traces, dd_lanes *x)
{
    dd_tile *tile = element->tile;
    for (int k = 0; k < element->inner; k++) {
        const dd_lanes *row = entry(element, k, 0);
        x[k] = row[element->size];
        for (int j = 0; j < k; j++)
            x[k] -= row[j] * x[j];
        for (int j = element->inner; j < element->size && traces; j++)
            x[k] -= row[j] * traces[(j - element->inner) * tile->chunks + chunk];
        x[k] /= row[k];
    }
    double *solution = dd_block(&tile->model->space, tile->model->solution, tile->s);
    int cell[3];
    dd_box_at(&tile->cells, chunk * DD_LANES, cell);
    for (int lane = 0; lane < dd_tile_lanes(tile, chunk); lane++, dd_box_advance(&tile->cells, cell)) {
        double *stored = solution + dd_inner_start(tile, cell, (int)(element->element - tile->fe->element));
        for (int k = 0; k < element->inner; k++)
            stored[k] = x[k][lane];
    }
}

static DD_VECTORISED(solve_chunk, (hybrid * element, int chunk, const dd_lanes *traces), (element, chunk, traces))
{
    dd_tile *tile = element->tile;
    bool darcy = tile->fe->kind == DD_RT0;
    dd_cell_integrand(element->assembly, &element->cell, chunk);
    if (darcy)
        darcy_system(element);
    dd_integrate(tile, tile->volume, element->cell.integrand, element->cell.table, element->cell.table,
                 block_at(element, 0, 0, true));
    for (int f = 0; f < tile->fe->facets && element->trace_columns; f++)
        penalty_system(element, f, chunk);
    dd_lanes storage = *entry(element, 0, 0), defect = *entry(element, 0, element->size), x[DD_MOST_FUNCTIONS] = {{0}};
    eliminate(element, chunk, traces ? element->inner : element->size);
    if (!traces)
        return;
    substitute(element, chunk, traces, x);
    for (int k = 0; k < element->inner && darcy; k++) /* int f - int c p - sum q */
        defect -= k == 0 ? storage * x[0] : x[k] * 1;
    for (int lane = 0; lane < dd_tile_lanes(tile, chunk) && darcy; lane++)
        tile->model->defect[tile->s] = fmax(tile->model->defect[tile->s], fabs(defect[lane]));
}

/* The L2 projection of the initial value. rt0's fluxes get the identity, and so zeros. */
static void project(hybrid *element)
{
    dd_tile *tile = element->tile;
    const dd_table *table = &element->element->forms;
    const dd_lanes *initial = dd_sample(tile, &tile->model->problem->initial, table->rule.points, table->rule.xi);
    dd_integrand *integrand = dd_zero_integrand(tile, table->rule.points);
    dd_lanes x[DD_MOST_FUNCTIONS];
    for (int chunk = 0; chunk < tile->chunks; chunk++) {
        memset(element->system, 0, element->size * (element->size + 1) * sizeof *element->system);
        for (int q = 0; q < table->rule.points; q++) {
            integrand[q].c[0][0] = (dd_lanes){0} + 1;
            integrand[q].load[0] = initial[q * tile->chunks + chunk];
        }
        dd_integrate(tile, 1, integrand, table, table, block_at(element, 0, 0, true));
        for (int k = 1; k < element->inner && tile->fe->kind == DD_RT0; k++)
            *entry(element, k, k) += 1;
        eliminate(element, chunk, element->inner);
        substitute(element, chunk, NULL, x);
    }
}

static void sample_facets(hybrid *element)
{
    dd_tile *tile = element->tile;
    const dd_finite_element *fe = tile->fe;
    element->centre = dd_sample_diffusion(tile, 1, &element->element->centroid);
    element->facet_integrand = dd_zero_integrand(tile, fe->trace.rule.points);
    element->trace_columns = dd_tile_columns(tile, fe->unknowns, element->element->place);
    for (int f = 0; f < fe->facets; f++) {
        const dd_facet *facet = &element->element->facet[f];
        double centroid[1][3];
        for (int d = 0; d < 3; d++)
            centroid[0][d] = fe->element[facet->element].centroid[d] + facet->step[d];
        element->across[f] = dd_sample_diffusion(tile, 1, centroid);
        element->trace_diffusion[f] = dd_sample_trace_diffusion(tile, element->element, facet, false);
        element->geometry[f] = dd_facet_measure(tile, facet);
    }
}

void dd_hybrid_elements(dd_assembly *assembly, int element, dd_hybrid_pass pass)
{
    dd_tile *tile = &assembly->tile;
    const dd_finite_element *fe = tile->fe;
    hybrid work = {assembly, tile, &fe->element[element], fe->functions, .size = fe->functions + fe->unknowns};
    const dd_place *places = work.element->place;
    size_t entries = (size_t)work.size * (work.size + 1);
    for (dd_tile_begin(tile, assembly->cells, work.element->forms.rule.points); dd_tile_next(tile);) {
        work.system = dd_tile_take(tile, entries, sizeof *work.system);
        if (pass == DD_PROJECT) {
            project(&work);
            continue;
        }
        work.cell = dd_cell_sample(assembly, element);
        if (fe->kind == DD_IPH)
            sample_facets(&work);
        dd_target target = dd_target_of(assembly, fe->unknowns, places, places, true, true);
        const dd_lanes *traces =
            pass == DD_RECOVER ? dd_tile_gather(tile, tile->model->solution, fe->unknowns, places) : NULL;
        for (int chunk = 0; chunk < tile->chunks; chunk++) {
            memset(work.system, 0, entries * sizeof *work.system);
            solve_chunk(&work, chunk, traces);
            if (pass == DD_CONDENSE)
                dd_add_block(assembly, &target, chunk, block_at(&work, work.inner, work.inner, true));
        }
    }
}
