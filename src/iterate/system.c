#include "iterate/system.h"

#include "base/memory.h"
#include "iterate/vector.h"
#include "probe/region.h"

#include <string.h>

typedef struct {
    const dd_system *system;
    dd_box_link boxes;
    bool ghosts;
} system_link;

static void link_system(const void *context, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    const system_link *link = context;
    if (!link->system->ghost_link || memcmp(from, to, 3 * sizeof *from) == 0)
        dd_link_boxes(&link->boxes, from, to, at_source, runs);
    else if (link->ghosts)
        link->system->ghost_link(link->system->ghost_context, from, to, at_source, runs);
}

dd_exchange *dd_system_plan(const dd_system *system, dd_extent extent, bool ghosts, dd_order order)
{
    const dd_matrix *matrix = system->matrix;
    const dd_grid *grid = matrix->layout->grid;
    system_link link = {
        system, {matrix->layout, {system->held, system->held, false}, {extent, matrix->columns, true}}, ghosts};
    return dd_exchange_create(&(dd_route){grid, grid, extent.below / 2 + 1, &system->space, link_system, &link,
                                          system->masked || order.kind != DD_AT_ONCE, order});
}

void dd_system_create(dd_system *system)
{
    const dd_matrix *matrix = system->matrix;
    dd_local widest = 0;
    dd_region_begin(DD_REGION_PLAN);
    DD_NEW(system->shape, matrix->shapes);
    for (int k = 0; k < matrix->shapes; k++) {
        const dd_shape *shape = &matrix->shape[k];
        const dd_part *example = &matrix->part[shape->example];
        struct dd_held *held = &system->shape[k];
        held->column = dd_numbering_list(
            example->columns, dd_layout_unknowns(matrix->layout, example->index, system->held), &held->count);
        held->rows = (dd_rows){held->count, dd_alloc(held->count, sizeof(dd_row)), shape->rows.column, 0};
        for (dd_local i = 0; i < held->count; i++) {
            const dd_global *start = &shape->start[held->column[i]];
            held->rows.row[i] = (dd_row){start[0], (dd_local)(start[1] - start[0]), i};
            held->rows.entries += start[1] - start[0];
        }
        widest = DD_MAX(widest, shape->n);
    }
    for (int s = 0; s < matrix->count; s++)
        dd_space_append(&system->space, dd_held_of(system, s)->count);
    if (system->masked)
        system->owned = dd_vector(&system->space);
    if (system->ghost_link)
        DD_NEW(system->coupling, matrix->count);
    system->scratch = dd_scratch_create(widest + 1 + system->most_ghosts);
    system->halo = dd_system_plan(system, matrix->columns, true, (dd_order){0});
    dd_region_end(DD_REGION_PLAN);
}

void dd_system_free(dd_system *system)
{
    for (int k = 0; system->shape && k < system->matrix->shapes; k++) {
        dd_free(system->shape[k].column);
        dd_free(system->shape[k].rows.row);
    }

    dd_free(system->shape);
    dd_sparse_free_all(system->coupling, system->space.count);
    dd_free(system->owned);
    dd_space_free(&system->space);
    dd_scratch_free(&system->scratch);
    dd_exchange_free(system->halo);
}

double *dd_system_blank(const dd_system *system, int s)
{
    size_t length = (size_t)dd_shape_of(system->matrix, s)->n + 1 + system->most_ghosts;
    return memset(dd_scratch_mine(&system->scratch), 0, length * sizeof(double));
}

double *dd_system_fetch(const dd_system *system, int s)
{
    double *halo = dd_system_blank(system, s);
    dd_exchange_fetch(system->halo, s, halo);
    return halo;
}

static void mask(const dd_system *system, int s, double *block)
{
    if (system->owned)
        dd_block_weigh(dd_space_length(&system->space, s), dd_block(&system->space, system->owned, s), block, block);
}

typedef struct {
    const dd_system *system;
    const double *b;
    const dd_space *space;
    double *y;
} product;

static void multiply_block(void *context, int s)
{
    const product *job = context;
    const dd_system *system = job->system;
    const double *halo = dd_system_fetch(system, s), sign = job->b ? -1 : 1;
    double *y = dd_block(job->space, job->y, s);
    size_t bytes = dd_space_length(job->space, s) * sizeof *y;
    if (job->b)
        memcpy(y, dd_block(job->space, job->b, s), bytes);
    else
        memset(y, 0, bytes);
    dd_rows_multiply(&dd_held_of(system, s)->rows, dd_values_of(system->matrix, s), sign, halo, y);
    if (system->coupling)
        dd_rows_multiply(&system->coupling[s].rows, system->coupling[s].values, sign, halo, y);
    mask(system, s, y);
}

void dd_system_residual(dd_system *system, const double *b, const double *x, double *y)
{
    double entries = 0;
    dd_region_begin(DD_REGION_OPERATOR);
    dd_exchange_visit(system->halo, x, multiply_block, &(product){system, b, &system->space, y});
    for (int s = 0; s < system->space.count; s++)
        entries +=
            (double)(dd_held_of(system, s)->rows.entries + (system->coupling ? system->coupling[s].rows.entries : 0));
    dd_count_work(2 * entries, 8 * entries + (b ? 24.0 : 16.0) * (double)dd_space_total(&system->space));
    dd_region_end(DD_REGION_OPERATOR);
}

void dd_system_apply(void *system, const double *x, double *y)
{
    dd_system_residual(system, NULL, x, y);
}

void dd_system_pick(const dd_system *system, int s, const double *columns, double *block)
{
    const struct dd_held *held = dd_held_of(system, s);
    for (dd_local i = 0; i < held->count; i++)
        block[i] = columns[held->column[i]];
    for (dd_global i = held->count; i < dd_space_length(&system->space, s); i++)
        block[i] = 0;
    mask(system, s, block);
}

void dd_system_gather(const dd_system *system, const dd_space *space, const double *columns, double *x)
{
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++)
        dd_system_pick(system, s, dd_block(space, columns, s), dd_block(&system->space, x, s));
}

static void spread_block(void *context, int s)
{
    const product *job = context;
    memcpy(dd_block(job->space, job->y, s), dd_system_fetch(job->system, s),
           dd_shape_of(job->system->matrix, s)->n * sizeof(double));
}

void dd_system_spread(dd_system *system, const double *x, const dd_space *space, double *columns)
{
    dd_exchange_visit(system->halo, x, spread_block, &(product){system, NULL, space, columns});
}
