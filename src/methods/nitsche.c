/* Nitsche coupling with weighted interior penalties (Burman and Zunino). Subdomains share no unknowns. On an interface,
 * with u' from across and the weights w = eps' / (eps + eps'), w' = 1 - w, A has
 *
 *   - (w flux(u) + w' flux(u')) v - s w flux(v) (u - u') + (gamma_bc harmonic / h + inflow) (u - u') v
 *
 * and M is its block diagonal, or block lower triangle, plus gamma_it u v / h. */
#include "base/memory.h"
#include "families/penalised.h"
#include "fem/mortar.h"
#include "papers/papers.h"

#include <math.h>

typedef struct {
    dd_correction correction;
    double gamma_it; /* NAN for auto: gamma_bc harmonic */
} nitsche;

static dd_status configure(dd_context *ctx, dd_error *err)
{
    dd_penalised_configure(ctx, 0);
    ctx->broken = true;
    if (dd_config_flag(ctx->config, "method.hybrid"))
        dd_start_nonsymmetric(ctx);
    if (ctx->two_level && ctx->acceleration == DD_GMRES) /* relaxation would only weaken the local solves */
        dd_config_default(ctx->config, "method.gamma_it", "0");
    if (dd_config_is(ctx->config, "method.gamma_it", "auto") && dd_problem_is_uniform(&ctx->problem))
        dd_config_resolve(ctx->config, "method.gamma_it", "%.17g",
                          ctx->model.form.penalty * dd_uniform_medium(ctx).diffusion);
    dd_correction_configure(ctx);
    return err->status;
}

/* A ghosted block has the subdomain's columns, a zero, and then the adjoining layer of each neighbour. */
static dd_local ghosts_before(const dd_layout *layout, const int index[3], int side)
{
    dd_local count = dd_numbering_size((dd_numbering){layout->slots, dd_layout_points(layout, index, DD_CLOSED)}) + 1;
    for (int earlier = 0, neighbour[3]; earlier < side; earlier++)
        if (dd_grid_neighbour(layout->grid, index, earlier, neighbour))
            count += dd_numbering_size(dd_mortar_layer(layout, neighbour, earlier ^ 1));
    return count;
}

static void link_layers(const void *closure, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    const dd_system *system = closure;
    const dd_layout *layout = system->matrix->layout;
    int side = dd_grid_side_towards(to, from);
    if (side < 0)
        return;
    dd_numbering layer = dd_mortar_layer(layout, from, side ^ 1);
    if (at_source)
        dd_index_set_runs(&system->sent, from, layer.points, runs);
    else
        dd_runs_add(runs, ghosts_before(layout, to, side), dd_numbering_size(layer));
}

/* One subdomain's walk along its interfaces. */
typedef struct {
    const nitsche *method;
    const dd_model *model;
    int s;
    dd_local ghosts[6];
    double *values; /* like the subdomain's matrix */
    dd_builder coupling;
} nitsche_walk;

/* Adds the point's terms to each subdomain's values and, unless that is NULL, makes its coupling. */
static void walk(const nitsche *method, dd_mortar_visit *add_terms, double *values, const dd_sparse *coupling)
{
    const dd_model *model = &method->correction.instance.ctx->model;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        nitsche_walk face = {method, model, s, .values = dd_block(&model->matrix.entries, values, s)};
        for (int side = 0; side < 2 * model->fe.dim; side++)
            face.ghosts[side] = ghosts_before(&model->layout, model->matrix.subdomain[s].index, side);
        dd_mortar_walk(model, s, add_terms, &face);
        if (coupling)
            dd_builder_finish(&face.coupling, coupling, s);
    }
}

static void add_entries(nitsche_walk *face, const dd_mortar_point *at, int i, int j, double own, double other)
{
    face->values[dd_mortar_entry(face->model, face->s, at, i, j)] += own;
    dd_builder_add(&face->coupling, at->own.column[i], face->ghosts[at->side] + at->other.column[j], other);
}

