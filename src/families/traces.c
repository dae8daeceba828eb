#include "families/traces.h"

#include "base/memory.h"

#include <string.h>

void dd_sides_create(dd_sides *sides, const dd_model *model, dd_side_count *count)
{
    *sides = (dd_sides){.model = model};
    DD_NEW(sides->first, model->matrix.count);
    DD_NEW(sides->trace, model->matrix.count);
    for (int s = 0; s < model->matrix.count; s++) {
        const int *index = model->matrix.subdomain[s].index;
        for (int side = 0, neighbour[3]; side < 6; side++) {
            bool inner = dd_grid_neighbour(model->layout.grid, index, side, neighbour);
            sides->first[s][side + 1] = sides->first[s][side] + (inner ? count(model, index, side) : 0);
        }
        dd_space_append(&sides->space, sides->first[s][6]);
    }
}

void dd_sides_free(dd_sides *sides)
{
    dd_sparse_free_all(sides->trace, sides->space.count);
    dd_free(sides->first);
    dd_space_free(&sides->space);
}

void dd_link_sides(const void *closure, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    const dd_sides *sides = closure;
    const int *here = at_source ? from : to;
    int side = dd_grid_side_towards(here, at_source ? to : from);
    const dd_local *first = sides->first[dd_grid_local(sides->model->layout.grid, here)];
    if (side >= 0)
        dd_runs_add(runs, first[side], first[side + 1] - first[side]);
}

static dd_box side_points(const dd_layout *layout, const int index[3], int side)
{
    return dd_box_layers(dd_layout_unknowns(layout, index, DD_CLOSED), side, 1);
}

dd_local dd_side_unknowns(const dd_model *model, const int index[3], int side)
{
    return (dd_local)dd_count_unknowns(model->layout.slots, side_points(&model->layout, index, side));
}

double dd_side_measure(const dd_model *model, int side)
{
    double area = model->fe.dim == 3 && model->fe.modes > 0 ? 0.5 : 1; /* a square has two triangles */
    for (int d = 0; d < 3; d++)
        area *= d == side / 2 ? 1 : dd_cell_edge(model, 1, d);
    return area;
}

void dd_sides_pick_unknowns(dd_sides *sides, const double weight[6])
{
    const dd_model *model = sides->model;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        const dd_subdomain *subdomain = &model->matrix.subdomain[s];
        dd_builder trace = {0};
        for (int side = 0; side < 6; side++) {
            if (sides->first[s][side] == sides->first[s][side + 1])
                continue;
            dd_local count, *column = dd_numbering_list(subdomain->columns,
                                                        side_points(&model->layout, subdomain->index, side), &count);
            for (dd_local k = 0; k < count; k++)
                dd_builder_add(&trace, sides->first[s][side] + k, column[k], weight[side]);
            dd_free(column);
        }
        dd_builder_finish(&trace, &sides->trace[s]);
    }
}

void dd_sides_trace(const dd_sides *sides, int s, double scale, const double *x, double *data)
{
    memset(data, 0, dd_space_length(&sides->space, s) * sizeof *data);
    dd_rows_multiply(&sides->trace[s].rows, sides->trace[s].values, scale, x, data);
}

void dd_sides_load(const dd_sides *sides, int s, double scale, const double *data, double *x)
{
    dd_rows_multiply_transposed(&sides->trace[s].rows, sides->trace[s].values, scale, data, x);
}
