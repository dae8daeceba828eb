/* Nitsche coupling with weighted interior penalties (Burman and Zunino). Subdomains share no unknowns. On an interface,
 * with u' from across and the weights w = eps' / (eps + eps'), w' = 1 - w, A has
 *
 *   - (w flux(u) + w' flux(u')) v - s w flux(v) (u - u') + (gamma_bc harmonic / h + inflow) (u - u') v
 *
 * and M is its block diagonal, or block lower triangle, plus gamma_it u v / h. */
#include "methods/correction.h"
#include "methods/penalised.h"

#include "base/memory.h"
#include "fem/seam.h"

#include <math.h>

typedef struct {
    dd_correction correction;
    dd_form form; /* of the last phase */
    double gamma_it;
    bool first_phase;
    dd_space halos;
    dd_energy energy;
    double *halo;
} nitsche;

static dd_status configure(dd_run *run, dd_error *err)
{
    dd_penalised_configure(run, 0);
    run->rows = DD_CLOSED;
    run->broken = true;
    if (dd_config_flag(run->config, "method.hybrid")) {
        run->phases = 2;
        run->solving.symmetry = DD_GENERAL;
    }
    if (run->two_level && run->acceleration == DD_GMRES) /* relaxation would only weaken the local solves */
        dd_config_default(run->config, "method.gamma_it", "0");
    run->footprint.matrices += 1;
    run->footprint.per_interface = 12 * run->grid.dim;
    dd_correction_configure(run);
    run->footprint.krylov_layers *= 2;
    return err->status;
}

/* A halo has the subdomain's columns, a zero, and then the adjoining layer of each neighbour. */
static dd_local ghosts_before(const dd_layout *layout, const int index[3], int side)
{
    dd_local count = dd_numbering_size((dd_numbering){layout->slots, dd_layout_points(layout, index, DD_CLOSED)}) + 1;
    for (int earlier = 0, neighbour[3]; earlier < side; earlier++)
        if (dd_grid_neighbour(layout->grid, index, earlier, neighbour))
            count += dd_numbering_size(dd_seam_layer(layout, neighbour, earlier ^ 1));
    return count;
}

static void link_layers(const void *context, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    const dd_layout *layout = context;
    int side = dd_grid_side_towards(to, from);
    if (side < 0)
        return;
    dd_numbering layer = dd_seam_layer(layout, from, side ^ 1);
    if (at_source)
        dd_runs_add_box(runs, (dd_numbering){layout->slots, dd_layout_points(layout, from, DD_CLOSED)}, layer.points,
                        0);
    else
        dd_runs_add(runs, ghosts_before(layout, to, side), dd_numbering_size(layer));
}

typedef struct {
    const nitsche *method;
    const dd_model *model;
    int s;
    dd_local ghosts[6];
    double *matrix, *local, *norm;
    dd_builder coupling, norm_coupling;
} interface;

static void add_point(void *context, const dd_seam_point *at)
{
    interface *face = context;
    const dd_form *form = &face->model->form;
    const dd_seam_side *own = &at->own, *other = &at->other;
    double sum = own->diffusion + other->diffusion, w = sum > 0 ? other->diffusion / sum : 0,
           w_other = sum > 0 ? own->diffusion / sum : 0;
    double penalty = form->penalty * at->harmonic / at->h;
    double jump = penalty + fmax(-at->speed, 0), norm_jump = penalty + fabs(at->speed) / 2;
    for (int i = 0; i < at->functions; i++) {
        double v = at->weight * own->value[i], on_jump = jump * v - at->weight * form->symmetry * w * own->flux[i];
        for (int j = 0; j < at->functions; j++) {
            dd_global entry = dd_seam_entry(face->model, face->s, at, i, j);
            dd_local ghost = face->ghosts[at->side] + other->column[j];
            double term = on_jump * own->value[j] - v * w * own->flux[j];
            face->matrix[entry] += term;
            face->local[entry] += term + face->method->gamma_it / at->h * v * own->value[j];
            dd_builder_add(&face->coupling, own->column[i], ghost,
                           -on_jump * other->value[j] - v * w_other * other->flux[j]);
            if (face->norm) {
                face->norm[entry] += norm_jump * v * own->value[j];
                dd_builder_add(&face->norm_coupling, own->column[i], ghost, -norm_jump * v * other->value[j]);
            }
        }
    }
}

