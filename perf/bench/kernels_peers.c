#include "kernels_peers.h"

#include "base/memory.h"
#include "base/status.h"

#include <cholmod.h>
#include <string.h>
#include <time.h>
#include <umfpack.h>

void dgemm_(const char *, const char *, const int *, const int *, const int *, const double *, const double *,
            const int *, const double *, const int *, const double *, double *, const int *, size_t, size_t);
void dpbsv_(const char *, const int *, const int *, const int *, double *, const int *, double *, const int *, int *,
            size_t);
void dgbsv_(const int *, const int *, const int *, const int *, double *, const int *, int *, double *, const int *,
            int *);
char *openblas_get_corename(void);
void openblas_set_num_threads(int);

double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

const char *peer_start(void)
{
    openblas_set_num_threads(1);
    return openblas_get_corename();
}

/* The transpose, by columns; only its upper triangle if symmetric. */
static cholmod_sparse *columns_of(const dd_sparsity *g, const double *values, bool symmetric, cholmod_common *common)
{
    cholmod_start(common);
    cholmod_sparse *a =
        cholmod_allocate_sparse(g->n, g->n, g->start[g->n], true, true, symmetric, CHOLMOD_REAL, common);
    int *start = a->p, *row = a->i, count = 0;
    for (dd_local j = 0; j < g->n; start[++j] = count)
        for (dd_global e = g->start[j]; e < g->start[j + 1]; e++)
            if (g->column[e] <= (symmetric ? j : g->n - 1)) {
                row[count] = g->column[e];
                ((double *)a->x)[count++] = values[e];
            }
    return a;
}

double peer_cholmod(const dd_sparsity *g, const double *values, bool metis, double *x)
{
    cholmod_common common;
    cholmod_sparse *a = columns_of(g, values, true, &common);
    common.nmethods = 1;
    common.method[0].ordering = metis ? CHOLMOD_METIS : CHOLMOD_AMD;
    double start = seconds();
    cholmod_factor *l = cholmod_analyze(a, &common);
    if (!l || !cholmod_factorize(a, l, &common))
        dd_fatal("CHOLMOD failed with status %d", common.status);
    double time = seconds() - start;
    cholmod_dense b = {.nrow = g->n, .ncol = 1, .nzmax = g->n, .d = g->n, .x = x, .xtype = CHOLMOD_REAL};
    cholmod_dense *solved = cholmod_solve(CHOLMOD_A, l, &b, &common);
    memcpy(x, solved->x, g->n * sizeof *x);
    cholmod_free_dense(&solved, &common);
    cholmod_free_factor(&l, &common);
    cholmod_free_sparse(&a, &common);
    cholmod_finish(&common);
    return time;
}

double peer_umfpack(const dd_sparsity *g, const double *values, bool metis, double *x)
{
    cholmod_common common;
    cholmod_sparse *a = columns_of(g, values, false, &common);
    double control[UMFPACK_CONTROL], *b;
    void *symbolic, *numeric;
    umfpack_di_defaults(control);
    control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
    control[UMFPACK_ORDERING] = metis ? UMFPACK_ORDERING_METIS : UMFPACK_ORDERING_AMD;
    double start = seconds();
    if (umfpack_di_symbolic(g->n, g->n, a->p, a->i, a->x, &symbolic, control, NULL) != UMFPACK_OK ||
        umfpack_di_numeric(a->p, a->i, a->x, symbolic, &numeric, control, NULL) != UMFPACK_OK)
        dd_fatal("UMFPACK failed");
    double time = seconds() - start;
    memcpy(DD_NEW(b, g->n), x, g->n * sizeof *x);
    umfpack_di_solve(UMFPACK_At, a->p, a->i, a->x, x, b, numeric, control, NULL);
    dd_free(b);
    umfpack_di_free_numeric(&numeric);
    umfpack_di_free_symbolic(&symbolic);
    cholmod_free_sparse(&a, &common);
    cholmod_finish(&common);
    return time;
}

double peer_band(const dd_sparsity *g, const double *values, bool cholesky, int width, double *x)
{
    int diagonal = cholesky ? 0 : 2 * width, ld = diagonal + width + 1, one = 1, info, *swap;
    double *band;
    DD_NEW(band, (size_t)ld * g->n);
    DD_NEW(swap, g->n);
    for (dd_local i = 0; i < g->n; i++)
        for (dd_global e = g->start[i]; e < g->start[i + 1]; e++)
            if (g->column[e] <= (cholesky ? i : g->n - 1))
                band[(size_t)g->column[e] * ld + diagonal + i - g->column[e]] = values[e];
    double start = seconds();
    if (cholesky)
        dpbsv_("L", &g->n, &width, &one, band, &ld, x, &g->n, &info, 1);
    else
        dgbsv_(&g->n, &width, &width, &one, band, &ld, swap, x, &g->n, &info);
    double time = seconds() - start;
    if (info != 0)
        dd_fatal("OpenBLAS's band solver failed with info %d", info);
    dd_free(band);
    dd_free(swap);
    return time;
}

void peer_dgemm(int n, const double *a, const double *b, double *c)
{
    dgemm_("N", "T", &n, &n, &n, &(double){-1}, a, &n, b, &n, &(double){1}, c, &n, 1, 1);
}
