#include "algebra/system.h"

#include "base/memory.h"
#include "base/simd.h"
#include "krylov/vector.h"
#include "probe/region.h"

#include <string.h>

static void link_bands(const void *closure, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    const dd_system *system = closure;
    const dd_matrix *matrix = system->matrix;
    dd_box_link boxes = {matrix->layout, {system->held, system->held, false}, {matrix->columns, matrix->columns, true}};
    if (system->ghost_link)
        system->ghost_link(system->ghost_closure, from, to, at_source, runs);
    else if (memcmp(from, to, 3 * sizeof *from) != 0)
        dd_link_boxes(&boxes, from, to, at_source, runs);
    for (int r = 0; at_source && r < runs->count; r++) /* a run of held unknowns in the band is a run of the band */
        runs->run[r].first = dd_held_of(system, dd_grid_local(matrix->layout->grid, from))->in_band[runs->run[r].first];
}

dd_exchange *dd_system_plan(const dd_system *system, dd_order order)
{
    const dd_grid *grid = system->matrix->layout->grid;
    return dd_exchange_create(&(dd_exchange_spec){grid, grid, system->matrix->columns.below / 2 + 1, &system->bands,
                                                  link_bands, system, system->masked || order.kind != DD_AT_ONCE,
                                                  order});
}

static void list_held(const dd_system *system, int k, struct dd_held *held)
{
    const dd_matrix *matrix = system->matrix;
    const dd_pattern *pattern = &matrix->pattern[k];
    const dd_subdomain *example = &matrix->subdomain[pattern->example];
    dd_box points = dd_layout_unknowns(matrix->layout, example->index, system->held);
    dd_runs_add_box(&held->runs, example->columns, points, 0);
    held->column = dd_numbering_list(example->columns, points, &held->count);
    held->rows = (dd_rows){held->count, dd_alloc(held->count, sizeof(dd_row)), pattern->rows.column, .entries = 0};
    DD_NEW(held->band, held->count);
    DD_NEW(held->in_band, held->count);
    DD_NEW(held->on_rim, held->count);

    dd_extent seen = system->ghost_link ? dd_extent_grow(DD_CLOSED, 2) : matrix->columns;
    bool *unseen = dd_matrix_flags(matrix, k, (dd_extent){-1 - seen.above, -1 - seen.below, false});
    bool *own = dd_matrix_flags(matrix, k, system->masked || system->ghost_link ? DD_INTERIOR : system->held);
    bool *unknown = dd_matrix_flags(matrix, k, matrix->columns);
    for (dd_local i = 0; i < held->count; i++) {
        const dd_global *start = &pattern->start[held->column[i]];
        held->rows.row[i] = (dd_row){start[0], (dd_local)(start[1] - start[0]), i};
        held->rows.entries += start[1] - start[0];
        held->in_band[i] = unseen[held->column[i]] ? -1 : held->banded;
        if (held->in_band[i] < 0)
            continue;
        held->band[held->banded++] = i;
        for (dd_global at = start[0]; at < start[1]; at++)
            held->on_rim[i] |= unknown[pattern->rows.column[at]] && !own[pattern->rows.column[at]];
    }
    dd_rows_find_groups(&held->rows);
    DD_FREE_ALL(unseen, own, unknown);
}

void dd_system_create(dd_system *system)
{
    const dd_matrix *matrix = system->matrix;
    dd_local widest = 0;
    dd_region_begin(DD_REGION_PLAN);
    DD_NEW(system->pattern, matrix->patterns);
    for (int k = 0; k < matrix->patterns; k++) {
        list_held(system, k, &system->pattern[k]);
        widest = DD_MAX(widest, matrix->pattern[k].n);
    }
    for (int s = 0; s < matrix->count; s++) {
        dd_space_append(&system->space, dd_held_of(system, s)->count);
        dd_space_append(&system->bands, dd_held_of(system, s)->banded);
    }
    system->packed = dd_vector(&system->bands);
    system->block = dd_scratch_create(system->space.longest);
    if (system->masked)
        system->owned = dd_vector(&system->space);
    if (system->ghost_link)
        DD_NEW(system->coupling, matrix->count);
    system->scratch = dd_scratch_create(widest + 1 + system->most_ghosts);
    system->halo = dd_system_plan(system, (dd_order){0});
    dd_region_end(DD_REGION_PLAN);
}

void dd_system_free(dd_system *system)
{
    for (int k = 0; system->pattern && k < system->matrix->patterns; k++) {
        const struct dd_held *held = &system->pattern[k];
        DD_FREE_ALL(held->column, held->runs.run, held->rows.row, held->rows.leads, held->band, held->in_band,
                    held->on_rim);
    }

    dd_free(system->pattern);
    dd_sparse_free_all(system->coupling, system->space.count);
    DD_FREE_ALL(system->owned, system->packed);
    dd_space_free(&system->bands);
    dd_scratch_free(&system->block);
    dd_space_free(&system->space);
    dd_scratch_free(&system->scratch);
    dd_exchange_free(system->halo);
}

double *dd_system_blank(const dd_system *system, int s)
{
    return memset(dd_scratch_mine(&system->scratch), 0, dd_halo_length(system, s) * sizeof(double));
}

