#include "fem/tile.h"

#include <assert.h>
#include <math.h>

enum { MOST_SAMPLES = 2048, MOST_CELLS = 512, LONGEST_ROW = 40 };

void dd_tile_refine(dd_tile *tile, int refinement)
{
    tile->refinement = refinement;
    tile->domain = tile->model->layout.grid->cells;
    tile->volume = 1.0 / tile->fe->elements;
    tile->shortest = INFINITY;
    tile->h[2] = 1;
    for (int d = 0; d < tile->dim; d++) {
        tile->domain.hi[d] *= refinement;
        tile->h[d] = dd_cell_edge(tile->model, refinement, d);
        tile->volume *= tile->h[d];
        tile->shortest = fmin(tile->shortest, tile->h[d]);
    }
}

dd_tile dd_tile_open(const dd_model *model, int s)
{
    const dd_grid *grid = model->layout.grid;
    dd_tile tile = {model, &model->fe, s, grid->dim, .scratch = dd_scratch_mine(&model->scratch)};
    dd_box_at(&grid->mine, s, tile.index);
    dd_tile_refine(&tile, dd_layout_refinement(&model->layout, tile.index));
    return tile;
}

void dd_tile_begin(dd_tile *tile, dd_box region, int points)
{
    int room = DD_MAX(DD_LANES, DD_MIN(MOST_CELLS, MOST_SAMPLES / points));
    for (int d = 0; d < 3; d++) {
        int side = DD_MAX(1, dd_box_side(&region, d));
        int boxes = (side - 1) / (d == 0 ? DD_MIN(room, LONGEST_ROW) : room) + 1;
        tile->size[d] = (side - 1) / boxes + 1;
        room /= tile->size[d];
    }
    tile->region = region;
    tile->count = 0;
}

bool dd_tile_next(dd_tile *tile)
{
    dd_box *cells = &tile->cells;
    if (dd_box_is_empty(&tile->region))
        return false;
    if (tile->count == 0)
        *cells = tile->region;
    else
        for (int d = 0; (cells->lo[d] += tile->size[d]) >= tile->region.hi[d]; d++) {
            if (d == 2)
                return false;
            cells->lo[d] = tile->region.lo[d];
        }
    for (int d = 0; d < 3; d++)
        cells->hi[d] = DD_MIN(cells->lo[d] + tile->size[d], tile->region.hi[d]);
    tile->count = (int)dd_box_size(cells);
    tile->chunks = (tile->count + DD_LANES - 1) / DD_LANES;
    tile->used = 0;
    return true;
}

void *dd_tile_take(dd_tile *tile, size_t count, size_t size)
{
    double *block = tile->scratch + tile->used;
    tile->used += (count * size + sizeof(dd_lanes) - 1) / sizeof(dd_lanes) * DD_LANES;
    assert(tile->used <= DD_TILE_SCRATCH);
    return block;
}

dd_local *dd_tile_columns(dd_tile *tile, int count, const dd_place *places)
{
    int padded = tile->chunks * DD_LANES, length = dd_box_side(&tile->cells, 0);
    dd_local *columns = dd_tile_take(tile, (size_t)count * padded, sizeof *columns), *next = columns;
    dd_box row_starts = dd_box_layers(tile->cells, 0, 1);
    for (const dd_place *place = places; place < places + count; place++) {
        dd_slot_range range = dd_slot_range_of(tile->model->matrix.subdomain[tile->s].columns, place->slot);
        for (int d = 0; d < 3; d++)
            range.first += range.stride[d] * place->step[d];
        DD_FOR_BOX (cell, row_starts)
            for (dd_local i = 0, first = dd_slot_index(&range, cell); i < length; i++)
                *next++ = first + i * range.stride[0];
        for (int k = tile->count; k < padded; k++, next++)
            *next = next[-1];
    }
    return columns;
}

dd_lanes *dd_tile_gather(dd_tile *tile, const double *vector, int count, const dd_place *places)
{
    const double *block = dd_block(&tile->model->space, vector, tile->s);
    const dd_local *columns = dd_tile_columns(tile, count, places);
    double *values = dd_tile_take(tile, (size_t)count * tile->chunks, sizeof(dd_lanes));
    for (int k = 0; k < count * tile->chunks * DD_LANES; k++)
        values[k] = block[columns[k]];
    return (dd_lanes *)values;
}

dd_global dd_inner_start(const dd_tile *tile, const int cell[3], int element)
{
    const dd_finite_element *fe = tile->fe;
    dd_box core = dd_cells_of_kind(tile->model->matrix.subdomain[tile->s].columns.points, (1 << tile->dim) - 1);
    dd_global before = dd_box_index(&core, cell) * fe->elements + element;
    return dd_pattern_of(&tile->model->matrix, tile->s)->n + 1 + before * fe->functions;
}

dd_lanes *dd_tile_coefficients(dd_tile *tile, const double *vector, int element)
{
    const dd_finite_element *fe = tile->fe;
    if (!fe->hybrid)
        return dd_tile_gather(tile, vector, fe->functions, fe->element[element].place);
    int padded = tile->chunks * DD_LANES, cell[3] = {tile->cells.lo[0], tile->cells.lo[1], tile->cells.lo[2]};
    double *values = dd_tile_take(tile, (size_t)fe->functions * padded, sizeof *values);
    for (int k = 0; k < padded; k++) {
        const double *inner = dd_block(&tile->model->space, vector, tile->s) + dd_inner_start(tile, cell, element);
        for (int i = 0; i < fe->functions; i++)
            values[i * padded + k] = inner[i];
        if (k + 1 < tile->count)
            dd_box_advance(&tile->cells, cell);
    }
    return (dd_lanes *)values;
}
