/* An overlap that is counted in layers of simplices, and not of cells. */
#include "papers/papers.h"

#include "base/memory.h"

/* From the owned simplices, `overlap` times takes in each that shares a facet with the set; the rest are fixed. */
static void grow(const dd_context *ctx, int s, bool *fixed)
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

void dd_grow_by_edges(dd_correction *correction)
{
    const dd_context *ctx = correction->instance.ctx;
    correction->instance.prepare = copy_matrices;
    correction->schwarz.adjust = dd_correction_skip_fixed;
    DD_NEW(correction->fixed, dd_space_total(&ctx->model.space));
    for (int s = 0; s < ctx->grid.count; s++)
        grow(ctx, s, correction->fixed + ctx->model.space.start[s]);
}
