/* Optimized Schwarz for the hybridisable interior penalty element (Gander and Hajian): the Robin iteration on its
 * traces, with rho = (2 gamma - 1) mu on each facet. */
#include "families/robin.h"

#include <math.h>

/* 2 gamma - 1, by one formula through the three cases of their Corollary 3.5. reach^2 is their time step, in which the
 * solution spreads that far. */
static double optimised_factor(const dd_context *ctx, dd_medium medium)
{
    double side = dd_longest_side(ctx), spread = sqrt(medium.diffusion / medium.reaction);
    double reach = ctx->two_level ? side : fmax(side, fmin(dd_domain_length(ctx), spread));
    return fmin(1, sqrt(dd_longest_edge(ctx) * side) / reach) / ctx->model.fe.degree;
}

static dd_status configure(dd_context *ctx, dd_error *err)
{
    int safe = ctx->grid.dim == 2 ? 6 : 12;
    dd_config_default(ctx->config, "method.alpha", "%d", safe);
    if (dd_config_number(ctx->config, "method.alpha") < safe)
        snprintf(ctx->suspect, sizeof ctx->suspect,
                 "the penalty method.alpha is below %d, the least that is sure to keep the form positive", safe);
    bool is_constant =
        ctx->two_level || dd_problem_is_uniform(&ctx->problem) || !(ctx->problem.reactive || ctx->problem.parabolic);
    if (dd_config_is(ctx->config, "method.gamma", "auto") && is_constant)
        dd_config_resolve(ctx->config, "method.gamma", "%.17g",
                          (1 + optimised_factor(ctx, dd_uniform_medium(ctx))) / 2);
    ctx->model.form.penalty = dd_config_number(ctx->config, "method.alpha");
    ctx->options.symmetry = DD_DEFINITE;
    dd_robin_configure(ctx);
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
    dd_box points = dd_closure(model->fe.dim, model->layout.grid->cells);
    uint64_t stride = model->fe.dim == 2 ? 8 : 32;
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

static void prepare(dd_instance *instance)
{
    dd_robin *robin = (dd_robin *)instance;
    const dd_context *ctx = instance->ctx;
    dd_robin_prepare_unknowns(robin, 2 * dd_config_number(ctx->config, "method.gamma") - 1, optimised_factor,
                              ctx->model.penalty);
    if (!robin->transmission.from_zero || !dd_config_is(ctx->config, "solver.initial_guess", "random"))
        return;
    for (int s = 0; s < ctx->grid.count; s++)
        guess_randomly(robin, s);
    robin->transmission.from_zero = false;
    robin->transmission.guessed = true;
}

static dd_instance *create(dd_context *ctx)
{
    return &dd_robin_create(ctx, dd_side_unknowns, prepare)->transmission.instance;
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