static void mask(const dd_system *system, int s, double *block)
{
    if (system->owned)
        dd_block_weigh(dd_space_length(&system->space, s), dd_block(&system->space, system->owned, s), block, block);
}

/* Between a block and the runs of its columns, which are the source if picking, and else are added to. */
DD_INLINE void move_runs(const dd_runs *runs, bool picking, double scale, const double *from, double *to)
{
    for (const struct dd_index_run *run = runs->run; run < runs->run + runs->count; run++) {
        const double *source = from + (picking ? run->first : 0);
        double *target = to + (picking ? 0 : run->first);
        dd_local i = 0;
        if (!picking)
            dd_prefetch(source, runs->total + DD_LANES, run->length);
        for (; i + DD_LANES <= run->length; i += DD_LANES) {
            dd_lanes moved = scale * *(const dd_lanes *)(source + i);
            if (!picking)
                moved += *(dd_lanes *)(target + i);
            *(dd_lanes *)(target + i) = moved;
        }
        for (; i < run->length; i++)
            target[i] = scale * source[i] + (picking ? 0 : target[i]);
        from += picking ? 0 : run->length;
        to += picking ? run->length : 0;
    }
}

static DD_VECTORISED(move_held, (const dd_runs *runs, bool picking, double scale, const double *from, double *to),
                     (runs, picking, scale, from, to))
{
    if (picking)
        move_runs(runs, true, 1, from, to);
    else
        move_runs(runs, false, scale, from, to);
}

void dd_system_place(const dd_system *system, int s, double scale, const double *block, double *columns)
{
    move_held(&dd_held_of(system, s)->runs, false, scale, block, columns);
}

void dd_system_pick(const dd_system *system, int s, const double *columns, double *block)
{
    memset(block + dd_space_length(&system->space, s) - DD_LANES, 0, sizeof(dd_lanes));
    move_held(&dd_held_of(system, s)->runs, true, 1, columns, block);
    mask(system, s, block);
}

void dd_system_pack(const dd_system *system, int s, const double *block, double *bands)
{
    const struct dd_held *held = dd_held_of(system, s);
    double *band = dd_block(&system->bands, bands, s);
    for (dd_local k = 0; k < held->banded; k++)
        band[k] = block[held->band[k]];
}

typedef struct {
    dd_system *system;
    const double *x, *b;
    const dd_space *space;
    double *y;
} product;

static const double *halo_of(const product *job, int s)
{
    double *halo = dd_system_blank(job->system, s);
    dd_system_place(job->system, s, 1, dd_block(&job->system->space, job->x, s), halo);
    dd_exchange_fetch(job->system->halo, s, halo);
    return halo;
}

static void visit_halos(product job, dd_visit *visit)
{
    dd_system *system = job.system;
#pragma omp parallel for schedule(static) if (system->space.count > 1)
    for (int s = 0; s < system->space.count; s++)
        dd_system_pack(system, s, dd_block(&system->space, job.x, s), system->packed);
    dd_exchange_visit(system->halo, system->packed, visit, &job);
}

static void multiply_block(void *closure, int s)
{
    const product *job = closure;
    const dd_system *system = job->system;
    const struct dd_held *held = dd_held_of(system, s);
    const double *halo = halo_of(job, s), sign = job->b ? -1 : 1;
    double *y = dd_block(job->space, job->y, s);
    size_t bytes = dd_space_length(job->space, s) * sizeof *y;
    if (job->b)
        memcpy(y, dd_block(job->space, job->b, s), bytes);
    else
        memset(y, 0, bytes);
    dd_rows_multiply(&held->rows, dd_values_of(system->matrix, s), sign, halo, y);
    if (system->coupling)
        dd_rows_multiply(&system->coupling[s].rows, system->coupling[s].values, sign, halo, y);
    mask(system, s, y);
    int vectors = 2 + (job->b != NULL) + system->masked; /* x, y, b and the mask; the band is packed and fetched */
    dd_count_work(0, 8.0 * vectors * held->count + 16.0 * held->banded);
}

void dd_system_residual(dd_system *system, const double *b, const double *x, double *y)
{
    dd_region_begin(DD_REGION_OPERATOR);
    visit_halos((product){system, x, b, &system->space, y}, multiply_block);
    dd_region_end(DD_REGION_OPERATOR);
}

void dd_system_apply(void *system, const double *x, double *y)
{
    dd_system_residual(system, NULL, x, y);
}

void dd_system_gather(const dd_system *system, const dd_space *space, const double *columns, double *x)
{
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++)
        dd_system_pick(system, s, dd_block(space, columns, s), dd_block(&system->space, x, s));
}

static void spread_block(void *closure, int s)
{
    const product *job = closure;
    dd_global length = DD_MIN(dd_space_length(job->space, s), dd_halo_length(job->system, s));
    memcpy(dd_block(job->space, job->y, s), halo_of(job, s), length * sizeof(double));
}

void dd_system_spread(dd_system *system, const double *x, const dd_space *space, double *columns)
{
    visit_halos((product){system, x, NULL, space, columns}, spread_block);
}
