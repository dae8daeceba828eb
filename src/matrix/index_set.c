#include "matrix/index_set.h"

#include "base/memory.h"

void dd_border_create(dd_border *border, const dd_matrix *matrix, dd_extent inside)
{
    *border = (dd_border){.matrix = matrix};
    DD_NEW(border->pattern, matrix->patterns);
    for (int k = 0; k < matrix->patterns; k++) {
        struct dd_border_pattern *pattern = &border->pattern[k];
        bool *unknown = dd_matrix_flags(matrix, k, matrix->rows), *inner = dd_matrix_flags(matrix, k, inside);
        DD_NEW_UNSET(pattern->datum, matrix->pattern[k].n);
        DD_NEW_UNSET(pattern->column, matrix->pattern[k].n);
        for (dd_local i = 0; i < matrix->pattern[k].n; i++) {
            pattern->datum[i] = unknown[i] && !inner[i] ? pattern->count : -1;
            if (pattern->datum[i] >= 0)
                pattern->column[pattern->count++] = i;
        }
        dd_free(unknown);
        dd_free(inner);
    }
    for (int s = 0; s < matrix->count; s++)
        dd_space_append(&border->space, dd_border_of(border, s)->count);
}

void dd_border_free(dd_border *border)
{
    for (int k = 0; k < border->matrix->patterns; k++) {
        dd_free(border->pattern[k].column);
        dd_free(border->pattern[k].datum);
    }
    dd_free(border->pattern);
    dd_space_free(&border->space);
}

void dd_border_get(const dd_border *border, int s, const double *x, double *data)
{
    const struct dd_border_pattern *pattern = dd_border_of(border, s);
    for (dd_local k = 0; k < pattern->count; k++)
        data[k] = x[pattern->column[k]];
}

void dd_border_put(const dd_border *border, int s, const double *data, double *x)
{
    const struct dd_border_pattern *pattern = dd_border_of(border, s);
    for (dd_local k = 0; k < pattern->count; k++)
        x[pattern->column[k]] = data[k];
}

void dd_border_runs(const dd_border *border, int s, dd_box points, dd_runs *runs)
{
    const dd_local *datum = dd_border_of(border, s)->datum;
    dd_runs columns = {0};
    dd_runs_add_box(&columns, border->matrix->subdomain[s].columns, points, 0);
    for (int r = 0; r < columns.count; r++)
        for (dd_local i = columns.run[r].first; i < columns.run[r].first + columns.run[r].length; i++)
            dd_runs_add(runs, datum[i], datum[i] >= 0);
    dd_free(columns.run);
}
