#include "families/traces.h"

#include <string.h>

dd_traces dd_traces_create(const dd_model *model, dd_side_count *count)
{
    dd_traces traces = {.sides = dd_index_set_of_sides(&model->matrix, count, model)};
    traces.w = dd_sparse_create(&traces.sides, count ? model->fe.dim * model->fe.degree : 1);
    return traces;
}

void dd_traces_pick_unknowns(const dd_traces *traces, const double weight[6])
{
#pragma omp parallel for schedule(static)
    for (int s = 0; s < traces->sides.space.count; s++) {
        const dd_indices *data = dd_indices_of(&traces->sides, s);
        dd_builder w = {0};
        for (int side = 0; side < 6; side++)
            for (dd_local k = data->side[side]; k < data->side[side + 1]; k++)
                dd_builder_add(&w, k, data->column[k], weight[side]);
        dd_builder_finish(&w, &traces->w, s);
    }
}

double dd_side_measure(const dd_model *model, int side)
{
    double area = model->fe.dim == 3 && model->fe.modes > 0 ? 0.5 : 1; /* a square has two triangles */
    for (int d = 0; d < 3; d++)
        area *= d == side / 2 ? 1 : dd_cell_edge(model, 1, d);
    return area;
}

void dd_traces_take(const dd_traces *traces, int s, double scale, const double *x, double *data)
{
    memset(data, 0, dd_space_length(&traces->sides.space, s) * sizeof *data);
    dd_sparse_multiply(&traces->w, s, scale, x, data);
}

void dd_traces_load(const dd_traces *traces, int s, double scale, const double *data, double *x)
{
    dd_rows_multiply_transposed(dd_rows_of(&traces->w, s), traces->w.values[s], scale, data, x);
}
