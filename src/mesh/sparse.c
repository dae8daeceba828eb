#include "mesh/sparse.h"

#include "base/memory.h"
#include "base/simd.h"

enum { AHEAD = 384 }; /* values that are asked for in advance */

/* Three sums hide the latency of the additions; stencil rows mostly come in threes. */
DD_INLINE double row_times(const double *value, const dd_local *column, dd_local length, const double *x)
{
    double a = 0, b = 0, c = 0;
    dd_local k = 0;
    for (; k + 3 <= length; k += 3) {
        a += value[k] * x[column[k]];
        b += value[k + 1] * x[column[k + 1]];
        c += value[k + 2] * x[column[k + 2]];
    }
    for (; k < length; k++)
        a += value[k] * x[column[k]];
    return a + b + c;
}

void dd_rows_multiply(const dd_rows *rows, const double *values, double scale, const double *x, double *y)
{
    for (const dd_row *row = rows->row; row < rows->row + rows->count; row++) {
        dd_prefetch(values, row->begin + AHEAD, row->length);
        y[row->target] += scale * row_times(values + row->begin, rows->column + row->begin, row->length, x);
    }
}

void dd_rows_multiply_transposed(const dd_rows *rows, const double *values, double scale, const double *x, double *y)
{
    for (const dd_row *row = rows->row; row < rows->row + rows->count; row++)
        for (dd_global k = row->begin; k < row->begin + row->length; k++)
            y[rows->column[k]] += scale * values[k] * x[row->target];
}

void dd_rows_quadratic(const dd_rows *rows, const double *values, const double *const x[2], double sums[2])
{
    double first = 0, second = 0;
    for (const dd_row *row = rows->row; row < rows->row + rows->count; row++) {
        double a = 0, b = 0;
        for (dd_global k = row->begin; k < row->begin + row->length; k++) {
            a += values[k] * x[0][rows->column[k]];
            b += values[k] * x[1][rows->column[k]];
        }
        first += x[0][row->target] * a;
        second += x[1][row->target] * b;
    }
    sums[0] += first;
    sums[1] += second;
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
