#include "families/face_space.h"

#include "krylov/vector.h"
#include "probe/region.h"

/* Z^T x for one side of subdomain s, whose block x is. */
static double side_product(const dd_face_space *faces, int s, int side, const double *x)
{
    const dd_local *first = dd_indices_of(faces->sides, s)->side;
    const double *one = dd_block(&faces->sides->space, faces->one, s);
    double sum = 0;
    for (dd_local k = first[side]; k < first[side + 1]; k++)
        sum += one[k] * x[k];
    return sum;
}

void dd_face_space_apply(const dd_face_space *faces, const double *r, double *z)
{
    dd_transmission *t = faces->transmission;
    const dd_space *space = t->data;
    dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++)
        for (int side = 0; side < faces->responses.most; side++)
            dd_coarse_values(faces->coarse, s)[side] = side_product(faces, s, side, dd_block(space, r, s));
    dd_coarse_solve(faces->coarse); /* c = E^-1 Z^T r */
    dd_vector_clear(space, t->sent);
    dd_coarse_prolong(faces->coarse, &faces->responses, 1, t->sent);
    dd_exchange_into(t->all, t->sent, space, z); /* z = T Z c */
    dd_count_work(2 * (double)dd_space_total(space), 32 * (double)dd_space_total(space));
    dd_region_end(DD_REGION_TRANSFER);
    dd_axpby(space, 1, r, 1, z);
}

static bool has_side(const void *sides, int s, int side)
{
    return dd_indices_of(sides, s)->side[side] < dd_indices_of(sides, s)->side[side + 1];
}

/* A subdomain's block has its own sides as columns; as rows those, and then the neighbours' opposite ones. */
dd_face_space dd_face_space_create(dd_transmission *transmission, const dd_index_set *set, const double *one)
{
    dd_context *ctx = transmission->instance.ctx;
    int sides = 2 * ctx->grid.dim;
    dd_coarse_form form = {.rows = 2 * sides, .columns = sides, .shared = sides};
    for (int side = 0; side < sides; side++) {
        double position[3] = {0.5, 0.5, 0.5};
        position[side / 2] = side % 2;
        form.place[side].slot = dd_slots_add(&form.slots, (1 << ctx->grid.dim) - 1, position);
        form.place[sides + side].slot = side ^ 1;
        form.place[sides + side].step[side / 2] = side % 2 ? 1 : -1;
    }
    dd_solver_options options = ctx->options;
    options.symmetry = DD_GENERAL;
    return (dd_face_space){transmission, set, one, dd_functions_create(&set->space, sides, has_side, set),
                           dd_coarse_create(&ctx->grid, &form, &options)};
}

/* Z^T Z, and then -Z^T T Z */
static void form_block(void *closure, int s, double *block)
{
    const dd_face_space *faces = closure;
    int sides = faces->responses.most;
    for (int side = 0; side < sides; side++) {
        const double *response = dd_function(&faces->responses, s, side);
        block[side * sides + side] = side_product(faces, s, side, dd_block(&faces->sides->space, faces->one, s));
        for (int across = 0; across < sides && response; across++)
            block[(sides + across) * sides + side] = -side_product(faces, s, across, response);
    }
}

dd_status dd_face_space_factorise(dd_face_space *faces, dd_error *err)
{
    dd_transmission *t = faces->transmission;
    const dd_space *space = t->data;
    dd_region_begin(DD_REGION_GALERKIN);
    for (int side = 0; side < faces->responses.most; side++) {
        dd_vector_clear(space, t->next);
        for (int s = 0; s < space->count; s++) {
            const dd_local *first = dd_indices_of(faces->sides, s)->side;
            for (dd_global k = space->start[s] + first[side]; k < space->start[s] + first[side + 1]; k++)
                t->next[k] = faces->one[k];
        }
        dd_transmission_respond(t, t->next, false);
        for (int s = 0; s < space->count; s++)
            if (dd_function(&faces->responses, s, side))
                dd_block_axpby(dd_space_length(space, s), 1, dd_block(space, t->sent, s), 0,
                               dd_function(&faces->responses, s, side));
    }
    dd_region_end(DD_REGION_GALERKIN);
    return dd_coarse_factorise(faces->coarse, form_block, faces, err);
}
