/* Integration of dense blocks, their sum into the stencil, and the passes over all subdomains. */
#include "fem/forms.h"

#include "base/memory.h"
#include "probe/region.h"

#include <math.h>
#include <string.h>

DD_INLINE void integrate_terms(int terms, int tests, const dd_tile *tile, double measure, const dd_integrand *integrand,
                               const dd_table *test, const dd_table *trial, dd_element_block block)
{
    const double scale[4] = {1, 1 / tile->h[0], 1 / tile->h[1], 1 / tile->h[2]};
    for (int q = 0; q < test->rule.points; q++) {
        const dd_jet *v = &test->jet[q * tests];
        double weight = measure * test->rule.weight[q];
        dd_lanes c[4][4], paired[4];
        for (int a = 0; a < terms; a++)
            for (int b = 0; b < terms; b++)
                c[a][b] = integrand[q].c[a][b] * (weight * scale[a] * scale[b]);
        for (int j = block.load ? -1 : 0; j < (block.matrix ? trial->functions : 0); j++) { /* -1 is the load */
            for (int a = 0; a < terms; a++) {
                if (j < 0) {
                    paired[a] = integrand[q].load[a] * (weight * scale[a]);
                    continue;
                }
                const double *u = trial->jet[q * trial->functions + j];
                paired[a] = c[a][0] * u[0];
                for (int b = 1; b < terms; b++)
                    paired[a] += c[a][b] * u[b];
            }
            dd_lanes *column = j < 0 ? block.load : block.matrix + j;
            for (int i = 0; i < tests; i++) {
                dd_lanes sum = column[i * block.stride];
                for (int a = 0; a < terms; a++)
                    sum += paired[a] * v[i][a];
                column[i * block.stride] = sum;
            }
        }
    }
}

static DD_VECTORISED(integrate,
                     (const dd_tile *tile, double measure, const dd_integrand *integrand, const dd_table *test,
                      const dd_table *trial, dd_element_block block),
                     (tile, measure, integrand, test, trial, block))
{
    if (tile->dim == 2)
        integrate_terms(3, test->functions, tile, measure, integrand, test, trial, block);
    else
        integrate_terms(4, test->functions, tile, measure, integrand, test, trial, block);
}

void dd_integrate(dd_tile *tile, double measure, const dd_integrand *integrand, const dd_table *test,
                  const dd_table *trial, dd_element_block block)
{
    double terms = 1 + tile->dim, tests = test->functions, trials = block.matrix ? trial->functions : 0;
    double per_point = terms * (terms * (1 + 2 * trials) + 2 * tests * (trials + (block.load != NULL)));
    tile->flops += per_point * test->rule.points * tile->count / tile->chunks;
    integrate(tile, measure, integrand, test, trial, block);
}

dd_integrand *dd_zero_integrand(dd_tile *tile, int points)
{
    return memset(dd_tile_take(tile, points, sizeof(dd_integrand)), 0, points * sizeof(dd_integrand));
}

void dd_places_of(const dd_finite_element *fe, const dd_element *element, const dd_facet *across, dd_place *places)
{
    for (int i = 0; i < fe->unknowns; i++) {
        places[i] = (across ? &fe->element[across->element] : element)->place[i];
        for (int d = 0; d < 3 && across; d++)
            places[i].step[d] += across->step[d];
    }
}

dd_target dd_target_of(dd_assembly *assembly, int rows, const dd_place *test, const dd_place *trial, bool matrix,
                       bool load)
{
    dd_tile *tile = &assembly->tile;
    dd_target target = {.rows = rows, .columns = matrix && assembly->values ? rows : 0};
    target.row = dd_tile_columns(tile, rows, test);
    target.position = dd_tile_take(tile, (size_t)rows * target.columns, sizeof *target.position);
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < target.columns; j++)
            target.position[i * rows + j] = dd_stencil_find(&tile->model->stencil, test[i], trial[j]);
    int stride = target.columns + 1;
    dd_lanes *block = target.storage =
        memset(dd_tile_take(tile, (size_t)rows * stride, sizeof *block), 0, rows * stride * sizeof *block);
    target.block = (dd_element_block){target.columns ? block : NULL,
                                      load && assembly->load ? block + target.columns : NULL, stride};
    return target;
}

