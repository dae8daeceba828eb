/* Iteration by subdomains (Houzeaux and Codina): Dirichlet/Robin, Dirichlet/Neumann, its adaptive form, and
 * Dirichlet/Dirichlet. They differ in which nodes of a subdomain's inner faces are fixed, and in one face term. At the
 * others, the natural nodes, the global residual carries the neighbours' flux, so no derivative is ever taken. */
#include "families/correction.h"

#include "base/memory.h"
#include "comm/world.h"

#include <math.h>
#include <string.h>

typedef struct {
    dd_correction correction;
    bool robin, adaptive, all_fixed, low;
    double theta, fastest; /* the largest component of b */

    dd_sparse *natural; /* relax=robin: [subdomains] the natural rows of A_s */
    double *datum, *u;  /* and in the model's space, the relaxed natural datum and the iterate */
} dirichlet;

static bool is_named(const dd_context *ctx, const char *name)
{
    return dd_config_is(ctx->config, "method.name", name);
}

static dd_status configure(dd_context *ctx, dd_error *err)
{
    bool all_fixed = is_named(ctx, "dirichlet-dirichlet");
    if (all_fixed && ctx->overlap == 0)
        return dd_config_reject(ctx->config, "decomposition.overlap", err,
                                "dirichlet-dirichlet needs 1 or more; without overlap use dirichlet-robin");
    if (all_fixed && dd_config_is(ctx->config, "method.relax", "robin"))
        return dd_config_reject(ctx->config, "method.relax", err,
                                "dirichlet-dirichlet has no Robin datum; it allows dirichlet");
    if (ctx->two_level && dd_require_width(ctx, 3, "method.coarse", err))
        return err->status;
    dd_config_default(ctx->config, "method.theta", ctx->overlap > 0 ? "1" : "0.5");
    dd_read_stabilisation(ctx);
    ctx->rows = dd_extent_grow(DD_CLOSED, 2 * ctx->overlap);
    ctx->halo = true;
    if (ctx->multiplicative)
        ctx->order.kind = dd_config_is(ctx->config, "method.dirichlet_side", "low") ? DD_COLOURS : DD_COLOURS_FROM_HIGH;
    ctx->footprint = (dd_footprint){.matrices = 0.7, .vectors = 0.5};
    dd_correction_configure(ctx);
    ctx->footprint.krylov_layers *= 2;
    return err->status;
}

/* Whether, across a face normal to d, the lower subdomain takes the Dirichlet data at a node: adaptively, at inflow. */
static bool lower_is_fixed(const dirichlet *method, const int node[3], int d)
{
    const dd_model *model = &method->correction.instance.ctx->model;
    double x[3];
    for (int e = 0; e < 3; e++)
        x[e] = dd_coordinate(model, 1, e, node[e]);
    double speed = method->adaptive ? dd_formula_at(model->problem->velocity[d].formula, x, model->time) : 0;
    return fabs(speed) > 1e-12 * method->fastest ? speed < 0 : method->low;
}

typedef enum { INSIDE, NATURAL, FIXED } role;

static role role_in(const dirichlet *method, const dd_box *cells, const int node[3], bool all_fixed)
{
    const dd_grid *grid = &method->correction.instance.ctx->grid;
    role found = INSIDE;
    for (int side = 0; side < 2 * grid->dim; side++) {
        int d = side / 2, high = side % 2;
        if (node[d] != (high ? cells->hi[d] : cells->lo[d]) || dd_box_touches(cells, &grid->cells, side))
            continue;
        if (all_fixed || lower_is_fixed(method, node, d) == high)
            return FIXED;
        found = NATURAL;
    }
    return found;
}

