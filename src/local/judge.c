/* judge.c: whether factors can be trusted. Pivots only raise doubt, since bad scaling makes them look bad too.
 * Trial solves decide, on the matrix R^-1 A whose rows have unit 1-norm: it is the same however equations are scaled.
 */
#include "base/memory.h"
#include "base/simd.h"
#include "local/route.h"

#include <float.h>
#include <math.h>

#define STABLE_ERROR 1e-13              /* the largest backward error of a stable factorisation */
#define SINGULAR_EIGENVALUE DBL_EPSILON /* of R^-1 A: rounding its entries could have made this of a zero */

/* In a singular matrix the rounding errors of all rows add up in one pivot. */
static bool may_be_singular(const dd_analysis *a, dd_pivots seen)
{
    return !(seen.least > 1e3 * DBL_EPSILON * a->ordering.n * seen.most);
}

/* A fixed, irregular right-hand side in [-0.5, 1.5): it has a part in smooth and in rough vectors. */
static double trial_entry(dd_local i)
{
    uint32_t hash = (uint32_t)(i + 1) * 2654435761U;
    return (double)((hash ^ hash >> 15) * 2246822519U) / 2147483648.0 - 0.5;
}

/* Sets R and x = R b. False if a row is zero or not finite. */
static bool start_trial(const dd_analysis *a, const double *values, double *norm, double *x)
{
    const dd_graph *graph = &a->graph;
    for (dd_local i = 0; i < graph->n; i++) {
        if (!graph->kept[i])
            continue;
        double sum = 0;
        for (dd_global e = graph->start[i]; e < graph->start[i + 1]; e++)
            sum += a->ordering.step[graph->column[e]] >= 0 ? fabs(values[e]) : 0;
        if (sum == 0 || !isfinite(sum))
            return false;
        norm[i] = sum;
        x[i] = sum * trial_entry(i);
    }
    return true;
}

/* Infinite if any entry is not finite. */
static double largest(dd_local n, const double *x)
{
    double most = 0;
    for (dd_local i = 0; i < n; i++)
        most = isnan(x[i]) ? INFINITY : DD_MAX(most, fabs(x[i]));
    return most;
}

/* Whether |b - R^-1 A x| <= STABLE_ERROR |x|. */
static bool is_stable(const dd_analysis *a, const double *values, const double *norm, const double *x)
{
    const dd_graph *graph = &a->graph;
    double allowed = STABLE_ERROR * largest(graph->n, x);
    for (dd_local i = 0; i < graph->n; i++) {
        if (!graph->kept[i])
            continue;
        double residual = norm[i] * trial_entry(i);
        for (dd_global e = graph->start[i]; e < graph->start[i + 1]; e++)
            residual -= a->ordering.step[graph->column[e]] >= 0 ? values[e] * x[graph->column[e]] : 0;
        if (!(fabs(residual) <= allowed * norm[i]))
            return false;
    }
    return isfinite(allowed);
}

/* Solves in the lanes that have a vector, if any has. */
static void solve_trials(const dd_analysis *a, const void *storage, double *const *x, bool threaded)
{
    for (int m = 0; m < a->costs.batch; m++)
        if (x[m]) {
            void *work = dd_alloc(a->costs.solve_work_bytes, 1);
            a->solve(a, storage, x, work, threaded);
            dd_free(work);
            return;
        }
}

void dd_judge(const dd_analysis *a, const void *storage, const double *const *values, const dd_pivots *seen,
              bool threaded, dd_verdict *verdict)
{
    dd_local n = a->graph.n;
    double *norm[DD_LANES] = {NULL}, *x[DD_LANES] = {NULL};
    for (int m = 0; m < a->costs.batch; m++) {
        verdict[m] = DD_SOUND;
        if (!values[m] || !(seen[m].may_have_grown || may_be_singular(a, seen[m])))
            continue;
        DD_NEW(norm[m], 2 * (size_t)n);
        if (!start_trial(a, values[m], norm[m], norm[m] + n))
            verdict[m] = DD_SINGULAR;
        else if (!(seen[m].least > 0))
            verdict[m] = DD_UNSTABLE;
        else
            x[m] = norm[m] + n;
    }
    solve_trials(a, storage, x, threaded);

    /* A second step of inverse iteration, from x / |x|, grows by about the reciprocal of the least eigenvalue. */
    for (int m = 0; m < a->costs.batch; m++) {
        if (x[m] && !is_stable(a, values[m], norm[m], x[m]))
            verdict[m] = DD_UNSTABLE;
        if (!x[m] || verdict[m] != DD_SOUND || !may_be_singular(a, seen[m])) {
            x[m] = NULL;
            continue;
        }
        double size = largest(n, x[m]);
        for (dd_local i = 0; i < n; i++)
            x[m][i] = x[m][i] / size * norm[m][i];
    }
    solve_trials(a, storage, x, threaded);
    for (int m = 0; m < a->costs.batch; m++) {
        if (x[m] && largest(n, x[m]) * SINGULAR_EIGENVALUE >= 1)
            verdict[m] = DD_SINGULAR;
        dd_free(norm[m]);
    }
}
