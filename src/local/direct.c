/* direct.c: the choice of a back end, and of a safer one for a matrix on which it proves unstable. */
#include "local/direct.h"

#include "base/memory.h"
#include "base/simd.h"
#include "local/backend.h"

enum { COPIES_FOR_LANES = 16 }; /* with fewer, most lanes would be empty */

/* One matrix, factorised again by itself. */
typedef struct {
    dd_analysis *analysis;
    dd_factors *factors;
    void *storage, *work;
} fallback;

struct dd_factors {
    const dd_analysis *analysis;
    int count;
    void *storage;
    dd_fill fill;
    fallback *fallback[DD_LANES];
};

/* A model of one factorisation and some solves, in the time of a flop of the dense kernel. */
static double modelled_time(dd_costs costs, dd_local n)
{
    enum { SOLVES = 20, PER_SOLVE_FLOP = 6, PER_BAND_UNKNOWN = 8000, PER_SPARSE_UNKNOWN = 16000 };
    double per_unknown = costs.solver == DD_LOCAL_BAND ? PER_BAND_UNKNOWN : PER_SPARSE_UNKNOWN;
    return costs.factor_flops + SOLVES * PER_SOLVE_FLOP * costs.solve_flops + per_unknown * n;
}

static dd_analysis *faster_of_band_and_fronts(const dd_analysis *common)
{
    dd_analysis *fronts = dd_fronts_analyse(common);
    dd_local n = fronts->ordering.n;
    double time = modelled_time(fronts->costs, n);
    if (modelled_time(dd_band_costs(n, dd_fronts_top_separator(fronts), common->symmetry != DD_GENERAL), n) > time)
        return fronts;
    dd_analysis *band = dd_band_analyse(common);
    bool band_wins = modelled_time(band->costs, n) <= time;
    dd_analysis_free(band_wins ? fronts : band);
    return band_wins ? band : fronts;
}

dd_analysis *dd_analyse(const dd_sparsity *graph, dd_local_solver solver, dd_symmetry symmetry, dd_global copies,
                        int companions)
{
    dd_analysis common = {.graph = *graph, .symmetry = symmetry, .kernels = dd_kernels_in_use()};
    for (dd_local i = 0; i < graph->n; i++)
        common.entries += graph->kept[i] ? (double)(graph->start[i + 1] - graph->start[i]) : 0;
    if (solver == DD_LOCAL_BAND)
        return dd_band_analyse(&common);
    const dd_kernels *wide = common.kernels,
                     *chosen = wide->single && 2 * companions < wide->lanes ? wide->single : wide;
    dd_analysis *lanes = copies >= COPIES_FOR_LANES && wide->lanes > 1 ? dd_lanes_analyse(&common, chosen) : NULL;
    if (lanes)
        return lanes;
    return solver == DD_LOCAL_SPARSE ? dd_fronts_analyse(&common) : faster_of_band_and_fronts(&common);
}

dd_costs dd_analysis_costs(const dd_analysis *analysis)
{
    return analysis->costs;
}

void dd_analysis_free(dd_analysis *analysis)
{
    if (!analysis)
        return;
    if (analysis->release)
        analysis->release(analysis);
    dd_ordering_free(&analysis->ordering);
    dd_free(analysis);
}

dd_factors *dd_factors_create(const dd_analysis *analysis, int count, void *storage)
{
    dd_factors *factors;
    DD_NEW(factors, 1);
    *factors = (dd_factors){.analysis = analysis, .count = count, .storage = storage};
    return factors;
}

static void fallback_free(fallback *r)
{
    if (!r)
        return;
    dd_factors_free(r->factors);
    dd_analysis_free(r->analysis);
    dd_free(r->storage);
    dd_free(r->work);
    dd_free(r);
}

void dd_factors_free(dd_factors *factors)
{
    for (int m = 0; factors && m < factors->count; m++)
        fallback_free(factors->fallback[m]);
    dd_free(factors);
}