/* Sorts subdomain s's nodes, and keeps the rows of the natural ones. It owns those that its core would leave free. */
static void classify(dirichlet *method, int s)
{
    dd_correction *c = &method->correction;
    const dd_context *ctx = c->instance.ctx;
    const dd_subdomain *subdomain = &ctx->model.matrix.subdomain[s];
    const dd_pattern *pattern = dd_pattern_of(&ctx->model.matrix, s);
    const double *values = dd_block(&ctx->model.matrix.entries, c->local_values, s);
    dd_box core = dd_grid_core(&ctx->grid, subdomain->index), grown = dd_box_grow(core, ctx->overlap, ctx->grid.cells);
    dd_box nodes = dd_cells_of_kind(subdomain->columns.points, 0);
    dd_global block = ctx->model.space.start[s];
    dd_builder natural = {0};
    DD_FOR_BOX (node, nodes) {
        dd_local i = (dd_local)dd_box_index(&nodes, node);
        role here =
            pattern->start[i] < pattern->start[i + 1] ? role_in(method, &grown, node, method->all_fixed) : INSIDE;
        c->fixed[block + i] = here == FIXED;

        for (dd_global k = pattern->start[i]; method->natural && here == NATURAL && k < pattern->start[i + 1]; k++)
            dd_builder_add(&natural, i, pattern->rows.column[k], values[k]);
    }
    if (method->natural)
        dd_builder_finish(&natural, &method->natural[s]);
}

static void find_owned(dirichlet *method, int s)
{
    const dd_context *ctx = method->correction.instance.ctx;
    const int *index = ctx->model.matrix.subdomain[s].index;
    dd_box core = dd_grid_core(&ctx->grid, index);
    dd_box held = dd_cells_of_kind(dd_layout_unknowns(&ctx->model.layout, index, DD_CLOSED), 0);
    double *owned = dd_block(&method->correction.system.space, method->correction.system.owned, s);
    DD_FOR_BOX (node, held)
        *owned++ = role_in(method, &core, node, false) != FIXED;
}

static bool is_anchored(const dirichlet *method, int s)
{
    const dd_model *model = &method->correction.instance.ctx->model;
    const dd_pattern *pattern = dd_pattern_of(&model->matrix, s);
    dd_box points = dd_layout_points(&model->layout, model->matrix.subdomain[s].index, model->matrix.rows);
    return pattern->rows.count < dd_count_unknowns(model->layout.slots, points) ||
           memchr(method->correction.fixed + model->space.start[s], true, pattern->n);
}

/* A_s is the form on the grown box; for Dirichlet/Robin less (b . n) u v / 2 on its inner faces. */
static void prepare(dd_instance *instance)
{
    dirichlet *method = (dirichlet *)instance;
    dd_correction *c = &method->correction;
    dd_context *ctx = instance->ctx;
    dd_form form = ctx->model.form;
    form.skew = method->robin && ctx->problem.advective;
    dd_model_assemble_form(&ctx->model, &form, ctx->overlap, dd_correction_local_values(c, false));
    bool moves = method->adaptive && ctx->problem.varying; /* the iterate must follow its owners */
    if (moves)
        dd_system_spread(&c->system, c->u, &ctx->model.space, method->u);
    method->fastest = dd_survey_speed(&ctx->survey);
    bool floats = false;
#pragma omp parallel for schedule(static) reduction(|| : floats)
    for (int s = 0; s < ctx->grid.count; s++) {
        classify(method, s);
        find_owned(method, s);
        floats = floats || !is_anchored(method, s);
    }
    dd_world_any(&floats, 1);
    if (floats)
        snprintf(ctx->suspect, sizeof ctx->suspect,
                 "a subdomain floats, with Dirichlet data on no side; try the other "
                 "method.dirichlet_side, or dirichlet-dirichlet");
    if (moves)
        dd_system_gather(&c->system, &ctx->model.space, method->u, c->u);
}

static void spread_iterate(dd_correction *c)
{
    dd_system_spread(&c->system, c->u, &c->instance.ctx->model.space, ((dirichlet *)c)->u);
}

