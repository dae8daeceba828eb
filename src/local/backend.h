/* backend.h: what the three ways to factorise have in common. Each extends dd_analysis, as its first member.
 *
 * The back ends that pivot factorise A^T = P^T L U, since a row of the graph is then a column of the factor. So they
 * choose each pivot within a row of A, and the scale of an equation has no influence on the choice. */
#ifndef DD_BACKEND_H
#define DD_BACKEND_H

#include "base/work.h"
#include "local/direct.h"
#include "local/kernels.h"
#include "local/ordering.h"

/* What the size of the factors means for the counts of work. */
typedef struct {
    double factor_flops, solve_flops; /* of one matrix */
    double bytes;                     /* of a batch's factors, as far as a solve reads them */
} dd_fill;

/* One pivot of L D U, with so many entries below it and to its right: a division for each multiplier, and a
 * multiply-add for each entry of the update, of which Cholesky forms one triangle. */
static inline void dd_fill_add_pivot(dd_fill *fill, bool cholesky, double below, double right)
{
    fill->factor_flops += below + (cholesky ? below * (below + 1) : 2 * below * right);
    fill->solve_flops += 2 * (below + right) + 1;
}

/* The bytes of a panel, on and below its diagonal. */
static inline double dd_trapezoid_bytes(double rows, double columns)
{
    return sizeof(double) * (rows * columns - columns * (columns - 1) / 2);
}

struct dd_analysis {
    dd_sparsity graph;
    double entries;       /* in the graph's kept rows */
    dd_symmetry symmetry; /* Cholesky unless DD_GENERAL */
    const dd_kernels *kernels;
    const dd_kernels *lane_kernels; /* on the back end of the lanes; else NULL */
    dd_ordering ordering;
    dd_costs costs;
    dd_fill fill; /* unless the back end has fill_of */

    /* values, seen and x have costs.batch items. A lane is left out by a NULL, but not all are. */
    void (*factorise)(const dd_analysis *self, void *storage, const double *const *values, dd_pivots *seen, void *work,
                      bool threaded);
    void (*solve)(const dd_analysis *self, const void *storage, double *const *x, void *work, bool threaded);
    dd_fill (*fill_of)(const dd_analysis *self, const void *storage); /* where pivoting decides it; else NULL */
    void (*release)(dd_analysis *self);                               /* what the back end added, if anything */
};

/* Each completes a copy of `common`, which has the first four members. */
dd_analysis *dd_band_analyse(const dd_analysis *common);
dd_analysis *dd_fronts_analyse(const dd_analysis *common);
dd_analysis *dd_lanes_analyse(const dd_analysis *common,
                              const dd_kernels *kernels); /* NULL if the matrix is too large for that */

/* Of a band of order n and this half-width. */
dd_costs dd_band_costs(dd_local n, dd_local width, bool cholesky);

/* The number of pivots in the last front, below which a band's half-width will hardly be. */
dd_local dd_fronts_top_separator(const dd_analysis *fronts);

/* Counts a solve for so many vectors, each copied in and out. LU reads L and U once each. Cholesky reads L forwards,
 * and then backwards all but the end that a cache still holds: a nominal one, so that counts are reproducible. */
static inline void dd_count_solve(const dd_analysis *a, dd_fill fill, int vectors)
{
    enum { CACHE_BYTES = 1 << 20 };
    double again = a->symmetry == DD_GENERAL ? 0 : DD_MAX(0, fill.bytes - CACHE_BYTES);
    dd_count_work(vectors * fill.solve_flops, fill.bytes + again + 16.0 * vectors * a->ordering.n);
}

typedef enum { DD_SOUND, DD_UNSTABLE, DD_SINGULAR } dd_soundness;

/* Judges a batch that has just been factorised: by its pivots, and where those leave doubt by trial solves. */
void dd_check_factors(const dd_analysis *analysis, const void *storage, dd_fill fill, const double *const *values,
                      const dd_pivots *seen, bool threaded, dd_soundness *soundness);

static inline size_t dd_whole_lines(size_t bytes)
{
    return (bytes + 63) / 64 * 64;
}

#endif
