/* Overlapping Schwarz (Lasser and Toselli): each A_s is the submatrix of A on a subdomain grown by the overlap. */
#include "methods/correction.h"

#include "base/memory.h"

static dd_status check_cg(dd_run *run, dd_error *err)
{
    const char *obstacle = run->problem.advective             ? "the velocity makes the problem nonsymmetric"
                           : run->model.element.kind == DD_DG ? "element dg makes the problem nonsymmetric"
                           : run->multiplicative              ? "method.sweep=multiplicative is not symmetric"
                           : run->overlap > 0 && dd_config_flag(run->config, "method.restricted")
                               ? "method.restricted=true is not symmetric"
                               : NULL;
    if (!obstacle)
        return DD_OK;
    return dd_config_reject(run->config, "solver.acceleration", err, "CG needs symmetry, and %s; use gmres or none",
                            obstacle);
}

static dd_status configure(dd_run *run, dd_error *err)
{
    dd_config *config = run->config;
    dd_element_kind element = run->model.element.kind;
    if (run->acceleration == DD_CG) {
        dd_config_default(config, "method.restricted", "false");
        check_cg(run, err);
    }
    if (element != DD_DG && dd_config_is(config, "method.overlap_shape", "edges"))
        dd_config_reject(config, "method.overlap_shape", err, "only element dg grows by edges; use box");
    if (element != DD_Q1 && dd_config_is(config, "method.stabilisation", "asgs"))
        dd_config_reject(config, "method.stabilisation", err, "only element q1 takes subgrid scales; use none");
    if (run->multiplicative && !dd_config_flag(config, "method.restricted"))
        dd_config_reject(config, "method.restricted", err,
                         "a multiplicative sweep is restricted; use true, or method.sweep=additive");
    dd_read_stabilisation(run);
    run->model.form.penalty = dd_config_number(config, "method.sigma0");
    run->rows = dd_overlap_extent(run->overlap);
    run->halo = true;
    run->order.kind = run->multiplicative ? DD_COLOURS : DD_AT_ONCE;
    if (element == DD_DG)
        run->solving.symmetry = DD_GENERAL;
    dd_correction_configure(run);
    return err->status;
}

/* From the owned simplices, `overlap` times takes in each that shares a facet with the set; the rest are fixed. */
static void grow_by_edges(const dd_run *run, int s, bool *fixed)
{
    const dd_element *element = &run->model.element;
    const dd_part *part = &run->model.matrix.part[s];
    dd_box core = dd_grid_core(&run->grid, part->index), cells = dd_box_grow(core, run->overlap, run->grid.cells);
    int *joined =
        dd_zeros(dd_numbering_size(part->columns), sizeof *joined); /* 1 + the layer, at a simplex's first unknown */
    for (int layer = 0; layer <= run->overlap; layer++)
        DD_FOR_BOX (cell, cells)
            for (const dd_piece *piece = element->piece; piece < element->piece + element->pieces; piece++) {
                dd_local first = dd_numbering_find(part->columns, cell, piece->place[0]);
                bool joins = dd_box_holds(&core, cell);
                for (const dd_facet *facet = piece->facet; facet < piece->facet + element->facets; facet++) {
                    int across[3] = {cell[0] + facet->step[0], cell[1] + facet->step[1], cell[2] + facet->step[2]};
                    dd_local next = dd_numbering_find(part->columns, across, element->piece[facet->piece].place[0]);
                    joins |= next >= 0 && joined[next] > 0 && joined[next] <= layer;
                }
                if (joins && !joined[first])
                    joined[first] = 1 + layer;
                for (int i = 0; i < element->unknowns; i++)
                    fixed[first + i] = !joined[first];
            }
    dd_free(joined);
}

static void copy_matrices(dd_scheme *scheme)
{
    dd_correction_local_values((dd_correction *)scheme, true);
}

static dd_scheme *create(dd_run *run)
{
    bool by_edges = dd_config_is(run->config, "method.overlap_shape", "edges");
    dd_correction *correction;
    DD_NEW(correction, 1);
    *correction =
        (dd_correction){.scheme = {.prepare = by_edges ? copy_matrices : NULL, .destroy = dd_correction_destroy},
                        .system = {.held = DD_OWNED},
                        .schwarz = {.restricted = run->overlap == 0 || dd_config_flag(run->config, "method.restricted"),
                                    .submatrices = !by_edges,
                                    .adjust = by_edges ? dd_correction_skip_fixed : NULL},
                        .theta = 1};
    dd_correction_create(correction, run);
    if (by_edges)
        DD_NEW(correction->fixed, dd_space_total(&run->model.space));
    for (int s = 0; s < run->grid.count && by_edges; s++)
        grow_by_edges(run, s, correction->fixed + run->model.space.start[s]);
    return &correction->scheme;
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
