#include "algebra/solver.h"

#include "base/memory.h"
#include "base/simd.h"
#include "base/threads.h"
#include "comm/world.h"
#include "probe/region.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    dd_graph graph;
    dd_analysis *analysis;
    dd_costs costs;
} analysed_pattern;

/* Subdomains of one pattern and one stage. */
typedef struct {
    int stage, pattern, count, member[DD_LANES];
    dd_factors *factors;
} batch;

struct dd_solver {
    const dd_matrix *matrix;
    dd_solver_options options;
    analysed_pattern *analysed; /* [patterns] */
    batch *batch;
    int stages, *first; /* the batches of stage k are first[k] .. first[k + 1] - 1 */
    char *storage;
    dd_scratch vectors, work;
};

static void analyse(analysed_pattern *result, const dd_pattern *pattern, const dd_slots *slots, dd_box kept,
                    dd_global copies, int companions, const dd_solver_options *options)
{
    int(*position)[3] = dd_alloc(pattern->n, sizeof *position);
    for (dd_local i = 0; i < pattern->n; i++)
        dd_place_point(slots, pattern->place[i], position[i]);
    result->graph =
        (dd_graph){pattern->n, pattern->start, pattern->rows.column, dd_pattern_flags(pattern, slots, kept), position};
    result->analysis = dd_analyse(&result->graph, options->local, options->symmetry, copies, companions);
    result->costs = dd_analysis_costs(result->analysis);
}

static void free_analysed(analysed_pattern *analysed)
{
    dd_analysis_free(analysed->analysis);
    dd_free((void *)analysed->graph.kept);
    dd_free((void *)analysed->graph.position);
}

dd_costs dd_solver_costs(const dd_stencil *stencil, dd_box kept, dd_global copies, const dd_solver_options *options)
{
    dd_pattern pattern = dd_pattern_create(stencil, kept, kept);
    analysed_pattern analysed;
    analyse(&analysed, &pattern, stencil->slots, kept, copies, DD_LANES, options);
    free_analysed(&analysed);
    dd_pattern_free(&pattern);
    return analysed.costs;
}

static int compare_batches(const void *first, const void *second)
{
    const batch *a = first, *b = second;
    return a->stage != b->stage       ? a->stage - b->stage
           : a->pattern != b->pattern ? a->pattern - b->pattern
                                      : a->member[0] - b->member[0];
}

/* Starts with a batch for each subdomain, and merges those that sorting brings together. */
static void form_batches(dd_solver *solver, dd_order order)
{
    const dd_matrix *matrix = solver->matrix;
    batch *all = DD_NEW(solver->batch, matrix->count);
    for (int s = 0; s < matrix->count; s++)
        all[s] = (batch){dd_order_stage(order, matrix->layout->grid, matrix->subdomain[s].index),
                         matrix->subdomain[s].pattern,
                         1,
                         {s},
                         NULL};
    qsort(all, matrix->count, sizeof *all, compare_batches);
    DD_NEW(solver->first, solver->stages + 1);
    for (int s = 0, count = 0; s < matrix->count; s++) {
        batch *last = &all[DD_MAX(count, 1) - 1];
        if (count > 0 && last->stage == all[s].stage && last->pattern == all[s].pattern &&
            last->count < solver->analysed[last->pattern].costs.batch)
            last->member[last->count++] = all[s].member[0];
        else {
            all[count++] = all[s];
            solver->first[all[s].stage + 1]++;
        }
    }
    for (int stage = 0; stage < solver->stages; stage++)
        solver->first[stage + 1] += solver->first[stage];
}

static dd_global padded_length(const dd_pattern *pattern)
{
    return (pattern->n / DD_LANES + 1) * (dd_global)DD_LANES;
}

