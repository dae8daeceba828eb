/* The coarse space `faces` of the Robin iteration: GMRES is preconditioned by r -> r + (T Z) E^-1 Z^T r, with
 * E = Z^T (I - T) Z. T Z is stored, so an iteration needs no further local solve. */
#include "families/robin.h"

#include "krylov/vector.h"
#include "probe/region.h"

#include <string.h>

/* Z^T x for one side of subdomain s. */
static double side_product(const dd_robin *robin, int s, int side, const double *x)
{
    const dd_sides *sides = &robin->sides;
    double sum = 0;
    for (dd_global k = sides->space.start[s] + sides->first[s][side];
         k < sides->space.start[s] + sides->first[s][side + 1]; k++)
        sum += robin->one[k] * x[k];
    return sum;
}

static void precondition(void *closure, const double *r, double *z)
{
    dd_robin *robin = closure;
    dd_transmission *t = &robin->transmission;
    const dd_space *space = t->data;
    int sides = 2 * t->instance.ctx->grid.dim;
    dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++)
        for (int side = 0; side < sides; side++)
            dd_coarse_values(robin->coarse, s)[side] = side_product(robin, s, side, r);
    dd_coarse_solve(robin->coarse);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++)
        for (int side = 0; side < sides; side++)
            dd_block_axpby(dd_space_length(space, s), dd_coarse_values(robin->coarse, s)[side],
                           dd_block(space, robin->response[side], s), side > 0, dd_block(space, t->sent, s));
    dd_exchange_into(t->all, t->sent, space, z);
    dd_count_work((2.0 * sides + 2) * (double)dd_space_total(space), 8.0 * (sides + 5) * (double)dd_space_total(space));
    dd_region_end(DD_REGION_TRANSFER);
    dd_axpby(space, 1, r, 1, z);
}

/* A subdomain's block has its own sides as columns; as rows those, and then the neighbours' opposite ones. */
void dd_faces_create(dd_robin *robin)
{
    dd_context *ctx = robin->transmission.instance.ctx;
    int sides = 2 * ctx->grid.dim;
    dd_coarse_form form = {.rows = 2 * sides, .columns = sides, .shared = sides};
    for (int side = 0; side < sides; side++) {
        double position[3] = {0.5, 0.5, 0.5};
        position[side / 2] = side % 2;
        form.place[side].slot = dd_slots_add(&form.slots, (1 << ctx->grid.dim) - 1, position);
        form.place[sides + side].slot = side ^ 1;
        form.place[sides + side].step[side / 2] = side % 2 ? 1 : -1;
        robin->response[side] = dd_vector(&robin->sides.space);
    }
    dd_solver_options options = ctx->options;
    options.symmetry = DD_GENERAL;
    robin->coarse = dd_coarse_create(&ctx->grid, &form, &options);
    robin->transmission.precondition = precondition;
}

dd_status dd_faces_factorise(dd_robin *robin, dd_error *err)
{
    dd_transmission *t = &robin->transmission;
    const dd_space *space = t->data;
    int sides = 2 * t->instance.ctx->grid.dim;
    dd_region_begin(DD_REGION_GALERKIN);
    double *blocks = dd_coarse_blocks(robin->coarse), *column = t->next;
    for (int side = 0; side < sides; side++) {
        memset(column, 0, dd_space_total(space) * sizeof *column);
        for (int s = 0; s < space->count; s++)
            for (dd_local k = robin->sides.first[s][side]; k < robin->sides.first[s][side + 1]; k++)
                column[space->start[s] + k] = robin->one[space->start[s] + k];
        dd_transmission_respond(t, column, false);
        dd_axpby(space, 1, t->sent, 0, robin->response[side]);
#pragma omp parallel for schedule(static)
        for (int s = 0; s < space->count; s++) {
            double *block = blocks + (dd_global)s * 2 * sides * sides;
            block[side * sides + side] = side_product(robin, s, side, column);
            for (int across = 0; across < sides; across++)
                block[(sides + across) * sides + side] = -side_product(robin, s, across, t->sent);
        }
    }
    dd_region_end(DD_REGION_GALERKIN);
    return dd_coarse_factorise(robin->coarse, err);
}
