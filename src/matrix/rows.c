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

typedef double quartet __attribute__((vector_size(GROUP * sizeof(double)), aligned(sizeof(double)), may_alias));

/* The products of one row, or of a group, with each of so many vectors. */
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

static void release(dd_sparse *sparse)
{
    DD_FREE_ALL(sparse->rows.row, sparse->rows.column, sparse->values);
    *sparse = (dd_sparse){0};
}

void dd_sparse_free_all(dd_sparse *array, int count)
{
    for (int k = 0; array && k < count; k++)
        release(&array[k]);
    dd_free(array);
}

void dd_builder_add(dd_builder *builder, dd_local row, dd_local column, double value)
{
    if (value == 0)
        return;
    if (row >= builder->rows)
        DD_GROW(builder->last, row + 1);
    while (builder->rows <= row)
        builder->last[builder->rows++] = 0;
    for (dd_local k = builder->last[row]; k > 0; k = builder->entry[k - 1].earlier)
        if (builder->entry[k - 1].column == column) {
            builder->entry[k - 1].value += value;
            return;
        }
    DD_GROW(builder->entry, builder->count + 1);
    builder->entry[builder->count++] = (struct dd_triplet){column, builder->last[row], value};
    builder->last[row] = builder->count;
}

void dd_builder_finish(dd_builder *builder, dd_sparse *sparse)
{
    release(sparse);
    dd_rows *rows = &sparse->rows;
    dd_local filled = 0;
    for (dd_local i = 0; i < builder->rows; i++)
        filled += builder->last[i] > 0;
    DD_NEW_UNSET(rows->row, filled);
    DD_NEW_UNSET(rows->column, builder->count);
    DD_NEW_UNSET(sparse->values, builder->count);
    for (dd_local i = 0; i < builder->rows; i++) {
        dd_global begin = rows->entries;
        for (dd_local k = builder->last[i]; k > 0; k = builder->entry[k - 1].earlier) {
            rows->column[rows->entries] = builder->entry[k - 1].column;
            sparse->values[rows->entries++] = builder->entry[k - 1].value;
        }
        if (rows->entries > begin)
            rows->row[rows->count++] = (dd_row){begin, (dd_local)(rows->entries - begin), i};
    }
    dd_free(builder->last);
    dd_free(builder->entry);
    *builder = (dd_builder){0};
}