static void allocate(dd_solver *solver)
{
    size_t bytes = 0, work = 0, vectors = 0;
    batch *end = solver->batch + solver->first[solver->stages];
    for (const batch *b = solver->batch; b < end; b++) {
        const dd_costs *costs = &solver->analysed[b->pattern].costs;
        bytes += costs->factor_bytes;
        work = DD_MAX(work, costs->solve_work_bytes);
        vectors = DD_MAX(vectors, (size_t)(b->count * padded_length(&solver->matrix->pattern[b->pattern])));
    }
    char *next = solver->storage = dd_alloc(bytes, 1);
    for (batch *b = solver->batch; b < end; b++) {
        b->factors = dd_factors_create(solver->analysed[b->pattern].analysis, b->count, next);
        next += solver->analysed[b->pattern].costs.factor_bytes;
    }
    solver->vectors = dd_scratch_create((dd_global)vectors);
    solver->work = dd_scratch_create((dd_global)(work / sizeof(double)));
}

/* Of each pattern, the most subdomains in any one stage. */
static int *count_companions(const dd_solver *solver, dd_order order)
{
    const dd_matrix *matrix = solver->matrix;
    int *most = dd_zeros(matrix->patterns, sizeof *most);
    int *count = dd_zeros((size_t)matrix->patterns * solver->stages, sizeof *count);
    for (const dd_subdomain *subdomain = matrix->subdomain; subdomain < matrix->subdomain + matrix->count;
         subdomain++) {
        int here = ++count[(size_t)subdomain->pattern * solver->stages +
                           dd_order_stage(order, matrix->layout->grid, subdomain->index)];
        most[subdomain->pattern] = DD_MAX(most[subdomain->pattern], here);
    }
    dd_free(count);
    return most;
}

dd_solver *dd_solver_create(const dd_matrix *matrix, dd_extent kept, dd_order order, const dd_solver_options *options)
{
    const dd_layout *layout = matrix->layout;
    dd_solver *solver;
    dd_region_begin(DD_REGION_PLAN);
    DD_NEW(solver, 1);
    *solver = (dd_solver){matrix, *options, .stages = dd_order_stages(order, layout->grid)};
    DD_NEW(solver->analysed, matrix->patterns);
    dd_global copies = DD_MAX(1, dd_box_size(&layout->grid->subdomains) / solver->stages);
    int *companions = count_companions(solver, order);
#pragma omp parallel for schedule(dynamic) if (matrix->patterns > 1)
    for (int k = 0; k < matrix->patterns; k++) {
        dd_box points = dd_layout_unknowns(layout, matrix->subdomain[matrix->pattern[k].example].index, kept);
        analyse(&solver->analysed[k], &matrix->pattern[k], layout->slots, points, copies, companions[k], options);
    }
    dd_free(companions);
    form_batches(solver, order);
    allocate(solver);
    dd_region_end(DD_REGION_PLAN);
    return solver;
}

void dd_solver_free(dd_solver *solver)
{
    if (!solver)
        return;
    for (int b = 0; b < solver->first[solver->stages]; b++)
        dd_factors_free(solver->batch[b].factors);
    for (int k = 0; k < solver->matrix->patterns; k++)
        free_analysed(&solver->analysed[k]);
    DD_FREE_ALL(solver->analysed, solver->batch, solver->first, solver->storage);
    dd_scratch_free(&solver->vectors);
    dd_scratch_free(&solver->work);
    dd_free(solver);
}

/* With fewer batches than threads, the threads share each elimination tree instead. */
static bool shares_trees(const dd_solver *solver, int stage)
{
    return solver->first[stage + 1] - solver->first[stage] < dd_threads();
}

/* Returns the subdomain that failed, or INT32_MAX. */
static int factorise_batch(const dd_solver *solver, const batch *b, const double *values, void *work, bool threaded)
{
    const double *matrices[DD_LANES];
    for (int m = 0; m < b->count; m++)
        matrices[m] = dd_block(&solver->matrix->entries, values, b->member[m]);
    int failed = dd_factorise(b->factors, matrices, work, threaded);
    return failed < 0 ? INT32_MAX : b->member[failed];
}

static void take_statistics(const dd_solver *solver)
{
    dd_statistics *statistics = solver->options.statistics;
    statistics->factorisations += dd_box_size(&solver->matrix->layout->grid->subdomains);
    for (int b = 0; b < solver->first[solver->stages]; b++)
        statistics->fallbacks += dd_factors_survey(solver->batch[b].factors, statistics->used);
}

