#include "families/penalised.h"

#include "base/memory.h"
#include "comm/sum.h"
#include "krylov/vector.h"
#include "probe/region.h"

#include <math.h>

void dd_penalised_configure(dd_context *ctx, int reach)
{
    /* The trace inequality asks for k (k + dim - 1). */
    static const int safe_penalty[2][2] = {{2, 8}, {4, 12}};
    dd_config *config = ctx->config;
    int safe = safe_penalty[ctx->grid.dim - 2][ctx->model.fe.degree - 1];
    dd_config_default(config, "method.gamma_bc", "%d", safe);
    ctx->model.form = (dd_form){.nitsche = true,
                                .penalty = dd_config_number(config, "method.gamma_bc"),
                                .symmetry = dd_config_number(config, "method.symmetry"),
                                .gamma_ip = dd_config_number(config, "method.gamma_ip")};
    if (ctx->model.form.symmetry < 0)
        ctx->options.symmetry = DD_GENERAL;
    else if (ctx->model.form.penalty < safe)
        snprintf(ctx->suspect, sizeof ctx->suspect,
                 "the penalty method.gamma_bc is below %d, the least that is sure to keep the form positive", safe);
    if (ctx->multiplicative)
        ctx->order = (dd_order){DD_WAVEFRONT, 1 + reach};
    ctx->footprint.matrices += 0.6 * dd_config_is(config, "solver.stop", "increment");
    ctx->footprint.vectors += dd_config_is(config, "solver.stop", "increment");
}

static void choose_half(dd_excerpt *half, const dd_matrix *matrix)
{
    half->half = true;
    for (int k = 0; k < matrix->patterns; k++) {
        dd_local n = matrix->pattern[k].n, *target = dd_alloc(n, sizeof *target);
        for (dd_local i = 0; i < n; i++)
            target[i] = i;
        dd_excerpt_choose(half, matrix, k, target, NULL);
        dd_free(target);
    }
}

double *dd_energy_assemble(dd_energy *energy, const dd_context *ctx, const dd_space *space)
{
    if (!energy->model) {
        energy->model = &ctx->model;
        energy->space = space;
        energy->previous = dd_vector(space);
        choose_half(&energy->half, &ctx->model.matrix);
    }

    dd_form form = ctx->model.form;
    form.norm = true;
    double *values = dd_alloc(dd_space_total(&ctx->model.matrix.entries), sizeof *values);
    dd_model_assemble_form(&ctx->model, &form, ctx->overlap, values);
    return values;
}

void dd_energy_keep(dd_energy *energy, double *values)
{
    dd_excerpt_copy(&energy->half, values);
    dd_free(values);
}

void dd_energy_free(dd_energy *energy)
{
    if (energy->model)
        dd_sparse_free_all(energy->coupling, energy->model->matrix.count);
    dd_excerpt_free(&energy->half);

    dd_free(energy->previous);
}

static void energy_terms(void *closure, int s, double *squares)
{
    const dd_energy *energy = closure;
    const dd_matrix *matrix = &energy->model->matrix;
    const double *current = dd_block(energy->space, energy->current, s);
    double *previous = dd_block(energy->space, energy->previous, s);
    dd_global length = dd_space_length(energy->space, s);
    dd_block_axpby(length, 1, current, -1, previous);
    const double *const both[2] = {previous, current};
    dd_rows_quadratic(&energy->half.pattern[matrix->subdomain[s].pattern].rows,
                      dd_block(&energy->half.entries, energy->half.values, s), 2, both, squares);
    if (energy->coupling)
        dd_rows_quadratic(&energy->coupling[s].rows, energy->coupling[s].values, 1, both, squares);
    dd_block_axpby(length, 1, current, 0, previous);
}

dd_progress dd_energy_increment(dd_energy *energy, const double *current)
{
    double squares[2];
    energy->current = current;
    dd_region_begin(DD_REGION_NORM);
    dd_sum(energy->space->count, energy_terms, energy, 2, squares);
    dd_count_work(0, 24.0 * (double)dd_space_total(energy->space));
    dd_region_end(DD_REGION_NORM);
    double size = sqrt(fabs(squares[1]));
    return (dd_progress){dd_ratio(sqrt(fabs(squares[0])), size), size};
}
