/* Overlapping Schwarz (Lasser and Toselli): each A_s is the submatrix of A on a subdomain grown by the overlap. */
#include "families/correction.h"

#include "base/memory.h"

static dd_status check_cg(dd_context *ctx, dd_error *err)
{
    const char *obstacle = ctx->problem.advective        ? "the velocity makes the problem nonsymmetric"
                           : ctx->model.fe.kind == DD_DG ? "element dg makes the problem nonsymmetric"
                           : ctx->multiplicative         ? "method.sweep=multiplicative is not symmetric"
                           : ctx->overlap > 0 && dd_config_flag(ctx->config, "method.restricted")
                               ? "method.restricted=true is not symmetric"
                               : NULL;
    if (!obstacle)
        return DD_OK;
    return dd_config_reject(ctx->config, "solver.acceleration", err, "CG needs symmetry, and %s; use gmres or none",
                            obstacle);
}

static dd_status configure(dd_context *ctx, dd_error *err)
{
    dd_config *config = ctx->config;
    dd_fe_kind fe = ctx->model.fe.kind;
    if (ctx->acceleration == DD_CG) {
        dd_config_default(config, "method.restricted", "false");
        check_cg(ctx, err);
    }
    if (fe != DD_DG && dd_config_is(config, "method.overlap_shape", "edges"))
        dd_config_reject(config, "method.overlap_shape", err, "only element dg grows by edges; use box");
    if (fe != DD_Q1 && dd_config_is(config, "method.stabilisation", "asgs"))
        dd_config_reject(config, "method.stabilisation", err, "only element q1 takes subgrid scales; use none");
    if (ctx->multiplicative && !dd_config_flag(config, "method.restricted"))
        dd_config_reject(config, "method.restricted", err,
                         "a multiplicative sweep is restricted; use true, or method.sweep=additive");
    dd_read_stabilisation(ctx);
    ctx->model.form.penalty = dd_config_number(config, "method.sigma0");
    ctx->rows = dd_overlap_extent(ctx->overlap);
    ctx->halo = true;
    ctx->order.kind = ctx->multiplicative ? DD_COLOURS : DD_AT_ONCE;
    if (fe == DD_DG)
        ctx->options.symmetry = DD_GENERAL;
    dd_correction_configure(ctx);
    return err->status;
}

/* From the owned simplices, `overlap` times takes in each that shares a facet with the set; the rest are fixed. */
static void grow_by_edges(const dd_context *ctx, int s, bool *fixed)
{
    const dd_finite_element *fe = &ctx->model.fe;
    const dd_subdomain *subdomain = &ctx->model.matrix.subdomain[s];
    dd_box core = dd_grid_core(&ctx->grid, subdomain->index), cells = dd_box_grow(core, ctx->overlap, ctx->grid.cells);
    int *joined = dd_zeros(dd_numbering_size(subdomain->columns),
                           sizeof *joined); /* 1 + the layer, at a simplex's first unknown */
    for (int layer = 0; layer <= ctx->overlap; layer++)
        DD_FOR_BOX (cell, cells)
            for (const dd_element *element = fe->element; element < fe->element + fe->elements; element++) {
                dd_local first = dd_numbering_find(subdomain->columns, cell, element->place[0]);
                bool joins = dd_box_holds(&core, cell);
                for (const dd_facet *facet = element->facet; facet < element->facet + fe->facets; facet++) {
                    int across[3] = {cell[0] + facet->step[0], cell[1] + facet->step[1], cell[2] + facet->step[2]};
                    dd_local next = dd_numbering_find(subdomain->columns, across, fe->element[facet->element].place[0]);
                    joins |= next >= 0 && joined[next] > 0 && joined[next] <= layer;
                }
                if (joins && !joined[first])
                    joined[first] = 1 + layer;
                for (int i = 0; i < fe->unknowns; i++)
                    fixed[first + i] = !joined[first];
            }
    dd_free(joined);
}

static void copy_matrices(dd_instance *instance)
{
    dd_correction_local_values((dd_correction *)instance, true);
}

static dd_instance *create(dd_context *ctx)
{
    bool by_edges = dd_config_is(ctx->config, "method.overlap_shape", "edges");
    dd_correction *correction;
    DD_NEW(correction, 1);
    *correction =
        (dd_correction){.instance = {.prepare = by_edges ? copy_matrices : NULL, .destroy = dd_correction_destroy},
                        .system = {.held = DD_OWNED},
                        .schwarz = {.restricted = ctx->overlap == 0 || dd_config_flag(ctx->config, "method.restricted"),
                                    .submatrices = !by_edges,
                                    .adjust = by_edges ? dd_correction_skip_fixed : NULL},
                        .theta = 1};
    dd_correction_create(correction, ctx);
    if (by_edges)
        DD_NEW(correction->fixed, dd_space_total(&ctx->model.space));
    for (int s = 0; s < ctx->grid.count && by_edges; s++)
        grow_by_edges(ctx, s, correction->fixed + ctx->model.space.start[s]);
    return &correction->instance;
}

const dd_method dd_method_schwarz = {
    .name = "schwarz",
    .options = (const dd_option[]){{"method.element", "q1|p1|dg"},
                                   {"method.degree", "1"},
                                   {"method.sigma0", "1"},
                                   {"method.stabilisation", "none|asgs"},
                                   {"method.tau_length", "1"},
                                   {"decomposition.overlap", "1"},
                                   {"method.overlap_shape", "box|edges"},
                                   {"method.restricted", "true"},
                                   {"method.sweep", "additive|multiplicative"},
                                   {"method.coarse", "dg1|none|auto|p1|q1|dg0"},
                                   {"method.coarse_mode", "deflated|additive"},
                                   {"solver.acceleration", "gmres|cg|none"},
                                   {"solver.side", "right|left"},
                                   {"solver.stop", "residual"},
                                   {NULL, NULL}},
    .takes_velocity = true,
    .scalable = "dg1",
    .configure = configure,
    .create = create,
};