dd_status dd_solver_factorise(dd_solver *solver, const double *values, dd_error *err)
{
    const dd_matrix *matrix = solver->matrix;
    size_t bytes = 0;
    int failed = INT32_MAX;
    dd_region_begin(DD_REGION_FACTOR);
    for (int k = 0; k < matrix->patterns; k++)
        bytes = DD_MAX(bytes, solver->analysed[k].costs.factor_work_bytes);
    dd_scratch work = dd_scratch_create((dd_global)(bytes / sizeof(double)));
    for (int stage = 0; stage < solver->stages; stage++) {
        if (shares_trees(solver, stage)) {
            for (int b = solver->first[stage]; b < solver->first[stage + 1] && failed == INT32_MAX; b++)
                failed = factorise_batch(solver, &solver->batch[b], values, work.values, true);
            continue;
        }
#pragma omp parallel for schedule(static) reduction(min : failed)
        for (int b = solver->first[stage]; b < solver->first[stage + 1]; b++) {
            int here = factorise_batch(solver, &solver->batch[b], values, dd_scratch_mine(&work), false);
            failed = DD_MIN(failed, here);
        }
    }
    dd_scratch_free(&work);
    dd_region_end(DD_REGION_FACTOR);

    const char *fault = solver->options.symmetry == DD_DEFINITE ? "not positive definite" : "singular";
    if (!matrix->layout->grid->finer)
        take_statistics(solver);
    if (failed < INT32_MAX && matrix->layout->grid->finer)
        dd_fail(err, DD_NOT_CONVERGED, "the coarse problem is %s (try another method.coarse)", fault);
    else if (failed < INT32_MAX)
        dd_fail(err, DD_NOT_CONVERGED, "singular local problem: the matrix of subdomain %lld is %s",
                (long long)dd_box_index(&matrix->layout->grid->subdomains, matrix->subdomain[failed].index), fault);
    return dd_agree(err);
}

static void solve_batch(const dd_solver *solver, const batch *b, const dd_local_problem *problem, bool threaded)
{
    dd_global length = padded_length(&solver->matrix->pattern[b->pattern]);
    double *x[DD_LANES];
    for (int m = 0; m < b->count; m++) {
        x[m] = memset(dd_scratch_mine(&solver->vectors) + m * length, 0, length * sizeof(double));
        problem->load(problem->closure, b->member[m], x[m]);
    }
    dd_solve(b->factors, x, dd_scratch_mine(&solver->work), threaded);
    for (int m = 0; m < b->count; m++)
        problem->store(problem->closure, b->member[m], x[m]);
}

static bool is_remote(const batch *b, const dd_local_problem *problem)
{
    for (int k = 0; k < DD_LENGTH(problem->awaited); k++)
        for (int m = 0; problem->awaited[k] && m < b->count; m++)
            if (dd_exchange_is_remote(problem->awaited[k], b->member[m]))
                return true;
    return false;
}

typedef enum { ALL, NEAR, REMOTE } selection;

static void solve_some(const dd_solver *solver, int stage, const dd_local_problem *problem, selection which)
{
#pragma omp parallel for schedule(static) if (solver->first[stage + 1] - solver->first[stage] > 1)
    for (int b = solver->first[stage]; b < solver->first[stage + 1]; b++)
        if (which == ALL || is_remote(&solver->batch[b], problem) == (which == REMOTE))
            solve_batch(solver, &solver->batch[b], problem, false);
}

void dd_solver_run(dd_solver *solver, int stage, const dd_local_problem *problem)
{
    const batch *begin = solver->batch + solver->first[stage], *end = solver->batch + solver->first[stage + 1];
    bool overlap = dd_ranks() > 1 && problem->awaited[0] && dd_worth_overlapping((int)(end - begin));
    dd_region_begin(DD_REGION_LOCAL_SOLVE);
    if (overlap)
        solve_some(solver, stage, problem, NEAR);
    for (int k = 0; k < DD_LENGTH(problem->awaited); k++)
        if (problem->awaited[k])
            dd_exchange_wait(problem->awaited[k]);
    if (shares_trees(solver, stage))
        for (const batch *b = begin; b < end; b++)
            solve_batch(solver, b, problem, true);
    else
        solve_some(solver, stage, problem, overlap ? REMOTE : ALL);
    dd_region_end(DD_REGION_LOCAL_SOLVE);
}
