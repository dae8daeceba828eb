/* kernels.h: the inner loops of the local solvers, one table per instruction set.
 *
 * Matrices are stored by columns. A factor is a lower trapezoid that holds the reciprocals of its diagonal; what lies
 * above that diagonal is never used. */
#ifndef DD_KERNELS_H
#define DD_KERNELS_H

#include "base/types.h"

enum { DD_NARROW = 8 }; /* the most columns that a kernel factorises or divides by */

/* Entry (i, j) is at[i + j * ld]. */
typedef struct {
    double *at;
    ptrdiff_t ld;
} dd_view;

static inline dd_view dd_view_from(dd_view a, ptrdiff_t i, ptrdiff_t j)
{
    return (dd_view){a.at + i + j * a.ld, a.ld};
}

/* Options of an update. DD_LOWER: only i >= j is wanted, and up to DD_NARROW - 1 entries above each diagonal one are
 * spoilt. DD_OVERWRITE: C is taken as zero. */
enum { DD_LOWER = 1, DD_OVERWRITE = 2 };

/* Rows from..from + length - 1 of one matrix, which are rows to..to + length - 1 of another. */
typedef struct {
    int from, to, length;
} dd_row_run;

/* What a factorisation saw. */
typedef struct {
    double least, most;  /* pivots: signed for Cholesky, else magnitudes. After a breakdown least > 0 is false. */
    bool may_have_grown; /* never with Cholesky or partial pivoting */
} dd_pivots;

typedef struct dd_lane_layout dd_lane_layout;

typedef struct dd_kernels {
    const char *name;

    /* C -= A B^T, with C m x n and k > 0. An entry's bits do not depend on where in C it lies. */
    void (*update)(int m, int n, int k, dd_view a, dd_view b, dd_view c, int options);
    /* X = X T^-T, with X m x n and n <= DD_NARROW. */
    void (*divide)(int m, int n, dd_view t, dd_view x);
    /* A = L L^T in place, of order n <= DD_NARROW. */
    void (*cholesky)(int n, dd_view a);
    /* P A = L U in place, with A m x n and n <= DD_NARROW. Step k swaps rows k and swap[k]. Here the diagonal holds
     * U's own, and a zero pivot is replaced by DD_TINY_PIVOT. */
    void (*lu)(int m, int n, dd_view a, int *swap);
    /* C(to, column[j]) += A(from, j) over the runs, for j < n. Rows of A above diagonal + j are left out. */
    void (*add)(int n, dd_view a, const dd_row_run *run, int runs, int diagonal, const int *column, dd_view c);

    /* y -= A x and x -= A^T y, with A m x n. */
    void (*subtract)(int m, int n, dd_view a, const double *x, double *y);
    void (*subtract_transposed)(int m, int n, dd_view a, double *x, const double *y);
    /* x = T^-1 x and x = T^-T x, where T is an m x n trapezoid completed by the identity. */
    void (*forward)(int m, int n, dd_view t, double *x);
    void (*backward)(int m, int n, dd_view t, double *x);

    /* One matrix in each of so many lanes (lanes.h); 1 if this table has no such kernels. */
    int lanes;
    void (*factorise_lanes)(const dd_lane_layout *s, void *factor, const double *const *values, dd_pivots *seen,
                            void *work);
    void (*solve_lanes)(const dd_lane_layout *s, const void *factor, double *const *x, void *work);
    const struct dd_kernels *single; /* these three with one lane and the same bits, or NULL */
} dd_kernels;

#define DD_TINY_PIVOT 1e-100

extern const dd_kernels dd_kernels_avx512, dd_kernels_avx2, dd_kernels_baseline, dd_kernels_plain, dd_kernels_single;

const dd_kernels *dd_kernels_in_use(void);

#endif
