#include "algebra/subassembly.h"

#include "base/memory.h"
#include "krylov/vector.h"

#include <math.h>

static void link_along_axis(const void *closure, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    const struct dd_axis_sum *sum = closure;
    int second = (sum->axis + 1) % 3, third = (sum->axis + 2) % 3;
    if (from[second] == to[second] && from[third] == to[third])
        dd_link_copies(sum->interface, from, to, at_source, runs);
}

dd_subassembly *dd_subassembly_create(const dd_model *model)
{
    const dd_grid *grid = model->layout.grid;
    dd_subassembly *copies;
    DD_NEW(copies, 1)->model = model;
    copies->interface = dd_index_set_create(&model->matrix, (dd_selection){DD_CLOSED, .without = &DD_INTERIOR});
    const dd_space *space = &copies->interface.space;
    for (int d = 0; d < grid->dim; d++) {
        struct dd_axis_sum *sum = &copies->along[d];
        *sum = (struct dd_axis_sum){&copies->interface, d, .apart = dd_vector(space)};
        sum->exchange =
            dd_exchange_create(&(dd_exchange_spec){grid, grid, 1, space, link_along_axis, sum, .add = true});
    }
    copies->share = dd_vector(space);
    copies->terms = dd_vector(space);
    copies->totals = dd_vector(space);
    return copies;
}

/* In place, an axis at a time: over all copies, or over those that are not apart. */
static void add_up(dd_subassembly *copies, bool all, double *x)
{
    const dd_space *space = &copies->interface.space;
    for (const struct dd_axis_sum *sum = copies->along; sum < copies->along + copies->model->fe.dim; sum++) {
        dd_exchange_into(sum->exchange, x, space, copies->totals);
#pragma omp parallel for schedule(static)
        for (dd_global k = 0; k < dd_space_total(space); k++)
            x[k] = all || sum->apart[k] == 0 ? copies->totals[k] : x[k];
    }
}

void dd_subassembly_weigh(dd_subassembly *copies)
{
    const dd_matrix *matrix = &copies->model->matrix;
    const dd_space *space = &copies->interface.space;
    for (int d = 0; d < copies->model->fe.dim; d++)
        add_up(copies, true, copies->along[d].apart);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < matrix->count; s++) {
        const dd_indices *members = dd_indices_of(&copies->interface, s);
        for (dd_local k = 0; k < members->count; k++)
            dd_block(space, copies->terms, s)[k] = dd_block(space, copies->share, s)[k] =
                fabs(*dd_diagonal_of(matrix, s, members->column[k]));
    }
    add_up(copies, false, copies->terms);
    for (dd_global k = 0; k < dd_space_total(space); k++)
        copies->share[k] = copies->share[k] == 0 ? 0 : copies->share[k] / copies->terms[k];
}

void dd_subassembly_combine(dd_subassembly *copies, dd_combination how, double *x)
{
    const dd_space *space = &copies->interface.space, *whole = &copies->model->space;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++)
        dd_gather(&copies->interface, s, dd_block(whole, x, s), dd_block(space, copies->terms, s));
    if (how == DD_AVERAGE)
        dd_weigh(space, copies->share, copies->terms, copies->terms);
    add_up(copies, false, copies->terms);
    if (how == DD_SHARE)
        dd_weigh(space, copies->share, copies->terms, copies->terms);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++) {
        for (int d = 0; d < copies->model->fe.dim && how == DD_TOTAL; d++)
            for (dd_global k = space->start[s]; k < space->start[s + 1]; k++)
                copies->terms[k] = copies->along[d].apart[k] == 0 ? copies->terms[k] : 0;
        dd_scatter(&copies->interface, s, dd_block(space, copies->terms, s), dd_block(whole, x, s));
    }
}
