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
}

typedef struct {
    dd_extension extension;
    dd_instance *instance;
    dd_sparse half, coupling; /* the norm's matrix is half + half^T + coupling */
    const dd_space *space;
    double *previous;

    dd_system *system; /* may be NULL, and then the rest is unused */
    dd_norm_terms *add_terms;
    dd_space ghosted_space;
    const double *u;
    double *ghosted;
} energy_norm;

static void assemble_norm(dd_extension *self)
{
    energy_norm *norm = (energy_norm *)self;
    const dd_context *ctx = norm->instance->ctx;
    dd_form form = ctx->model.form;
    form.norm = true;
    double *values = dd_vector_unset(&ctx->model.matrix.entries);
    dd_model_assemble_form(&ctx->model, &form, ctx->overlap, values);
    if (norm->system)
        norm->add_terms(norm->instance, values, &norm->coupling);
    dd_submatrix_update(&norm->half, values);
    dd_free(values);
}

static void energy_terms(void *closure, int s, double *squares)
{
    const energy_norm *norm = closure;
    const double *u = dd_block(norm->space, norm->system ? norm->ghosted : norm->instance->ctx->model.solution, s);
    double *previous = dd_block(norm->space, norm->previous, s);
    dd_global length = dd_space_length(norm->space, s);
    dd_block_axpby(length, 1, u, -1, previous); /* the increment */
    const double *const both[2] = {previous, u};
    dd_rows_quadratic(dd_rows_of(&norm->half, s), norm->half.values[s], 2, both, squares);
    if (norm->system)
        dd_rows_quadratic(dd_rows_of(&norm->coupling, s), norm->coupling.values[s], 1, both, squares);
    dd_block_axpby(length, 1, u, 0, previous);
}

static dd_progress measure_increment(dd_extension *self)
{
    energy_norm *norm = (energy_norm *)self;
    double squares[2];
    if (norm->system)
        dd_system_ghost(norm->system, norm->u, norm->space, norm->ghosted);
    dd_region_begin(DD_REGION_NORM);
    dd_sum(norm->space->count, energy_terms, norm, 2, squares);
    dd_count_work(0, 24.0 * (double)dd_space_total(norm->space));
    dd_region_end(DD_REGION_NORM);
    double size = sqrt(fabs(squares[1]));
    return (dd_progress){dd_ratio(sqrt(fabs(squares[0])), size), size};
}

dd_extension *dd_stop_on_ghosted_increment(dd_instance *instance, dd_system *system, const double *u,
                                           dd_norm_terms *add_terms)
{
    const dd_model *model = &instance->ctx->model;
    energy_norm *norm = dd_alloc(1, sizeof *norm);
    *norm = (energy_norm){{assemble_norm, NULL, measure_increment},
                          instance,
                          dd_submatrix(&model->unknowns, NULL, DD_LOWER_HALF),
                          .space = system ? &norm->ghosted_space : &model->space,
                          .system = system,
                          .add_terms = add_terms,
                          .u = u};
    if (system) {
        for (int s = 0; s < model->matrix.count; s++)
            dd_space_append(&norm->ghosted_space, dd_ghosted_length(system, s));
        norm->ghosted = dd_vector(norm->space);
        norm->coupling = dd_sparse_create(&system->sent, model->fe.functions / 2.0);
    }
    norm->previous = dd_vector(norm->space);
    return &norm->extension;
}

dd_extension *dd_stop_on_increment(dd_instance *instance)
{
    return dd_stop_on_ghosted_increment(instance, NULL, NULL, NULL);
}