void dd_add_block(const dd_assembly *assembly, const dd_target *target, int chunk, dd_element_block block)
{
    const dd_tile *tile = &assembly->tile;
    const dd_global *start = dd_pattern_of(&tile->model->matrix, tile->s)->start;
    int lanes = dd_tile_lanes(tile, chunk), columns = target->columns;
    for (int i = 0; i < target->rows; i++) {
        const dd_local *row = &target->row[(i * tile->chunks + chunk) * DD_LANES];
        const int *position = &target->position[i * columns];
        for (int lane = 0; lane < lanes; lane++) {
            if (start[row[lane]] == start[row[lane] + 1])
                continue;
            for (int j = 0; j < columns; j++)
                assembly->values[start[row[lane]] + position[j]] += block.matrix[i * block.stride + j][lane];
            if (block.load)
                assembly->load[row[lane]] += block.load[i * block.stride][lane];
        }
    }
}

void dd_add_target(const dd_assembly *assembly, const dd_target *target, int chunk)
{
    dd_add_block(assembly, target, chunk, target->block);
    memset(target->storage, 0, target->rows * target->block.stride * sizeof(dd_lanes));
}

/* The cells that add to a subdomain's rows, and whose unknowns are all among its columns. */
static dd_box cells_of_rows(const dd_tile *tile)
{
    const dd_model *model = tile->model;
    dd_box rows = dd_layout_points(&model->layout, tile->index, model->matrix.rows);
    dd_box columns = model->matrix.subdomain[tile->s].columns.points;
    int inside = (1 << tile->dim) - 1, touch = tile->fe->kind != DD_DG;
    for (int d = 0; d < tile->dim; d++) {
        rows.lo[d] = DD_MAX(rows.lo[d] - touch, columns.lo[d] + touch);
        rows.hi[d] = DD_MIN(rows.hi[d] + touch, columns.hi[d] - touch);
    }
    return dd_cells_of_kind(rows, inside);
}

static void assemble(dd_assembly *assembly)
{
    const dd_model *model = assembly->tile.model;
    int s = assembly->tile.s;
    if (assembly->values)
        memset(assembly->values, 0, dd_space_length(&model->matrix.entries, s) * sizeof(double));
    if (assembly->load)
        memset(assembly->load, 0, dd_space_length(&model->space, s) * sizeof(double));
    for (int element = 0; element < model->fe.elements; element++) {
        if (model->fe.hybrid)
            dd_hybrid_elements(assembly, element, DD_CONDENSE);
        else
            dd_assemble_cells(assembly, element);
        for (int facet = 0; facet < model->fe.facets; facet++)
            dd_assemble_facet(assembly, element, facet);
    }
    dd_global written = (assembly->values ? dd_space_length(&model->matrix.entries, s) : 0) +
                        (assembly->load ? dd_space_length(&model->space, s) : 0);
    dd_count_work(round(assembly->tile.flops), 16.0 * (double)written);
}

void dd_model_assemble(dd_model *model, bool matrix_too)
{
    dd_region_begin(DD_REGION_ASSEMBLE);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        double *values = dd_values_of(&model->matrix, s), *load = dd_block(&model->space, model->load, s);
        dd_assembly assembly = {dd_tile_open(model, s), &model->form, .values = matrix_too ? values : NULL, load};
        assembly.cells = cells_of_rows(&assembly.tile);
        if (matrix_too)
            *(assembly.survey = &model->surveys[s]) = dd_survey_empty();
        assemble(&assembly);

        /* F -= A g, with the solution's block lent to hold g and zeros. */
        double *g = dd_block(&model->space, model->solution, s);
        memset(g, 0, dd_space_length(&model->space, s) * sizeof *g);
        if (dd_impose_dirichlet(&assembly.tile, g))
            dd_rows_multiply(&dd_pattern_of(&model->matrix, s)->rows, values, -1, g, load);
    }
    dd_region_end(DD_REGION_ASSEMBLE);
}

void dd_model_assemble_form(const dd_model *model, const dd_form *form, int overlap, double *values)
{
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        dd_assembly assembly = {dd_tile_open(model, s), form, .values = dd_block(&model->matrix.entries, values, s)};
        assembly.cells = dd_layout_cells(&model->layout, assembly.tile.index, overlap);
        assemble(&assembly);
    }
}
