/* route.h: what the three ways to factorise have in common. Each extends dd_analysis, as its first member.
 *
 * The routes that pivot factorise A^T = P^T L U, since a row of the graph is then a column of the factor. So they
 * choose each pivot within a row of A, and the scale of an equation has no influence on the choice. */
#ifndef DD_ROUTE_H
#define DD_ROUTE_H

#include "local/direct.h"
#include "local/kernels.h"
#include "local/ordering.h"

struct dd_analysis {
    dd_graph graph;
    dd_symmetry symmetry; /* Cholesky unless DD_GENERAL */
    const dd_kernels *kernels;
    const dd_kernels *lane_kernels; /* on the route of the lanes; else NULL */
    dd_ordering ordering;
    dd_costs costs;

    /* values, seen and x have costs.batch items. A lane is left out by a NULL, but not all are. */
    void (*factorise)(const dd_analysis *self, void *storage, const double *const *values, dd_pivots *seen, void *work,
                      bool threaded);
    void (*solve)(const dd_analysis *self, const void *storage, double *const *x, void *work, bool threaded);
    void (*release)(dd_analysis *self); /* what the route added, if anything */
};

/* Each completes a copy of `common`, which has the first three members. */
dd_analysis *dd_band_analyse(const dd_analysis *common);
dd_analysis *dd_fronts_analyse(const dd_analysis *common);
dd_analysis *dd_lanes_analyse(const dd_analysis *common,
                              const dd_kernels *kernels); /* NULL if the matrix is too large for that */

/* Of a band of order n and this half-width. */
dd_costs dd_band_costs(dd_local n, dd_local width, bool cholesky);

/* The number of pivots in the last front, below which a band's half-width will hardly be. */
dd_local dd_fronts_top_separator(const dd_analysis *fronts);

typedef enum { DD_SOUND, DD_UNSTABLE, DD_SINGULAR } dd_verdict;

/* Judges a batch that has just been factorised: by its pivots, and where those leave doubt by trial solves. */
void dd_judge(const dd_analysis *analysis, const void *storage, const double *const *values, const dd_pivots *seen,
              bool threaded, dd_verdict *verdict);

static inline size_t dd_whole_lines(size_t bytes)
{
    return (bytes + 63) / 64 * 64;
}

#endif
