#include "iterate/rim.h"

#include "base/memory.h"
#include "iterate/vector.h"
#include "probe/region.h"

#include <math.h>
#include <string.h>

struct dd_rim {
    dd_schwarz *schwarz;
    dd_system *system;
    dd_subspace subspace;
    dd_space space; /* a block has the rim, and then the coefficient */
    struct rim_shape {
        dd_local count, *held; /* the rim's places in a block of the system */
    } * shape;
    dd_excerpt rows;
    double *inside; /* the unit vectors, in the system's space */
    dd_scratch scratch;
    const double *v;
    double *w;
};

static const struct rim_shape *shape_of(const dd_rim *rim, int s)
{
    return &rim->shape[rim->system->matrix->part[s].shape];
}

static void compress(void *context, const double *r, double *v)
{
    const dd_rim *rim = context;
    const dd_space *full = &rim->system->space;
    dd_axpby(full, 1, r, 0, rim->inside);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < full->count; s++) {
        const struct rim_shape *shape = shape_of(rim, s);
        double *inside = dd_block(full, rim->inside, s), *block = dd_block(&rim->space, v, s);
        memset(block, 0, dd_space_length(&rim->space, s) * sizeof *block);
        for (dd_local k = 0; k < shape->count; k++) {
            block[k] = inside[shape->held[k]];
            inside[shape->held[k]] = 0;
        }
        double norm = block[shape->count] = sqrt(dd_block_dot(dd_space_length(full, s), inside, inside));
        dd_block_axpby(dd_space_length(full, s), norm > 0 ? 1 / norm : 0, inside, 0, inside);
    }
}

static void expand(void *context, const double *v, double *r)
{
    const dd_rim *rim = context;
    const dd_space *full = &rim->system->space;
    dd_region_begin(DD_REGION_VECTOR);
#pragma omp parallel for schedule(static) if (full->count > 1)
    for (int s = 0; s < full->count; s++) {
        const struct rim_shape *shape = shape_of(rim, s);
        const double *block = dd_block(&rim->space, v, s);
        double *whole = dd_block(full, r, s);
        dd_block_axpby(dd_space_length(full, s), block[shape->count], dd_block(full, rim->inside, s), 0, whole);
        for (dd_local k = 0; k < shape->count; k++)
            whole[shape->held[k]] = block[k];
    }
    dd_count_work((double)dd_space_total(full), 8.0 * (double)(2 * dd_space_total(full) + dd_space_total(&rim->space)));
    dd_region_end(DD_REGION_VECTOR);
}

static void multiply_rim(void *context, int s)
{
    const dd_rim *rim = context;
    const dd_system *system = rim->system;
    const struct rim_shape *shape = shape_of(rim, s);
    const double *halo = dd_system_fetch(system, s);
    double *w = memset(dd_block(&rim->space, rim->w, s), 0, dd_space_length(&rim->space, s) * sizeof *w);
    dd_excerpt_multiply(&rim->rows, s, 1, halo, w);
    if (system->coupling) {
        double *coupled =
            memset(dd_scratch_mine(&rim->scratch), 0, dd_space_length(&system->space, s) * sizeof *coupled);
        dd_rows_multiply(&system->coupling[s].rows, system->coupling[s].values, 1, halo, coupled);
        for (dd_local k = 0; k < shape->count; k++)
            w[k] += coupled[shape->held[k]];
    }
    for (dd_local k = 0; system->owned && k < shape->count; k++)
        w[k] *= dd_block(&system->space, system->owned, s)[shape->held[k]];
    w[shape->count] = dd_block(&rim->space, rim->v, s)[shape->count];
}

static void apply(void *context, const double *v, double *w, double *r, double *z)
{
    dd_rim *rim = context;
    expand(rim, v, r);
    dd_schwarz_apply(rim->schwarz, r, z);
    rim->v = v;
    rim->w = w;
    dd_region_begin(DD_REGION_OPERATOR);
    dd_exchange_visit(rim->system->halo, z, multiply_rim, rim);
    double entries = (double)dd_space_total(&rim->rows.entries);
    dd_count_work(2 * entries,
                  8 * (entries + (double)(dd_space_total(&rim->system->space) + dd_space_total(&rim->space))));
    dd_region_end(DD_REGION_OPERATOR);
}

static void find_rim(dd_rim *rim, int k)
{
    const dd_system *system = rim->system;
    const dd_matrix *matrix = system->matrix;
    const dd_shape *shape = &matrix->shape[k];
    const struct dd_held *held = &system->shape[k];
    bool shares_sides = system->masked || system->ghost_link;
    bool *unknown = dd_matrix_flags(matrix, k, matrix->columns);
    bool *own = dd_matrix_flags(matrix, k, shares_sides ? DD_INTERIOR : system->held);
    dd_local *target = dd_alloc(shape->n, sizeof *target);
    memset(target, -1, shape->n * sizeof *target);
    DD_NEW(rim->shape[k].held, held->count);
    for (dd_local i = 0; i < held->count; i++) {
        dd_local row = held->column[i];
        bool reaches_out = false;
        for (dd_global at = shape->start[row]; at < shape->start[row + 1]; at++)
            reaches_out |= unknown[shape->rows.column[at]] && !own[shape->rows.column[at]];
        if (reaches_out)
            rim->shape[k].held[target[row] = rim->shape[k].count++] = i;
    }
    dd_excerpt_choose(&rim->rows, matrix, k, target, unknown);
    dd_free(target);
    dd_free(unknown);
    dd_free(own);
}

dd_rim *dd_rim_create(dd_schwarz *schwarz)
{
    dd_system *system = schwarz->system;
    dd_rim *rim;
    dd_region_begin(DD_REGION_PLAN);
    DD_NEW(rim, 1);
    *rim = (dd_rim){schwarz, system, .subspace = {&rim->space, rim, compress, expand, apply}};
    DD_NEW(rim->shape, system->matrix->shapes);
    for (int k = 0; k < system->matrix->shapes; k++)
        find_rim(rim, k);
    for (int s = 0; s < system->space.count; s++)
        dd_space_append(&rim->space, shape_of(rim, s)->count + 1);
    DD_NEW_UNSET(rim->inside, dd_space_total(&system->space));
    rim->scratch = dd_scratch_create(system->coupling ? system->space.longest : 0);
    dd_region_end(DD_REGION_PLAN);
    return rim;
}

void dd_rim_update(dd_rim *rim)
{
    dd_excerpt_copy(&rim->rows);
}

const dd_subspace *dd_rim_subspace(const dd_rim *rim)
{
    return &rim->subspace;
}

void dd_rim_free(dd_rim *rim)
{
    if (!rim)
        return;
    for (int k = 0; k < rim->system->matrix->shapes; k++)
        dd_free(rim->shape[k].held);
    dd_free(rim->shape);
    dd_space_free(&rim->space);
    dd_excerpt_free(&rim->rows);
    dd_free(rim->inside);
    dd_scratch_free(&rim->scratch);
    dd_free(rim);
}
