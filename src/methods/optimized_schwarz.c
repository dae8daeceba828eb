/* Optimized Schwarz for the hybridisable interior penalty element (Gander and Hajian): the Robin iteration on its
 * traces, with rho = (2 gamma - 1) mu on each facet. */
#include "methods/robin.h"

#include <math.h>

/* One formula through the three cases of their Corollary 3.5. */
static double optimised_gamma(const dd_run *run)
{
    const dd_problem *problem = &run->problem;
    double centre[3], h = dd_longest_edge(run), side = dd_longest_side(run);
    for (int d = 0; d < 3; d++)
        centre[d] = (problem->low[d] + problem->high[d]) / 2;
    double eta = dd_formula_at(problem->reaction.formula, centre, 0);
    eta += problem->parabolic ? 1 / dd_config_number(run->config, "time.step") : 0;
    double tau = run->two_level ? side * side : fmax(side * side, 1 / fmax(eta, 1));
    return (1 + fmin(1, sqrt(h * side / tau)) / run->model.element.degree) / 2;
}

static dd_status configure(dd_run *run, dd_error *err)
{
    dd_config_default(run->config, "method.alpha", run->grid.dim == 2 ? "6" : "12");
    if (dd_config_is(run->config, "method.gamma", "auto"))
        dd_config_resolve(run->config, "method.gamma", "%.17g", optimised_gamma(run));
    run->model.form.penalty = dd_config_number(run->config, "method.alpha");
    run->solving.symmetry = DD_DEFINITE;
    dd_robin_configure(run);
    return err->status;
}

/* A number in [-1, 1) from a key, by the mixing function of SplitMix64 (Steele, Lea and Flood). */
static double uniform(uint64_t z)
{
    z += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return (double)((z ^ z >> 31) >> 11) / 0x1p52 - 1;
}

/* g = rho W xi, where xi depends only on the facet's point, the side of it, and the slot. */
static void guess_randomly(dd_robin *robin, int s)
{
    const dd_model *model = robin->sides.model;
    const dd_slots *slots = model->layout.slots;
    const dd_sparse *trace = &robin->sides.trace[s];
    dd_box points = dd_closure(model->element.dim, model->layout.grid->cells);
    uint64_t stride = model->element.dim == 2 ? 8 : 32;
    for (int side = 0; side < 6; side++)
        for (dd_local k = robin->sides.first[s][side]; k < robin->sides.first[s][side + 1]; k++) {
            dd_place place = dd_matrix_place(&model->matrix, s, trace->rows.column[k]);
            int point[3], mode = place.slot - slots->first[slots->kind[place.slot]];
            dd_place_point(slots, place, point);
            uint64_t key = ((uint64_t)dd_box_index(&points, point) * 2 + (side % 2 == 0)) * stride + mode;
            dd_global datum = robin->sides.space.start[s] + k;
            robin->transmission.g[datum] = robin->rho[datum] * trace->values[k] * uniform(key);
        }
}

static void assemble(dd_scheme *scheme)
{
    dd_robin *robin = (dd_robin *)scheme;
    const dd_run *run = scheme->run;
    dd_robin_assemble_unknowns(robin, 2 * dd_config_number(run->config, "method.gamma") - 1, run->model.penalty);
    if (!robin->transmission.from_zero || !dd_config_is(run->config, "solver.initial_guess", "random"))
        return;
    for (int s = 0; s < run->grid.count; s++)
        guess_randomly(robin, s);
    robin->transmission.from_zero = false;
}

static dd_scheme *create(dd_run *run)
{
    return &dd_robin_create(run, dd_side_unknowns, assemble)->transmission.scheme;
}

const dd_method dd_method_optimized_schwarz = {
    .name = "optimized-schwarz",
    .options = (const dd_option[]){{"method.element", "iph"},
                                   {"method.degree", "1"},
                                   {"method.alpha", ""},
                                   {"method.gamma", "auto"},
                                   {"method.sweep", "additive"},
                                   {"decomposition.overlap", "0"},
                                   {"method.coarse", "none|auto|faces"},
                                   {"solver.acceleration", "none|gmres"},
                                   {"solver.stop", "residual"},
                                   {"solver.initial_guess", "zero|random"},
                                   {NULL, NULL}},
    .disjoint = true,
    .scalable = "faces",
    .advice = "method.gamma=auto, or a larger penalty method.alpha",
    .if_singular = "the penalty method.alpha is too small: raise it",
    .configure = configure,
    .create = create,
};
