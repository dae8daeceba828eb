#include "families/robin.h"

#include "base/memory.h"
#include "krylov/vector.h"

#include <math.h>

void dd_robin_configure(dd_context *ctx)
{
    int sides = 2 * ctx->grid.dim;
    ctx->rows = DD_CLOSED;
    ctx->footprint.factorisations = 1;
    ctx->footprint.krylov_layers = 1;
    ctx->footprint.per_interface = 12 + (ctx->two_level ? sides : 0);
    ctx->footprint.coarse_functions = ctx->two_level ? sides : 0;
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

static dd_medium medium_at(const dd_robin *robin, int s, dd_local datum)
{
    const dd_model *model = robin->sides.model;
    dd_place place = dd_matrix_place(&model->matrix, s, robin->sides.trace[s].rows.column[datum]);
    double x[3];
    for (int d = 0; d < 3; d++)
        x[d] = dd_coordinate(model, 1, d, place.step[d] + model->layout.slots->position[place.slot][d]);
    int side = 0;
    while (datum >= robin->sides.first[s][side + 1])
        side++;
    return dd_model_medium(model, x, side / 2);
}

void dd_robin_prepare_unknowns(dd_robin *robin, double fixed, dd_robin_parameter *local, const double *scale)
{
    const dd_model *model = robin->sides.model;
    double root_area[6];
    for (int side = 0; side < 6; side++)
        root_area[side] = sqrt(dd_side_measure(model, side));
    dd_sides_pick_unknowns(&robin->sides, root_area);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        const dd_sparse *trace = &robin->sides.trace[s];
        double factor = fixed;
        for (dd_local k = 0; k < trace->rows.count; k++) {
            if (isnan(fixed) && k % model->fe.modes == 0)
                factor = local(robin->transmission.instance.ctx, medium_at(robin, s, k));
            dd_global datum = robin->sides.space.start[s] + k;
            dd_local column = trace->rows.column[k];
            robin->rho[datum] = factor * (scale ? dd_block(&model->space, scale, s)[column] : 1);
            robin->one[datum] = k % model->fe.modes == 0 ? trace->values[k] : 0;
            dd_values_of(&model->matrix, s)[dd_pattern_diagonal(dd_pattern_of(&model->matrix, s), column)] +=
                robin->rho[datum] * trace->values[k] * trace->values[k];
        }
    }
}

static dd_status factorise(dd_instance *instance, dd_error *err)
{
    dd_robin *robin = (dd_robin *)instance;
    dd_subassembly_weigh(instance->copies);
    if (dd_transmission_factorise(instance, err) || !robin->coarse)
        return err->status;
    return dd_faces_factorise(robin, err);
}

/* g = rho W u, unless the method has made a guess of its own. */
static void start_from(dd_instance *instance, const double *initial)
{
    dd_robin *robin = (dd_robin *)instance;
    dd_transmission *t = &robin->transmission;
    if (t->guessed)
        return;
    for (int s = 0; s < t->data->count; s++)
        dd_sides_trace(&robin->sides, s, 1, dd_block(&instance->ctx->model.space, initial, s),
                       dd_block(t->data, t->g, s));
    dd_weigh(t->data, robin->rho, t->g, t->g);
    t->from_zero = false;
}

/* The model's matrix has W^T rho W, which is no part of the problem. */
static void remove_robin_terms(dd_instance *instance, double *u, double *r)
{
    const dd_robin *robin = (dd_robin *)instance;
    const dd_space *space = &instance->ctx->model.space, *data = &robin->sides.space;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++) {
        double *trace = dd_block(data, robin->transmission.next, s);
        dd_sides_trace(&robin->sides, s, 1, dd_block(space, u, s), trace);
        dd_block_weigh(dd_space_length(data, s), dd_block(data, robin->rho, s), trace, trace);
        dd_sides_load(&robin->sides, s, 1, trace, dd_block(space, r, s));
    }
}

static void destroy(dd_instance *instance)
{
    dd_robin *robin = (dd_robin *)instance;
    dd_coarse_free(robin->coarse);
    dd_subassembly_free(instance->copies);
    for (int side = 0; side < 6; side++)
        dd_free(robin->response[side]);
    dd_free(robin->rho);
    dd_free(robin->one);
    dd_sides_free(&robin->sides);
    dd_transmission_destroy(instance);
}

dd_robin *dd_robin_create(dd_context *ctx, dd_side_count *count, void (*prepare)(dd_instance *instance))
{
    dd_robin *robin;
    DD_NEW(robin, 1);
    dd_sides_create(&robin->sides, &ctx->model, count);
    robin->rho = dd_vector(&robin->sides.space);
    robin->one = dd_vector(&robin->sides.space);
    bool relaxes = dd_config_has(ctx->config, "method.theta");
    robin->transmission = (dd_transmission){.instance = {.prepare = prepare,
                                                         .factorise = factorise,
                                                         .start_from = start_from,
                                                         .equations = DD_OWNED,
                                                         .copies = dd_subassembly_create(&ctx->model),
                                                         .amend_residual = remove_robin_terms,
                                                         .destroy = destroy},
                                            .kept = DD_CLOSED,
                                            .data = &robin->sides.space,
                                            .sent_space = &robin->sides.space,
                                            .link = dd_link_sides,
                                            .link_closure = &robin->sides,
                                            .load = load,
                                            .emit = emit,
                                            .theta = relaxes ? dd_config_number(ctx->config, "method.theta") : 1};
    dd_transmission_create(&robin->transmission, ctx);
    if (ctx->two_level)
        dd_faces_create(robin);
    return robin;
}
