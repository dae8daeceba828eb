#include "mesh/border.h"

#include "base/memory.h"

void dd_border_create(dd_border *border, const dd_matrix *matrix, dd_extent inside)
{
    *border = (dd_border){.matrix = matrix};
    DD_NEW(border->shape, matrix->shapes);
    for (int k = 0; k < matrix->shapes; k++) {
        struct dd_border_shape *shape = &border->shape[k];
        bool *unknown = dd_matrix_flags(matrix, k, matrix->rows), *inner = dd_matrix_flags(matrix, k, inside);
        DD_NEW_UNSET(shape->datum, matrix->shape[k].n);
        DD_NEW_UNSET(shape->column, matrix->shape[k].n);
        for (dd_local i = 0; i < matrix->shape[k].n; i++) {
            shape->datum[i] = unknown[i] && !inner[i] ? shape->count : -1;
            if (shape->datum[i] >= 0)
                shape->column[shape->count++] = i;
        }
        dd_free(unknown);
        dd_free(inner);
    }
    for (int s = 0; s < matrix->count; s++)
        dd_space_append(&border->space, dd_border_of(border, s)->count);
}

void dd_border_free(dd_border *border)
{
    for (int k = 0; k < border->matrix->shapes; k++) {
        dd_free(border->shape[k].column);
        dd_free(border->shape[k].datum);
    }
    dd_free(border->shape);
    dd_space_free(&border->space);
}

void dd_border_get(const dd_border *border, int s, const double *x, double *data)
{
    const struct dd_border_shape *shape = dd_border_of(border, s);
    for (dd_local k = 0; k < shape->count; k++)
        data[k] = x[shape->column[k]];
}

void dd_border_put(const dd_border *border, int s, const double *data, double *x)
{
    const struct dd_border_shape *shape = dd_border_of(border, s);
    for (dd_local k = 0; k < shape->count; k++)
        x[shape->column[k]] = data[k];
}

void dd_border_runs(const dd_border *border, int s, dd_box points, dd_runs *runs)
{
    const dd_local *datum = dd_border_of(border, s)->datum;
    dd_runs columns = {0};
    dd_runs_add_box(&columns, border->matrix->part[s].columns, points, 0);
    for (int r = 0; r < columns.count; r++)
        for (dd_local i = columns.run[r].first; i < columns.run[r].first + columns.run[r].length; i++)
            dd_runs_add(runs, datum[i], datum[i] >= 0);
    dd_free(columns.run);
}
