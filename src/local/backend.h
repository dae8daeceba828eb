/* backend.h: what the lanes, the fronts and the band have in common. Each extends dd_analysis, as its first member.
 *
 * The back ends that pivot factorise A^T = P^T L U, since a row of the graph is then a column of the factor. So they
 * choose each pivot within a row of A, and the scale of an equation has no influence on the choice. */
#ifndef DD_BACKEND_H
#define DD_BACKEND_H

#include "base/work.h"
#include "local/kernels.h"
#include "local/ordering.h"
#include "local/sparsity.h"

#include <string.h>

/* What the size of the factors means for the counts of work. */
typedef struct {
    double factor_flops, solve_flops; /* of one matrix */
    double bytes;                     /* of a batch's factors, as far as a solve reads them */
} dd_fill;

/* One pivot of L D U, with so many entries below it and to its right: a division for each multiplier, and a
 * multiply-add for each entry of the update, of which Cholesky forms one triangle. */
static inline double dd_pivot_flops(bool cholesky, double below, double right)
{
    return below + (cholesky ? below * (below + 1) : 2 * below * right);
}

static inline double dd_substitution_flops(double below, double right)
{
    return 2 * (below + right) + 1;
}

/* The bytes of a panel, on and below its diagonal. */
static inline double dd_trapezoid_bytes(double rows, double columns)
{
    return sizeof(double) * (rows * columns - columns * (columns - 1) / 2);
}

/* values, schur, seen and x have costs.batch items. A NULL in values or x leaves a lane out, but not all are.
 * Of a symmetric S, the back ends that pivot need leave only the upper triangle. */
typedef struct {
    bool pivots; /* in LU */
    void (*factorise)(const dd_analysis *self, void *storage, const double *const *values, double *const *schur,
                      dd_pivots *seen, void *work, bool threaded);
    void (*solve)(const dd_analysis *self, const void *storage, double *const *x, int vectors, ptrdiff_t stride,
                  void *work, bool threaded);
    dd_fill (*fill_of)(const dd_analysis *self, const void *storage); /* where pivoting decides it; else NULL */
    void (*release)(dd_analysis *self);                               /* what the back end added; or NULL */
} dd_backend;

struct dd_analysis {
    dd_sparsity graph;
    double entries, retained_entries; /* in the graph's kept rows, and in its retained ones */
    dd_symmetry symmetry;             /* Cholesky unless DD_GENERAL */
    const dd_kernels *kernels;

    const dd_backend *backend;
    dd_ordering ordering;
    dd_local top_separator; /* of the fronts: a band's half-width will hardly be less */
    dd_costs costs;
    dd_fill fill; /* unless the back end has fill_of */
};

/* Each completes a copy of `common`, which has the members up to `kernels`. */
dd_analysis *dd_band_analyse(const dd_analysis *common);
dd_analysis *dd_fronts_analyse(const dd_analysis *common);
dd_analysis *dd_lanes_analyse(const dd_analysis *common, const dd_lane_kernels *kernels); /* NULL if too large */

/* Of a band of order n and this half-width. */
dd_costs dd_band_costs(dd_local n, dd_local width, bool cholesky);

/* Counts a solve for so many vectors, each copied in and out. LU reads L and U once each. Cholesky reads L forwards,
 * and then backwards all but the end that a cache still holds: a nominal one, so that counts are reproducible. */
static inline void dd_count_solve(const dd_analysis *a, dd_fill fill, int vectors)
{
    enum { CACHE_BYTES = 1 << 20 };
    double again = a->symmetry == DD_GENERAL ? 0 : DD_MAX(0, fill.bytes - CACHE_BYTES);
    dd_count_work(vectors * fill.solve_flops, fill.bytes + again + 16.0 * vectors * a->ordering.n);
}

typedef enum { DD_SOUND, DD_UNSTABLE, DD_SINGULAR } dd_soundness;

/* Checks a batch that has just been factorised: by its pivots, and where those leave doubt by trial solves. */
void dd_check_factors(const dd_analysis *a, const void *storage, dd_fill fill, const double *const *values,
                      const dd_pivots *seen, bool threaded, dd_soundness *soundness);

/* S = A_GG. */
static inline void dd_start_schur(const dd_analysis *a, const double *values, double *schur)
{
    const dd_ordering *o = &a->ordering;
    size_t g = o->retained;
    memset(schur, 0, g * g * sizeof *schur);
    for (size_t i = 0; i < g; i++)
        for (dd_global e = a->graph.start[o->unknown[o->n + i]]; e < a->graph.start[o->unknown[o->n + i] + 1]; e++) {
            dd_local j = o->step[a->graph.column[e]] - o->n;
            if (j >= 0)
                schur[i * g + j] = values[e];
        }
}

static inline size_t dd_whole_lines(size_t bytes)
{
    return (bytes + 63) / 64 * 64;
}

#endif
