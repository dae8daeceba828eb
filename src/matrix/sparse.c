#include "matrix/matrix.h"

#include "base/memory.h"
#include "base/simd.h"

void dd_excerpt_choose(dd_excerpt *excerpt, const dd_matrix *matrix, int pattern, const dd_local *target,
                       const bool *columns)
{
    if (!excerpt->matrix) {
        excerpt->matrix = matrix;
        DD_NEW(excerpt->pattern, matrix->patterns);
    }
    const dd_pattern *whole = &matrix->pattern[pattern];
    struct dd_selection *chosen = &excerpt->pattern[pattern];
    dd_rows *rows = &chosen->rows;
    for (dd_local i = 0; i < whole->n; i++) {
        if (target[i] < 0)
            continue;
        dd_global begin = rows->entries, most = begin + whole->start[i + 1] - whole->start[i];
        DD_GROW(rows->column, most);
        DD_GROW(chosen->source, most);
        DD_GROW(rows->row, rows->count + 1);
        dd_global end = excerpt->half ? dd_pattern_diagonal(whole, i) + 1 : whole->start[i + 1];
        for (dd_global k = whole->start[i]; k < end; k++) {
            dd_local j = whole->rows.column[k];
            if (j < whole->n && (!columns || columns[j])) {
                rows->column[rows->entries] = j;
                chosen->source[rows->entries++] = k;
            }
        }
        if (rows->entries > begin)
            rows->row[rows->count++] = (dd_row){begin, (dd_local)(rows->entries - begin), target[i]};
    }
    dd_rows_find_groups(rows);
}

void dd_excerpt_of_boundary(dd_excerpt *excerpt, const dd_matrix *matrix, dd_extent rows, dd_extent inside)
{
    for (int pattern = 0; pattern < matrix->patterns; pattern++) {
        bool *kept = dd_matrix_flags(matrix, pattern, inside),
             *outside = dd_matrix_flags(matrix, pattern, matrix->columns);
        bool *has_row = dd_matrix_flags(matrix, pattern, rows);
        dd_local *target;
        DD_NEW_UNSET(target, matrix->pattern[pattern].n);
        for (dd_local i = 0; i < matrix->pattern[pattern].n; i++) {
            target[i] = has_row[i] ? i : -1;
            outside[i] = outside[i] && !kept[i];
        }
        dd_excerpt_choose(excerpt, matrix, pattern, target, outside);
        DD_FREE_ALL(target, kept, outside, has_row);
    }
}

void dd_excerpt_copy(dd_excerpt *excerpt, const double *values)
{
    const dd_matrix *matrix = excerpt->matrix;
    if (!matrix)
        return;
    if (!excerpt->values) {
        for (int s = 0; s < matrix->count; s++)
            dd_space_append(&excerpt->entries, excerpt->pattern[matrix->subdomain[s].pattern].rows.entries);
        DD_NEW_UNSET(excerpt->values, dd_space_total(&excerpt->entries));
    }
#pragma omp parallel for schedule(static)
    for (int s = 0; s < matrix->count; s++) {
        const struct dd_selection *chosen = &excerpt->pattern[matrix->subdomain[s].pattern];
        const double *from = dd_block(&matrix->entries, values, s);
        dd_global next = DD_MIN(dd_space_length(&matrix->entries, s), 4096); /* a small block's twin in the next */
        double *to = excerpt->values + excerpt->entries.start[s];
        for (dd_global k = 0; k < chosen->rows.entries; k++) {
            dd_prefetch(from, chosen->source[k] + next, 1);
            to[k] = from[chosen->source[k]];
        }
        for (dd_local i = 0; excerpt->half && i < chosen->rows.count; i++)
            to[chosen->rows.row[i].begin + chosen->rows.row[i].length - 1] /= 2;
    }
}

void dd_excerpt_multiply(const dd_excerpt *excerpt, int s, double scale, const double *x, double *y)
{
    const dd_rows *rows = &excerpt->pattern[excerpt->matrix->subdomain[s].pattern].rows;
    dd_rows_multiply(rows, excerpt->values + excerpt->entries.start[s], scale, x, y);
}

void dd_excerpt_free(dd_excerpt *excerpt)
{
    for (int pattern = 0; excerpt->matrix && pattern < excerpt->matrix->patterns; pattern++) {
        DD_FREE_ALL(excerpt->pattern[pattern].rows.row, excerpt->pattern[pattern].rows.column,
                    excerpt->pattern[pattern].rows.leads, excerpt->pattern[pattern].source);
    }
    dd_free(excerpt->pattern);
    dd_space_free(&excerpt->entries);
    dd_free(excerpt->values);
}