static void assemble(dd_scheme *scheme)
{
    nitsche *method = (nitsche *)scheme;
    dd_run *run = scheme->run;
    const dd_model *model = &run->model;
    const dd_space *entries = &model->matrix.entries;
    if (method->first_phase || !dd_config_has(run->config, "method.gamma_it"))
        method->gamma_it = model->form.penalty * dd_model_largest_diffusion(model);
    if (!method->first_phase) {
        dd_config_default(run->config, "method.gamma_it", "%.17g", method->gamma_it);
        method->gamma_it = dd_config_number(run->config, "method.gamma_it");
    }
    double *local = dd_correction_local_values(&method->correction, true);
    double *norm = method->halo ? dd_energy_assemble(&method->energy, run, &method->halos) : NULL;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        interface face = {method,
                          model,
                          s,
                          .matrix = dd_values_of(&model->matrix, s),
                          dd_block(entries, local, s),
                          norm ? dd_block(entries, norm, s) : NULL};
        for (int side = 0; side < 2 * run->grid.dim; side++)
            face.ghosts[side] = ghosts_before(&model->layout, model->matrix.part[s].index, side);
        dd_seam_walk(model, s, add_point, &face);
        dd_builder_finish(&face.coupling, &method->correction.system.coupling[s]);
        if (face.norm)
            dd_builder_finish(&face.norm_coupling, &method->energy.coupling[s]);
    }
    if (norm)
        dd_energy_keep(&method->energy, norm);
}

/* The hybrid variant first converges with the nonsymmetric form and a small penalty. */
static void begin_phase(dd_scheme *scheme, int phase)
{
    nitsche *method = (nitsche *)scheme;
    dd_run *run = scheme->run;
    method->first_phase = phase + 1 < run->phases;
    run->model.form = method->form;
    if (method->first_phase) {
        run->model.form.symmetry = -1;
        run->model.form.penalty = dd_config_number(run->config, "method.hybrid_gamma");
    }
}

static dd_progress increment(dd_correction *correction)
{
    nitsche *method = (nitsche *)correction;
    dd_system_spread(&correction->system, correction->w, &method->halos, method->halo);
    return dd_energy_increment(&method->energy, method->halo);
}

static void destroy(dd_scheme *scheme)
{
    nitsche *method = (nitsche *)scheme;
    dd_energy_free(&method->energy);
    dd_space_free(&method->halos);
    dd_free(method->halo);
    dd_correction_destroy(scheme);
}

static dd_scheme *create(dd_run *run)
{
    const dd_model *model = &run->model;
    nitsche *method;
    DD_NEW(method, 1);
    method->form = model->form;
    dd_correction *c = &method->correction;
    *c = (dd_correction){.scheme = {.begin_phase = begin_phase, .assemble = assemble, .destroy = destroy},
                         .system = {.held = DD_CLOSED, .ghost_link = link_layers, .ghost_context = &model->layout},
                         .schwarz = {.restricted = true},
                         .theta = 1};
    for (int s = 0; s < model->matrix.count; s++) {
        dd_local size = ghosts_before(&model->layout, model->matrix.part[s].index, 2 * run->grid.dim);
        dd_space_append(&method->halos, size);
        c->system.most_ghosts = DD_MAX(c->system.most_ghosts, size - dd_shape_of(&model->matrix, s)->n);
    }
    if (dd_config_is(run->config, "solver.stop", "increment")) {
        method->halo = dd_vector(&method->halos);
        DD_NEW(method->energy.coupling, model->matrix.count);
        c->measure = increment;
    }
    dd_correction_create(c, run);
    return &c->scheme;
}

const dd_method dd_method_nitsche = {
    .name = "nitsche",
    .options = (const dd_option[]){DD_PENALISED_OPTIONS,
                                   {"method.gamma_it", ""},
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
    .advice = "if it diverges a larger penalty method.gamma_bc or method.gamma_it, if it is slow a smaller one",
    .if_singular = "try a larger penalty method.gamma_bc or method.gamma_ip",
    .configure = configure,
    .create = create,
};
