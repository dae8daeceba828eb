#include "methods/robin.h"

#include "base/memory.h"
#include "iterate/vector.h"

#include <math.h>

void dd_robin_configure(dd_run *run)
{
    int sides = 2 * run->grid.dim;
    run->rows = DD_CLOSED;
    run->footprint.factorisations = 1;
    run->footprint.krylov_layers = 1;
    run->footprint.per_interface = 12 + (run->two_level ? sides : 0);
    run->footprint.coarse_functions = run->two_level ? sides : 0;
}

static void load(const dd_transmission *t, int s, const double *g, double *x)
{
    dd_sides_load(&((const dd_robin *)t)->sides, s, 1, g, x);
}

static void emit(const dd_transmission *t, int s, const double *g, double *x, double *sent)
{
    const dd_robin *robin = (const dd_robin *)t;
    dd_global length = dd_space_length(t->data, s);
    dd_sides_trace(&robin->sides, s, 2, x, sent);
    dd_block_weigh(length, dd_block(t->data, robin->rho, s), sent, sent);
    dd_block_axpby(length, -1, g, 1, sent);
}

void dd_robin_assemble_unknowns(dd_robin *robin, double factor, const double *scale)
{
    const dd_model *model = robin->sides.model;
    double root_area[6];
    for (int side = 0; side < 6; side++)
        root_area[side] = sqrt(dd_side_measure(model, side));
    dd_sides_pick_unknowns(&robin->sides, root_area);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        const dd_sparse *trace = &robin->sides.trace[s];
        for (dd_local k = 0; k < trace->rows.count; k++) {
            dd_global datum = robin->sides.space.start[s] + k;
            dd_local column = trace->rows.column[k];
            robin->rho[datum] = factor * (scale ? dd_block(&model->space, scale, s)[column] : 1);
            robin->one[datum] = k % model->element.modes == 0 ? trace->values[k] : 0;
            dd_values_of(&model->matrix, s)[dd_shape_diagonal(dd_shape_of(&model->matrix, s), column)] +=
                robin->rho[datum] * trace->values[k] * trace->values[k];
        }
    }
}

static dd_status factorise(dd_scheme *scheme, dd_error *err)
{
    dd_robin *robin = (dd_robin *)scheme;
    if (dd_transmission_factorise(scheme, err) || !robin->coarse)
        return err->status;
    return dd_faces_factorise(robin, err);
}

/* g = rho W u, unless the method has made a guess of its own. */
static void start_from(dd_scheme *scheme, const double *initial)
{
    dd_robin *robin = (dd_robin *)scheme;
    dd_transmission *t = &robin->transmission;
    if (!t->from_zero)
        return;
    for (int s = 0; s < t->data->count; s++)
        dd_sides_trace(&robin->sides, s, 1, dd_block(&scheme->run->model.space, initial, s),
                       dd_block(t->data, t->g, s));
    dd_weigh(t->data, robin->rho, t->g, t->g);
    t->from_zero = false;
}

static void destroy(dd_scheme *scheme)
{
    dd_robin *robin = (dd_robin *)scheme;
    dd_coarse_free(robin->coarse);
    for (int side = 0; side < 6; side++)
        dd_free(robin->response[side]);
    dd_free(robin->rho);
    dd_free(robin->one);
    dd_sides_free(&robin->sides);
    dd_transmission_destroy(scheme);
}

dd_robin *dd_robin_create(dd_run *run, dd_side_count *count, void (*assemble)(dd_scheme *scheme))
{
    dd_robin *robin;
    DD_NEW(robin, 1);
    dd_sides_create(&robin->sides, &run->model, count);
    robin->rho = dd_vector(&robin->sides.space);
    robin->one = dd_vector(&robin->sides.space);
    bool relaxes = dd_config_has(run->config, "method.theta");
    robin->transmission = (dd_transmission){
        .scheme = {.assemble = assemble, .factorise = factorise, .start_from = start_from, .destroy = destroy},
        .kept = DD_CLOSED,
        .data = &robin->sides.space,
        .sent_space = &robin->sides.space,
        .link = dd_link_sides,
        .link_context = &robin->sides,
        .load = load,
        .emit = emit,
        .theta = relaxes ? dd_config_number(run->config, "method.theta") : 1};
    dd_transmission_create(&robin->transmission, run);
    if (run->two_level)
        dd_faces_create(robin);
    return robin;
}
