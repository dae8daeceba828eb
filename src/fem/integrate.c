/* Element matrices: their integration, and their sum into the stencil. */
#include "fem/forms.h"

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
                c[a][b] = integrand[q].c[a][b] * (weight * scale[a] * scale[b]); /* w C, for derivatives by xi */
        for (int j = block.load ? -1 : 0; j < (block.matrix ? trial->functions : 0); j++) { /* -1 is the load */
            for (int a = 0; a < terms; a++) {
                if (j < 0) {
                    paired[a] = integrand[q].load[a] * (weight * scale[a]);
                    continue;
                }
                const double *u = trial->jet[q * trial->functions + j];
                paired[a] = c[a][0] * u[0];
                for (int b = 1; b < terms; b++)
                    paired[a] += c[a][b] * u[b]; /* w C (u_j, grad u_j) */
            }
            dd_lanes *column = j < 0 ? block.load : block.matrix + j;
            for (int i = 0; i < tests; i++) {
                dd_lanes sum = column[i * block.stride];
                for (int a = 0; a < terms; a++)
                    sum += paired[a] * v[i][a]; /* A_ij += (v_i, grad v_i) . that */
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
