/* The hybrid variant of Nitsche's method first converges with the nonsymmetric form and a small penalty. */
#include "papers/papers.h"

void dd_start_nonsymmetric(dd_context *ctx)
{
    ctx->warming_up = true;
    ctx->warm_up = ctx->model.form;
    ctx->warm_up.symmetry = -1;
    ctx->warm_up.penalty = dd_config_number(ctx->config, "method.hybrid_gamma");
    ctx->options.symmetry = DD_GENERAL;
}
