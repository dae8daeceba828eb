#include "mesh/matrix.h"

#include "base/memory.h"

#include <string.h>

bool *dd_shape_flags(const dd_shape *shape, const dd_slots *slots, dd_box points)
{
    bool *flags;
    DD_NEW(flags, shape->n + 1);
    for (dd_local i = 0; i < shape->n; i++) {
        int point[3];
        dd_place_point(slots, shape->place[i], point);
        flags[i] = dd_box_holds(&points, point);
    }
    return flags;
}

bool *dd_matrix_flags(const dd_matrix *matrix, int shape, dd_extent extent)
{
    const int *index = matrix->part[matrix->shape[shape].example].index;
    return dd_shape_flags(&matrix->shape[shape], matrix->layout->slots,
                          dd_layout_unknowns(matrix->layout, index, extent));
}

dd_shape dd_shape_create(const dd_stencil *stencil, dd_box rows, dd_box columns)
{
    const dd_slots *slots = stencil->slots;
    dd_numbering numbering = {slots, columns};
    dd_shape shape = {.n = dd_numbering_size(numbering), .place = dd_numbering_places(numbering)};
    bool *has_row = dd_shape_flags(&shape, slots, rows);
    DD_NEW(shape.start, shape.n + 1);
    DD_NEW_UNSET(shape.rows.row, shape.n);
    for (dd_local i = 0; i < shape.n; i++) {
        int slot = shape.place[i].slot, length = has_row[i] ? stencil->start[slot + 1] - stencil->start[slot] : 0;
        shape.start[i + 1] = shape.start[i] + length;
        if (has_row[i])
            shape.rows.row[shape.rows.count++] = (dd_row){shape.start[i], length, i};
    }
    dd_free(has_row);

    dd_slot_range range[DD_MOST_SLOTS];
    for (int slot = 0; slot < slots->count; slot++)
        range[slot] = dd_slot_range_of(numbering, slot);
    shape.rows.entries = shape.start[shape.n];
    DD_NEW_UNSET(shape.rows.column, shape.rows.entries);
    for (dd_local i = 0; i < shape.n; i++) {
        const int *from = shape.place[i].step;
        const dd_place *to = &stencil->entry[stencil->start[shape.place[i].slot]];
        for (dd_global k = shape.start[i]; k < shape.start[i + 1]; k++, to++) {
            int cell[3] = {from[0] + to->step[0], from[1] + to->step[1], from[2] + to->step[2]};
            bool inside = dd_box_holds(&range[to->slot].cells, cell);
            shape.rows.column[k] = inside ? dd_slot_index(&range[to->slot], cell) : shape.n;
        }
    }
    dd_rows_find_groups(&shape.rows);
    return shape;
}

void dd_shape_free(dd_shape *shape)
{
    DD_FREE_ALL(shape->place, shape->start, shape->rows.row, shape->rows.column, shape->rows.leads);
}

dd_global dd_shape_diagonal(const dd_shape *shape, dd_local row)
{
    dd_global k = shape->start[row];
    while (shape->rows.column[k] != row)
        k++;
    return k;
}

dd_place dd_matrix_place(const dd_matrix *matrix, int s, dd_local column)
{
    const dd_shape *shape = dd_shape_of(matrix, s);
    dd_place place = shape->place[column];
    for (int d = 0; d < 3; d++)
        place.step[d] += (matrix->part[s].columns.points.lo[d] - matrix->part[shape->example].columns.points.lo[d]) / 2;
    return place;
}

/* What settles a shape: along each axis, the core's width and its distances from the boundary, as far as they show. */
typedef struct {
    int width[3], below[3], above[3];
} outline;

static outline outline_of(const dd_matrix *matrix, const int index[3])
{
    dd_extent further = dd_extent_grow(matrix->columns, 1);
    dd_box core = dd_layout_points(matrix->layout, index, DD_CLOSED);
    dd_box seen = dd_layout_points(matrix->layout, index, further);
    outline result;
    for (int d = 0; d < 3; d++) {
        result.width[d] = dd_box_side(&core, d);
        result.below[d] = core.lo[d] - seen.lo[d];
        result.above[d] = seen.hi[d] - core.hi[d];
    }
    return result;
}

void dd_matrix_create(dd_matrix *matrix, const dd_layout *layout, const dd_stencil *stencil, dd_extent rows,
                      dd_extent columns)
{
    const dd_grid *grid = layout->grid;
    *matrix = (dd_matrix){.layout = layout, .stencil = stencil, .rows = rows, .columns = columns, .count = grid->count};
    outline *outlines;
    DD_NEW(outlines, grid->count);
    DD_NEW(matrix->part, grid->count);
    for (int s = 0; s < grid->count; s++) {
        dd_part *part = &matrix->part[s];
        dd_box_at(&grid->mine, s, part->index);
        part->columns = (dd_numbering){layout->slots, dd_layout_points(layout, part->index, columns)};
        outlines[matrix->shapes] = outline_of(matrix, part->index);
        while (memcmp(&outlines[part->shape], &outlines[matrix->shapes], sizeof *outlines) != 0)
            part->shape++;
        if (part->shape == matrix->shapes) {
            DD_GROW(matrix->shape, ++matrix->shapes);
            matrix->shape[part->shape] =
                dd_shape_create(stencil, dd_layout_unknowns(layout, part->index, rows), part->columns.points);
            matrix->shape[part->shape].example = s;
        }
        dd_space_append(&matrix->entries, matrix->shape[part->shape].rows.entries);
    }
    dd_free(outlines);
    DD_NEW_UNSET(matrix->values, dd_space_total(&matrix->entries));
}

void dd_matrix_free(dd_matrix *matrix)
{
    for (int shape = 0; shape < matrix->shapes; shape++)
        dd_shape_free(&matrix->shape[shape]);
    dd_free(matrix->shape);
    dd_free(matrix->part);
    dd_space_free(&matrix->entries);
    dd_free(matrix->values);
}
