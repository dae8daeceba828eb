/* The problem's data at points of the mesh, checked as they are computed. */
#include "fem/tile.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

static double coordinate_of(const dd_tile *tile, int d, int cell, double xi)
{
    double position = fabs(cell + xi), end = tile->domain.hi[d];
    return dd_coordinate(tile->model, tile->refinement, d, position > end ? 2 * end - position : position);
}

void dd_tile_fault(const dd_tile *tile, int k, const double xi[3], dd_status status, const char *key, const char *what)
{
    int cell[3], length = 0;
    char where[160];
    dd_box_at(&tile->cells, k, cell);
    for (int d = 0; d < DD_MIN(tile->dim, 3); d++)
        length += snprintf(where + length, sizeof where - length, "%s%c = %.6g", d ? ", " : "", "xyz"[d],
                           coordinate_of(tile, d, cell[d], xi[d]));
    if (tile->model->problem->parabolic)
        snprintf(where + length, sizeof where - length, ", t = %.6g", tile->model->time);
    struct dd_fault *fault = tile->model->fault;
#pragma omp critical(dd_fault)
    if (fault->error.status == DD_OK || tile->s < fault->subdomain) {
        *fault = (struct dd_fault){.subdomain = tile->s};
        dd_fail(&fault->error, status, "%s at %s: %s", key, where, what);
    }
}

DD_VECTORISED_VALUE(int, dd_first_outside, (const double *values, int count, double lowest), (values, count, lowest))
{
    int outside = 0;
    for (int k = 0; k < count; k++)
        outside |= !(values[k] >= lowest) | !(values[k] < INFINITY);
    for (int k = 0; outside && k < count; k++)
        if (!(values[k] >= lowest && values[k] < INFINITY))
            return k;
    return -1;
}

dd_lanes *dd_sample(dd_tile *tile, const dd_datum *datum, int points, const double (*xi)[3])
{
    int padded = tile->chunks * DD_LANES, n[3];
    double *samples = dd_tile_take(tile, (size_t)points * padded, sizeof *samples), *axis[3];
    unsigned uses = dd_formula_uses(datum->formula);
    size_t used = tile->used;
    for (int d = 0; d < 3; d++) {
        n[d] = dd_box_side(&tile->cells, d);
        axis[d] = dd_tile_take(tile, n[d], sizeof *axis[d]);
    }
    for (int q = 0; q < points; q++) {
        double *values = samples + q * padded;
        for (int d = 0; d < 3; d++)
            for (int i = 0; i < n[d] && (q == 0 || xi[q][d] != xi[q - 1][d]); i++)
                axis[d][i] = uses >> d & 1 ? coordinate_of(tile, d, tile->cells.lo[d] + i, xi[q][d]) : 0;
        dd_formula_on_grid(datum->formula, n, (const double *const *)axis, tile->model->time, values);
        int bad = dd_first_outside(values, tile->count, -DBL_MAX);
        if (bad >= 0 && datum->key)
            dd_tile_fault(tile, bad, xi[q], DD_BAD_INPUT, datum->key,
                          isnan(values[bad]) ? "the formula, or a derivative that is needed, is NaN (not a number)"
                                             : "the formula, or a derivative that is needed, is infinite");
        for (int k = tile->count; k < padded; k++)
            values[k] = values[k - 1];
    }
    tile->used = used;
    return (dd_lanes *)samples;
}

dd_velocity dd_sample_velocity(dd_tile *tile, int points, const double (*xi)[3])
{
    dd_velocity velocity = {{NULL}};
    for (int d = 0; d < tile->dim; d++)
        if (!dd_formula_is_zero(tile->model->problem->velocity[d].formula))
            velocity.along[d] = dd_sample(tile, &tile->model->problem->velocity[d], points, xi);
    return velocity;
}

void dd_model_check_data(const dd_model *model)
{
    const dd_problem *problem = model->problem;
    if (!problem->has_exact)
        return; /* assembly meets all other data, and comes first */
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->layout.grid->count; s++) {
        dd_tile tile = dd_tile_open(model, s);
        const double(*xi)[3] = model->fe.element[0].errors.rule.xi;
        for (dd_tile_begin(&tile, dd_layout_cells(&model->layout, tile.index, 0), 1); dd_tile_next(&tile);)
            dd_sample(&tile, &problem->exact, 1, xi);
    }
}