/* The natural datum is t = r + A_s w, where w = u + halo; its relaxed value takes its place. */
static void relax_natural_datum(void *closure, int s, const double *halo, double *x)
{
    const dirichlet *method = closure;
    const dd_context *ctx = method->correction.instance.ctx;
    const dd_rows *rows = &method->natural[s].rows;
    const double *u = dd_block(&ctx->model.space, method->u, s);
    double *datum = dd_block(&ctx->model.space, method->datum, s);
    double theta = ctx->monitor.iterations > 0 ? method->theta : 1;
    for (const dd_row *row = rows->row; row < rows->row + rows->count; row++) {
        double t = x[row->target];
        for (dd_global k = row->begin; k < row->begin + row->length; k++)
            t += method->natural[s].values[k] * (u[rows->column[k]] + (halo ? halo[rows->column[k]] : 0));
        datum[row->target] = theta * t + (1 - theta) * datum[row->target];
        x[row->target] += datum[row->target] - t;
    }
    dd_correction_skip_fixed(closure, s, halo, x);
}

static void destroy(dd_instance *instance)
{
    dirichlet *method = (dirichlet *)instance;
    dd_sparse_free_all(method->natural, instance->ctx->grid.count);
    DD_FREE_ALL(method->datum, method->u);
    dd_correction_destroy(instance);
}

static dd_instance *create(dd_context *ctx)
{
    const dd_space *space = &ctx->model.space;
    dirichlet *method;
    DD_NEW(method, 1);
    *method = (dirichlet){.correction = {.instance = {.prepare = prepare, .destroy = destroy},
                                         .system = {.held = DD_CLOSED, .masked = true},
                                         .schwarz = {.restricted = true, .adjust = dd_correction_skip_fixed}},
                          .robin = is_named(ctx, "dirichlet-robin"),
                          .adaptive = is_named(ctx, "adaptive-dirichlet-neumann"),
                          .all_fixed = is_named(ctx, "dirichlet-dirichlet"),
                          .low = dd_config_is(ctx->config, "method.dirichlet_side", "low"),
                          .theta = dd_config_number(ctx->config, "method.theta")};
    dd_correction *c = &method->correction;
    c->theta = method->theta;
    DD_NEW(c->fixed, dd_space_total(space));
    if (dd_config_is(ctx->config, "solver.stop", "interface"))
        dd_correction_stop_on_interfaces(c, ctx);
    if (ctx->acceleration == DD_PLAIN && dd_config_is(ctx->config, "method.relax", "robin")) {
        DD_NEW(method->natural, space->count);
        method->datum = dd_vector(space);
        c->theta = 1;
        c->before_sweep = spread_iterate;
        c->schwarz.adjust = relax_natural_datum;
    }
    if (method->natural || (method->adaptive && ctx->problem.varying))
        method->u = dd_vector(space);
    dd_correction_create(c, ctx);
    return &c->instance;
}

#define DIRICHLET_METHOD(its_name, overlap)                                                 \
    {                                                                                       \
        .name = (its_name),                                                                 \
        .options = (const dd_option[]){{"method.element", "q1"},                            \
                                       {"method.stabilisation", "asgs|none"},               \
                                       {"method.tau_length", "1"},                          \
                                       {"decomposition.overlap", overlap},                  \
                                       {"method.dirichlet_side", "low|high"},               \
                                       {"method.theta", ""},                                \
                                       {"method.relax", "dirichlet|robin"},                 \
                                       {"method.sweep", "multiplicative|additive"},         \
                                       {"method.coarse", "none|auto|dg1|dg0|q1"},           \
                                       {"method.coarse_mode", "deflated|additive"},         \
                                       {"solver.acceleration", "gmres|none"},               \
                                       {"solver.side", "right|left"},                       \
                                       {"solver.stop", "residual|interface"},               \
                                       {NULL, NULL}},                                       \
        .takes_velocity = true, .scalable = "dg1", .configure = configure, .create = create \
    }

const dd_method dd_method_dirichlet_robin = DIRICHLET_METHOD("dirichlet-robin", "0");
const dd_method dd_method_dirichlet_neumann = DIRICHLET_METHOD("dirichlet-neumann", "0");
const dd_method dd_method_adaptive_dirichlet_neumann = DIRICHLET_METHOD("adaptive-dirichlet-neumann", "0");
const dd_method dd_method_dirichlet_dirichlet = DIRICHLET_METHOD("dirichlet-dirichlet", "1");
