/* direct.h: exact solves with the matrices of subdomains. No MPI; distinct factors may be used by distinct threads.
 *
 * Analyse a pattern once, then factorise and solve in batches: small matrices of one pattern sit side by side in the
 * vector lanes. The bits of a result depend on the analysis and on that matrix alone, never on its lane, on its
 * companions in the batch, or on the number of threads. Factorisations and solves count their own work (base/work.h).
 */
#ifndef DD_DIRECT_H
#define DD_DIRECT_H

#include "base/types.h"

/* Compressed rows, of which the principal submatrix on the kept unknowns is factorised. That part is structurally
 * symmetric, has its diagonal, and no entry twice. Columns come in any order. */
typedef struct {
    dd_local n;
    const dd_global *start;   /* [n + 1] */
    const dd_local *column;   /* [start[n]], each in 0..n; n stands for no unknown */
    const bool *kept;         /* [n]; there may be none */
    const int (*position)[3]; /* [n] in half cells, to order the unknowns; several may share a position */
} dd_sparsity;

typedef enum { DD_LOCAL_AUTO, DD_LOCAL_BAND, DD_LOCAL_SPARSE } dd_local_solver;

typedef enum {
    DD_GENERAL,   /* LU */
    DD_SYMMETRIC, /* Cholesky, and LU for a matrix that proves indefinite */
    DD_DEFINITE   /* Cholesky, or failure */
} dd_symmetry;

typedef struct {
    dd_local_solver solver; /* the one chosen: band or sparse */
    int batch;              /* matrices in a full batch, at most DD_LANES */
    size_t factor_bytes;    /* of one batch, a multiple of 64 */
    size_t factor_work_bytes, solve_work_bytes;
    double factor_flops, solve_flops; /* of one matrix, about: the estimates by which a back end is chosen */
} dd_costs;

typedef struct dd_analysis dd_analysis;
typedef struct dd_factors dd_factors;

/* copies: about how many matrices of this size the whole job has. companions: how many of them could share a batch
 * here, which sets the width of a batch and leaves the bits alone. The graph's arrays must outlive the analysis,
 * which plans for as many threads as OpenMP offers at this moment. */
dd_analysis *dd_analyse(const dd_sparsity *graph, dd_local_solver solver, dd_symmetry symmetry, dd_global copies,
                        int companions);
dd_costs dd_analysis_costs(const dd_analysis *analysis);
void dd_analysis_free(dd_analysis *analysis); /* accepts NULL */

/* A batch of count matrices, whose factors will live in storage: factor_bytes, aligned to 64 and not yet touched. */
dd_factors *dd_factors_create(const dd_analysis *analysis, int count, void *storage);
void dd_factors_free(dd_factors *factors); /* accepts NULL */

/* values[m] follows graph->column. Returns -1, or the first m that is singular to working precision (or, under
 * DD_DEFINITE, not positive definite). May be called again with new values. work is aligned to 64.
 * threaded: called outside any parallel region, and may open one. */
int dd_factorise(dd_factors *factors, const double *const *values, void *work, bool threaded);

/* Returns how many matrices the last dd_factorise had to factorise again by a safer method, and sets used[solver] for
 * the solvers of the factors that it kept. */
int dd_factors_fallbacks(const dd_factors *factors, bool *used);

/* x[m][0..n) holds the right-hand side on entry and the solution on return, at the kept unknowns; the other entries
 * are left alone. Allocates nothing. */
void dd_solve(const dd_factors *factors, double *const *x, void *work, bool threaded);

/* The instruction set of the kernels in use: "avx512", "avx2" or "baseline". */
const char *dd_kernels_name(void);

/* Chooses kernels by such a name, "auto" or (for tests) "plain", before any analysis. False if this processor
 * cannot run them. */
bool dd_kernels_choose(const char *name);

#endif