/* Cholesky gives way to LU, the lanes to pivoting, and pivoting in fronts to partial pivoting in a band. Then NULL. */
static dd_analysis *safer_than(const dd_analysis *a)
{
    dd_analysis common = {.graph = a->graph, .entries = a->entries, .symmetry = DD_GENERAL, .kernels = a->kernels};
    bool is_band = a->costs.solver == DD_LOCAL_BAND;
    if (a->symmetry == DD_DEFINITE || (is_band && a->symmetry == DD_GENERAL))
        return NULL;
    if (!is_band && (a->symmetry == DD_SYMMETRIC || a->lane_kernels))
        return faster_of_band_and_fronts(&common);
    return dd_band_analyse(&common);
}

/* NULL if there is no safer back end, or the matrix is singular. */
static fallback *factorise_alone(const dd_analysis *unstable, const double *values, bool threaded)
{
    dd_analysis *analysis = safer_than(unstable);
    if (!analysis)
        return NULL;
    fallback *r;
    DD_NEW(r, 1);
    r->analysis = analysis;
    r->storage = dd_alloc(analysis->costs.factor_bytes, 1);
    r->work = dd_alloc(analysis->costs.solve_work_bytes, 1);
    r->factors = dd_factors_create(analysis, 1, r->storage);
    void *work = dd_alloc(analysis->costs.factor_work_bytes, 1);
    bool singular = dd_factorise(r->factors, &values, work, threaded) >= 0;
    dd_free(work);
    if (!singular)
        return r;
    fallback_free(r);
    return NULL;
}

int dd_factorise(dd_factors *factors, const double *const *values, void *work, bool threaded)
{
    const dd_analysis *a = factors->analysis;
    if (a->ordering.n == 0 || factors->count == 0)
        return -1;
    const double *lanes[DD_LANES] = {NULL};
    dd_pivots seen[DD_LANES];
    dd_soundness soundness[DD_LANES];
    for (int m = 0; m < factors->count; m++) {
        lanes[m] = values[m];
        fallback_free(factors->fallback[m]);
        factors->fallback[m] = NULL;
    }
    a->factorise(a, factors->storage, lanes, seen, work, threaded);
    dd_fill fill = factors->fill = a->fill_of ? a->fill_of(a, factors->storage) : a->fill;
    dd_count_work(factors->count * fill.factor_flops, 8 * a->entries * factors->count + fill.bytes);
    dd_check_factors(a, factors->storage, fill, lanes, seen, threaded, soundness);
    int failed = -1;
    for (int m = factors->count - 1; m >= 0; m--) {
        if (soundness[m] == DD_UNSTABLE)
            factors->fallback[m] = factorise_alone(a, values[m], threaded);
        if (soundness[m] != DD_SOUND && !factors->fallback[m])
            failed = m;
    }
    return failed;
}

int dd_factors_fallbacks(const dd_factors *factors, bool *used)
{
    int fallbacks = 0;
    for (int m = 0; m < factors->count; m++) {
        const fallback *r = factors->fallback[m];
        if (r)
            dd_factors_fallbacks(r->factors, used);
        else
            used[factors->analysis->costs.solver] = true;
        fallbacks += r != NULL;
    }
    return fallbacks;
}

void dd_solve(const dd_factors *factors, double *const *x, void *work, bool threaded)
{
    const dd_analysis *a = factors->analysis;
    double *lanes[DD_LANES] = {NULL};
    int vectors = 0;
    for (int m = 0; m < factors->count && a->ordering.n > 0; m++) {
        const fallback *r = factors->fallback[m];
        if (r)
            dd_solve(r->factors, x + m, r->work, threaded);
        else
            lanes[m] = x[m];
        vectors += !r;
    }
    if (vectors == 0)
        return;
    a->solve(a, factors->storage, lanes, work, threaded);
    dd_count_solve(a, factors->fill, vectors);
}
