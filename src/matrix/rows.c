#include "matrix/rows.h"

#include "base/memory.h"
#include "base/simd.h"
#include "base/work.h"

enum { GROUP = 4, AHEAD = 384 }; /* rows that go together; values that are asked for in advance */

static bool follows(const dd_rows *rows, dd_local i)
{
    const dd_row *row = &rows->row[i], *before = row - 1;
    bool same =
        row->length == before->length && row->begin == before->begin + row->length && row->target == before->target + 1;
    for (dd_local k = 0; same && k < row->length; k++)
        same = rows->column[row->begin + k] == rows->column[before->begin + k] + 1;
    return same;
}

void dd_rows_find_groups(dd_rows *rows)
{
    DD_NEW(rows->leads, rows->count);
    for (dd_local i = 1, length = 1; i < rows->count; i++) {
        length = length < GROUP && follows(rows, i) ? length + 1 : 1;
        if (length == GROUP)
            rows->leads[i + 1 - GROUP] = true;
    }
}

void dd_rows_free(dd_rows *rows)
{
    DD_FREE_ALL(rows->row, rows->column, rows->leads);
    *rows = (dd_rows){0};
}

typedef double quartet __attribute__((vector_size(GROUP * sizeof(double)), aligned(sizeof(double)), may_alias));

/* sums[v] += row . x[v], for one row or for the four of a group, whose x are four neighbours in memory. */
DD_INLINE void row_times(const dd_rows *rows, const dd_row *row, const double *values, int vectors,
                         const double *const *x, double *sums)
{
    dd_prefetch(values, row->begin + AHEAD, row->length);
    for (dd_global k = row->begin; k < row->begin + row->length; k++)
        for (int v = 0; v < vectors; v++)
            sums[v] += values[k] * x[v][rows->column[k]];
}

DD_INLINE void group_times(const dd_rows *rows, const dd_row *row, const double *values, int vectors,
                           const double *const *x, quartet *sums)
{
    dd_global n = row->length;
    dd_prefetch(values, row->begin + AHEAD, GROUP * n);
    for (dd_global k = row->begin; k < row->begin + n; k++) {
        quartet entries = {values[k], values[k + n], values[k + 2 * n], values[k + 3 * n]};
        for (int v = 0; v < vectors; v++)
            sums[v] += entries * *(const quartet *)(x[v] + rows->column[k]);
    }
}

static DD_VECTORISED(multiply, (dd_rows rows, const double *values, double scale, const double *x, double *y),
                     (rows, values, scale, x, y))
{
    for (dd_local i = 0; i < rows.count; i++) {
        const dd_row *row = &rows.row[i];
        if (rows.leads && rows.leads[i]) {
            quartet sums = {0};
            group_times(&rows, row, values, 1, &x, &sums);
            *(quartet *)(y + row->target) += scale * sums;
            i += GROUP - 1;
        } else {
            double sum = 0;
            row_times(&rows, row, values, 1, &x, &sum);
            y[row->target] += scale * sum;
        }
    }
}

/* A multiply-add for each entry and vector, and one pass over the values. */
static void count_product(const dd_rows *rows, int vectors)
{
    dd_count_work(2.0 * vectors * (double)rows->entries, 8 * (double)rows->entries);
}

void dd_rows_multiply(const dd_rows *rows, const double *values, double scale, const double *x, double *y)
{
    multiply(*rows, values, scale, x, y);
    count_product(rows, 1);
}

void dd_rows_multiply_transposed(const dd_rows *rows, const double *values, double scale, const double *x, double *y)
{
    for (const dd_row *row = rows->row; row < rows->row + rows->count; row++)
        for (dd_global k = row->begin; k < row->begin + row->length; k++)
            y[rows->column[k]] += scale * values[k] * x[row->target];
    count_product(rows, 1);
}

static DD_VECTORISED(quadratic, (dd_rows rows, const double *values, const double *const x[2], double totals[2]),
                     (rows, values, x, totals))
{
    quartet grouped[2] = {{0}};
    double single[2] = {0};
    for (dd_local i = 0; i < rows.count; i++) {
        const dd_row *row = &rows.row[i];
        if (rows.leads && rows.leads[i]) {
            quartet sums[2] = {{0}};
            group_times(&rows, row, values, 2, x, sums);
            for (int v = 0; v < 2; v++)
                grouped[v] += sums[v] * *(const quartet *)(x[v] + row->target);
            i += GROUP - 1;
        } else {
            double sums[2] = {0};
            row_times(&rows, row, values, 2, x, sums);
            for (int v = 0; v < 2; v++)
                single[v] += sums[v] * x[v][row->target];
        }
    }
    for (int v = 0; v < 2; v++)
        totals[v] = single[v] + grouped[v][0] + grouped[v][1] + grouped[v][2] + grouped[v][3];
}

void dd_rows_quadratic(const dd_rows *rows, const double *values, double scale, const double *const x[2],
                       double sums[2])
{
    double totals[2];
    quadratic(*rows, values, x, totals);
    sums[0] += scale * totals[0];
    sums[1] += scale * totals[1];
    count_product(rows, 2);
}
