/* Nitsche coupling with weighted interior penalties (Burman and Zunino). Subdomains share no unknowns. On an interface,
 * with u' from across and the weights w = eps' / (eps + eps'), w' = 1 - w, A has
 *
 *   - (w flux(u) + w' flux(u')) v - s w flux(v) (u - u') + (gamma_bc harmonic / h + inflow) (u - u') v
 *
 * and M is its block diagonal, or block lower triangle, plus gamma_it u v / h. */
#include "families/correction.h"
#include "families/penalised.h"

#include "base/memory.h"
#include "fem/mortar.h"

#include <math.h>

typedef struct {
    dd_correction correction;
    dd_form form;    /* of the last phase */
    double gamma_it; /* NAN for auto: gamma_bc harmonic */
    bool first_phase;
    dd_space halos;
    dd_energy energy;
    double *halo;
} nitsche;

static dd_status configure(dd_context *ctx, dd_error *err)
{
    dd_penalised_configure(ctx, 0);
    ctx->rows = DD_CLOSED;
    ctx->broken = true;
    if (dd_config_flag(ctx->config, "method.hybrid")) {
        ctx->phases = 2;
        ctx->options.symmetry = DD_GENERAL;
    }
    if (ctx->two_level && ctx->acceleration == DD_GMRES) /* relaxation would only weaken the local solves */
        dd_config_default(ctx->config, "method.gamma_it", "0");
    if (dd_config_is(ctx->config, "method.gamma_it", "auto") && dd_problem_is_uniform(&ctx->problem))
        dd_config_resolve(ctx->config, "method.gamma_it", "%.17g",
                          ctx->model.form.penalty * dd_uniform_medium(ctx).diffusion);
    ctx->footprint.matrices += 1;
    ctx->footprint.per_interface = 12 * ctx->grid.dim;
    dd_correction_configure(ctx);
    ctx->footprint.krylov_layers *= 2;
    return err->status;
}

/* A halo has the subdomain's columns, a zero, and then the adjoining layer of each neighbour. */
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
    const dd_layout *layout = closure;
    int side = dd_grid_side_towards(to, from);
    if (side < 0)
        return;
    dd_numbering layer = dd_mortar_layer(layout, from, side ^ 1);
    if (at_source)
        dd_runs_add_box(runs, (dd_numbering){layout->slots, dd_layout_points(layout, from, DD_CLOSED)}, layer.points,
                        0);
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
} interface;

/* Adds the point's terms to each subdomain's values and, unless that is NULL, makes its coupling. */
static void walk(const nitsche *method, dd_mortar_visit *add_terms, double *values, dd_sparse *coupling)
{
    const dd_model *model = &method->correction.instance.ctx->model;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        interface face = {method, model, s, .values = dd_block(&model->matrix.entries, values, s)};
        for (int side = 0; side < 2 * model->fe.dim; side++)
            face.ghosts[side] = ghosts_before(&model->layout, model->matrix.subdomain[s].index, side);
        dd_mortar_walk(model, s, add_terms, &face);
        if (coupling)
            dd_builder_finish(&face.coupling, &coupling[s]);
    }
}

static void add_entries(interface *face, const dd_mortar_point *at, int i, int j, double own, double other)
{
    face->values[dd_mortar_entry(face->model, face->s, at, i, j)] += own;
    dd_builder_add(&face->coupling, at->own.column[i], face->ghosts[at->side] + at->other.column[j], other);
}

static void add_coupling(void *closure, const dd_mortar_point *at)
{
    interface *face = closure;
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
    interface *face = closure;
    bool local = face->method->first_phase || isnan(face->method->gamma_it);
    double weight = at->weight / at->h * (local ? face->model->form.penalty * at->harmonic : face->method->gamma_it);
    for (int i = 0; i < at->functions; i++)
        for (int j = 0; j < at->functions && at->own.value[i] != 0; j++)
            add_entries(face, at, i, j, weight * at->own.value[i] * at->own.value[j], 0);
}

/* (gamma_bc harmonic / h + |b . n| / 2) (u - u') v, in the energy norm */
static void add_jump(void *closure, const dd_mortar_point *at)
{
    interface *face = closure;
    double weight = at->weight * (face->model->form.penalty * at->harmonic / at->h + fabs(at->speed) / 2);
    for (int i = 0; i < at->functions; i++)
        for (int j = 0; j < at->functions && at->own.value[i] != 0; j++)
            add_entries(face, at, i, j, weight * at->own.value[i] * at->own.value[j],
                        -weight * at->own.value[i] * at->other.value[j]);
}

static void assemble(dd_instance *instance)
{
    nitsche *method = (nitsche *)instance;
    walk(method, add_coupling, instance->ctx->model.matrix.values, method->correction.system.coupling);
}

static void prepare(dd_instance *instance)
{
    nitsche *method = (nitsche *)instance;
    if (method->first_phase || method->gamma_it != 0)
        walk(method, add_relaxation, dd_correction_local_values(&method->correction, true), NULL);
    if (!method->halo)
        return;
    double *norm = dd_energy_assemble(&method->energy, instance->ctx, &method->halos);
    walk(method, add_jump, norm, method->energy.coupling);
    dd_energy_keep(&method->energy, norm);
}

/* The hybrid variant first converges with the nonsymmetric form and a small penalty. */
static void begin_phase(dd_instance *instance, int phase)
{
    nitsche *method = (nitsche *)instance;
    dd_context *ctx = instance->ctx;
    method->first_phase = phase + 1 < ctx->phases;
    ctx->model.form = method->form;
    if (method->first_phase) {
        ctx->model.form.symmetry = -1;
        ctx->model.form.penalty = dd_config_number(ctx->config, "method.hybrid_gamma");
    }
}

static dd_progress increment(dd_correction *correction)
{
    nitsche *method = (nitsche *)correction;
    dd_system_spread(&correction->system, correction->w, &method->halos, method->halo);
    return dd_energy_increment(&method->energy, method->halo);
}

static void destroy(dd_instance *instance)
{
    nitsche *method = (nitsche *)instance;
    dd_energy_free(&method->energy);
    dd_space_free(&method->halos);
    dd_free(method->halo);
    dd_correction_destroy(instance);
}

static dd_instance *create(dd_context *ctx)
{
    const dd_model *model = &ctx->model;
    nitsche *method;
    DD_NEW(method, 1);
    method->form = model->form;
    method->gamma_it = dd_config_number(ctx->config, "method.gamma_it");
    dd_correction *c = &method->correction;
    *c = (dd_correction){
        .instance = {.begin_phase = begin_phase, .assemble = assemble, .prepare = prepare, .destroy = destroy},
        .system = {.held = DD_CLOSED, .ghost_link = link_layers, .ghost_closure = &model->layout},
        .schwarz = {.restricted = true},
        .theta = 1};
    for (int s = 0; s < model->matrix.count; s++) {
        dd_local size = ghosts_before(&model->layout, model->matrix.subdomain[s].index, 2 * ctx->grid.dim);
        dd_space_append(&method->halos, size);
        c->system.most_ghosts = DD_MAX(c->system.most_ghosts, size - dd_pattern_of(&model->matrix, s)->n);
    }
    if (dd_config_is(ctx->config, "solver.stop", "increment")) {
        method->halo = dd_vector(&method->halos);
        DD_NEW(method->energy.coupling, model->matrix.count);
        c->measure = increment;
    }
    dd_correction_create(c, ctx);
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
