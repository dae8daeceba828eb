/* Optimized Schwarz for the hybridisable interior penalty element (Gander and Hajian): the Robin iteration on its
 * traces, with rho = (2 gamma - 1) mu on each facet. */
#include "methods/robin.h"

#include <math.h>

/* 2 gamma - 1, by one formula through the three cases of their Corollary 3.5. reach^2 is their time step, in which the
 * solution spreads that far. */
static double optimised_factor(const dd_run *run, dd_medium medium)
{
    double side = dd_longest_side(run), spread = sqrt(medium.diffusion / medium.reaction);
    double reach = run->two_level ? side : fmax(side, fmin(dd_domain_length(run), spread));
    return fmin(1, sqrt(dd_longest_edge(run) * side) / reach) / run->model.element.degree;
}

static dd_status configure(dd_run *run, dd_error *err)
{
    int safe = run->grid.dim == 2 ? 6 : 12;
    dd_config_default(run->config, "method.alpha", "%d", safe);
    if (dd_config_number(run->config, "method.alpha") < safe)
        snprintf(run->suspect, sizeof run->suspect,
                 "the penalty method.alpha is below %d, the least that is sure to keep the form positive", safe);
    bool is_constant =
        run->two_level || dd_problem_is_uniform(&run->problem) || !(run->problem.reactive || run->problem.parabolic);
    if (dd_config_is(run->config, "method.gamma", "auto") && is_constant)
        dd_config_resolve(run->config, "method.gamma", "%.17g",
                          (1 + optimised_factor(run, dd_uniform_medium(run))) / 2);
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

static void prepare(dd_scheme *scheme)
{
    dd_robin *robin = (dd_robin *)scheme;
    const dd_run *run = scheme->run;
    dd_robin_prepare_unknowns(robin, 2 * dd_config_number(run->config, "method.gamma") - 1, optimised_factor,
                              run->model.penalty);
    if (!robin->transmission.from_zero || !dd_config_is(run->config, "solver.initial_guess", "random"))
        return;
    for (int s = 0; s < run->grid.count; s++)
        guess_randomly(robin, s);
    robin->transmission.from_zero = false;
    robin->transmission.guessed = true;
}

static dd_scheme *create(dd_run *run)
{
    return &dd_robin_create(run, dd_side_unknowns, prepare)->transmission.scheme;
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
    .configure = configure,
    .create = create,
};
