/* rows.h: the rows of a sparse matrix, in compressed form, and the kernels that multiply with them.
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

void dd_rows_free(dd_rows *rows);

/* y[target] += scale (row . x), and y[column] += scale value x[target]. */
void dd_rows_multiply(const dd_rows *rows, const double *values, double scale, const double *x, double *y);
void dd_rows_multiply_transposed(const dd_rows *rows, const double *values, double scale, const double *x, double *y);

/* Adds scale times the sums over the rows of x[k][target] (row . x[k]) to sums[k], for two vectors in one pass. */
void dd_rows_quadratic(const dd_rows *rows, const double *values, double scale, const double *const x[2],
                       double sums[2]);

#endif