static void add_coupling(void *closure, const dd_mortar_point *at)
{
    nitsche_walk *face = closure;
    const dd_form *form = &face->model->form;
    const dd_mortar_side *own = &at->own, *other = &at->other;
    double sum = own->diffusion + other->diffusion, w = sum > 0 ? other->diffusion / sum : 0,
           w_other = sum > 0 ? own->diffusion / sum : 0;
    double jump = form->penalty * at->harmonic / at->h + fmax(-at->speed, 0);
    for (int i = 0; i < at->functions; i++) {
        double v = at->weight * own->value[i], on_jump = jump * v - at->weight * form->symmetry * w * own->flux[i];
        for (int j = 0; j < at->functions; j++)
            add_entries(face, at, i, j, on_jump * own->value[j] - v * w * own->flux[j],
                        -on_jump * other->value[j] - v * w_other * other->flux[j]);
    }
}

/* gamma_it u v / h */
static void add_relaxation(void *closure, const dd_mortar_point *at)
{
    nitsche_walk *face = closure;
    bool local = face->method->correction.instance.ctx->warming_up || isnan(face->method->gamma_it);
    double weight = at->weight / at->h * (local ? face->model->form.penalty * at->harmonic : face->method->gamma_it);
    for (int i = 0; i < at->functions; i++)
        for (int j = 0; j < at->functions && at->own.value[i] != 0; j++)
            add_entries(face, at, i, j, weight * at->own.value[i] * at->own.value[j], 0);
}

/* (gamma_bc harmonic / h + |b . n| / 2) (u - u') v, in the energy norm */
static void add_jump(void *closure, const dd_mortar_point *at)
{
    nitsche_walk *face = closure;
    double weight = at->weight * (face->model->form.penalty * at->harmonic / at->h + fabs(at->speed) / 2);
    for (int i = 0; i < at->functions; i++)
        for (int j = 0; j < at->functions && at->own.value[i] != 0; j++)
            add_entries(face, at, i, j, weight * at->own.value[i] * at->own.value[j],
                        -weight * at->own.value[i] * at->other.value[j]);
}

static void assemble(dd_instance *instance)
{
    nitsche *method = (nitsche *)instance;
    walk(method, add_coupling, instance->ctx->model.matrix.values, &method->correction.system.coupling);
}

static void prepare(dd_instance *instance)
{
    nitsche *method = (nitsche *)instance;
    if (instance->ctx->warming_up || method->gamma_it != 0)
        walk(method, add_relaxation, dd_correction_local_values(&method->correction, true), NULL);
}

static void add_norm_terms(dd_instance *instance, double *values, const dd_sparse *coupling)
{
    walk((nitsche *)instance, add_jump, values, coupling);
}

static dd_instance *create(dd_context *ctx)
{
    const dd_model *model = &ctx->model;
    nitsche *method = dd_alloc(1, sizeof *method);
    method->gamma_it = dd_config_number(ctx->config, "method.gamma_it");
    dd_correction *c = &method->correction;
    *c = (dd_correction){.instance = {.assemble = assemble, .prepare = prepare},
                         .system = {.own = DD_CLOSED, .ghost_link = link_layers},
                         .schwarz = {.restricted = true},
                         .theta = 1,
                         .own_matrices = ctx->warming_up || method->gamma_it != 0};
    for (int s = 0; s < model->matrix.count; s++) {
        dd_local size = ghosts_before(&model->layout, model->matrix.subdomain[s].index, 2 * ctx->grid.dim);
        c->system.most_ghosts = DD_MAX(c->system.most_ghosts, size - dd_pattern_of(&model->matrix, s)->n);
    }
    dd_correction_create(c, ctx);
    c->system.coupling = dd_sparse_create(&c->system.sent, model->fe.functions);
    if (dd_config_is(ctx->config, "solver.stop", "increment"))
        c->instance.stop = dd_stop_on_ghosted_increment(&c->instance, &c->system, c->w, add_norm_terms);
    return &c->instance;
}

const dd_method dd_method_nitsche = {
    .name = "nitsche",
    .options = (const dd_option[]){DD_PENALISED_OPTIONS,
                                   {"method.gamma_it", "auto"},
                                   {"method.hybrid", "false"},
                                   {"method.hybrid_gamma", "0.2"},
                                   {"decomposition.refine", "1"},
                                   {"decomposition.overlap", "0"},
                                   {"method.coarse", "none|auto|dg1|dg0|q1"},
                                   {"method.coarse_mode", "deflated|additive"},
                                   {"solver.side", "right|left"},
                                   {NULL, NULL}},
    .takes_velocity = true,
    .disjoint = true,
    .scalable = "dg1",
    .configure = configure,
    .create = create,
};
