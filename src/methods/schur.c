#include "methods/schur.h"

#include "base/memory.h"

#include "probe/region.h"

dd_status dd_schur_configure(dd_run *run, dd_error *err)
{
    int colours = run->model.element.kind == DD_P1 ? (run->grid.dim == 2 ? 9 : 27) : 2 * run->grid.dim + 1;
    run->rows = DD_CLOSED;
    run->footprint = (dd_footprint){
        .factorisations = 1, .per_interface = 20 + 2 * colours, .krylov_layers = 1, .coarse_functions = 3};
    return err->status;
}

void dd_schur_create(dd_schur *schur, dd_run *run)
{
    schur->scheme.run = run;
    schur->sum = dd_exchange_create(
        &(dd_route){&run->grid, &run->grid, 1, schur->space, schur->link, schur->link_context, .add = true});
    schur->neumann = dd_solver_create(&run->model.matrix, DD_CLOSED, (dd_order){0}, &run->solving);
    DD_NEW(schur->floats, run->grid.count);
    schur->x = dd_vector(schur->space);
    schur->b = dd_vector(schur->space);
    schur->terms = dd_vector(schur->space);
    schur->spare = dd_vector(schur->space);
}

void dd_schur_destroy(dd_scheme *scheme)
{
    dd_schur *schur = (dd_schur *)scheme;
    for (int k = 0; k < schur->colours; k++) {
        dd_free(schur->column[k]);
        dd_free(schur->image[k]);
    }
    dd_coarse_free(schur->coarse);
    dd_exchange_free(schur->sum);
    dd_solver_free(schur->neumann);
    DD_FREE_ALL(schur->floats, schur->x, schur->b, schur->terms, schur->spare, schur);
}

static void scale_first_pivots(const dd_schur *schur, double factor)
{
    const dd_matrix *matrix = &schur->scheme.run->model.matrix;
    for (int s = 0; s < matrix->count; s++)
        if (schur->floats[s])
            dd_values_of(matrix, s)[dd_shape_diagonal(dd_shape_of(matrix, s), 0)] *= factor;
}

dd_status dd_schur_factorise_neumann(dd_schur *schur, dd_error *err)
{
    const dd_model *model = &schur->scheme.run->model;
    for (int s = 0; s < model->matrix.count; s++)
        schur->floats[s] =
            !model->reacts[s] && dd_shape_of(&model->matrix, s)->rows.count == dd_shape_of(&model->matrix, s)->n;
    scale_first_pivots(schur, 2);
    dd_solver_factorise(schur->neumann, model->matrix.values, err);
    scale_first_pivots(schur, 0.5);
    return err->status;
}

void dd_schur_sum(dd_schur *schur, const double *terms, double *y)
{
    dd_region_begin(DD_REGION_OPERATOR);
    dd_exchange_into(schur->sum, terms, schur->space, y);
    dd_count_work(2.0 * (double)dd_space_total(schur->space), 24.0 * (double)dd_space_total(schur->space));
    dd_region_end(DD_REGION_OPERATOR);
}

void dd_schur_apply(void *context, const double *x, double *y)
{
    dd_schur *schur = context;
    schur->local(schur, x, schur->terms);
    dd_schur_sum(schur, schur->terms, y);
}
