/* solver.stop=interface: the relative change of a nodal iterate on the inner faces of the grown subdomains. */
#include "papers/papers.h"

#include "base/memory.h"
#include "comm/sum.h"
#include "probe/region.h"

#include <math.h>

typedef struct {
    dd_extension extension;
    const dd_correction *correction;
    unsigned char *faces; /* in the model's space: bit 0 on a low inner face, bit 1 on a high one */
} interface_change;

/* The inner faces of all grown boxes make up whole planes, at the overlap's distance from the cuts. */
static unsigned char faces_through(const dd_context *ctx, const int node[3])
{
    unsigned char faces = 0;
    for (int side = 0; side < 2 * ctx->grid.dim; side++) {
        int d = side / 2, cells = ctx->grid.cells.hi[d], cut = node[d] + (side % 2 ? -ctx->overlap : ctx->overlap);
        if (node[d] > 0 && node[d] < cells && cut > 0 && cut < cells &&
            dd_grid_owner(&ctx->grid, d, cut) != dd_grid_owner(&ctx->grid, d, cut - 1))
            faces |= 1 << side % 2;
    }
    return faces;
}

/* Squares of the change, and of the old iterate, on the low and on the high faces. */
static void face_squares(void *closure, int s, double *squares)
{
    const dd_correction *c = ((const interface_change *)closure)->correction;
    const dd_model *model = &c->instance.ctx->model;
    const unsigned char *faces = ((const interface_change *)closure)->faces + model->space.start[s];
    const double *u = dd_block(c->system.space, c->u, s), *w = dd_block(c->system.space, c->w, s);
    const dd_indices *own = dd_indices_of(&c->system.owned, s);
    for (dd_local i = 0; i < own->count; i++)
        for (int high = 0; faces[own->column[i]] >> high; high++)
            if (faces[own->column[i]] >> high & 1) {
                squares[high] += pow(c->theta * (w[i] - u[i]), 2);
                squares[2 + high] += u[i] * u[i];
            }
    /* Since assembly the model's solution has held the Dirichlet values, and zeros. */
    const dd_subdomain *subdomain = &model->matrix.subdomain[s];
    const double *g = dd_block(&model->space, model->solution, s);
    dd_box owned = dd_layout_points(&model->layout, subdomain->index, DD_OWNED),
           domain = dd_closure(model->fe.dim, model->layout.grid->cells);
    dd_box nodes = dd_cells_of_kind(subdomain->columns.points, 0);
    for (int side = 0; side < 2 * model->fe.dim; side++) {
        if (!model->layout.eliminated[side] || !dd_box_touches(&owned, &domain, side))
            continue;
        dd_box boundary = dd_cells_of_kind(dd_box_peel(&owned, side), 0);
        DD_FOR_BOX (node, boundary)
            for (int high = 0; high < 2; high++)
                squares[2 + high] +=
                    (faces[dd_box_index(&nodes, node)] >> high & 1) * pow(g[dd_box_index(&nodes, node)], 2);
    }
}

/* The change on the inner faces, in per cent. */
static dd_progress measure(dd_extension *self)
{
    double squares[4];
    dd_region_begin(DD_REGION_NORM);
    dd_sum(((interface_change *)self)->correction->system.space->count, face_squares, self, 4, squares);
    dd_region_end(DD_REGION_NORM);
    double change = sqrt(squares[0]) + sqrt(squares[1]), old = sqrt(squares[2]) + sqrt(squares[3]);
    return (dd_progress){100 * (old == 0 ? change != 0 : change / old), old + change};
}

void dd_stop_on_interfaces(dd_correction *correction)
{
    const dd_context *ctx = correction->instance.ctx;
    const dd_model *model = &ctx->model;
    interface_change *stop = dd_alloc(1, sizeof *stop);
    *stop = (interface_change){{.measure = measure}, correction, dd_zeros(dd_space_total(&model->space), 1)};
    correction->instance.stop = &stop->extension;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < model->matrix.count; s++) {
        dd_box nodes = dd_cells_of_kind(model->matrix.subdomain[s].columns.points, 0);
        DD_FOR_BOX (node, nodes)
            stop->faces[model->space.start[s] + dd_box_index(&nodes, node)] = faces_through(ctx, node);
    }
}
