/* rows.h: chosen rows of a sparse matrix, and products with them.
 * A product counts its flops and the bytes of its values (base/work.h). The vectors are for the caller to count. */
#ifndef DD_ROWS_H
#define DD_ROWS_H

#include "base/types.h"

typedef struct {
    dd_global begin; /* in the columns, and in the values */
    dd_local length;
    dd_local target; /* the entry of the product that it makes */
} dd_row;

/* The values are kept apart, so that subdomains of one pattern share this and stream no indices from memory. */
typedef struct {
    dd_local count;
    dd_row *row;
    dd_local *column;
    dd_global entries;
    bool *leads; /* may be NULL: whether a row and the next three are one stencil, moving along by one unknown */
} dd_rows;

/* Sets leads, from dd_alloc. Products then read a quarter of the indices, and have four sums in flight. */
void dd_rows_find_groups(dd_rows *rows);

/* y[target] += scale (row . x), and y[column] += scale value x[target]. */
void dd_rows_multiply(const dd_rows *rows, const double *values, double scale, const double *x, double *y);
void dd_rows_multiply_transposed(const dd_rows *rows, const double *values, double scale, const double *x, double *y);

/* Adds scale times the sums over the rows of x[k][target] (row . x[k]) to sums[k], for two vectors in one pass. */
void dd_rows_quadratic(const dd_rows *rows, const double *values, double scale, const double *const x[2],
                       double sums[2]);

/* A matrix of no regular pattern, which owns its arrays. */
typedef struct {
    dd_rows rows;
    double *values;
} dd_sparse;

/* Releases an array of them from dd_alloc, which may be NULL. */
void dd_sparse_free_all(dd_sparse *array, int count);

/* Sums entries that come in any order. Start from {0}. */
typedef struct {
    dd_local rows, count;
    dd_local *last; /* of each row: 1 + its latest entry, or 0 */
    struct dd_triplet {
        dd_local column, earlier;
        double value;
    } * entry;
} dd_builder;

void dd_builder_add(dd_builder *builder, dd_local row, dd_local column, double value);

/* Replaces what sparse held, and empties the builder. */
void dd_builder_finish(dd_builder *builder, dd_sparse *sparse);

#endif
