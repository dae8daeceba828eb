#include "families/balancing.h"

#include "krylov/vector.h"
#include "probe/region.h"

#include <string.h>

static bool has_neighbour(const void *closure, int s, int place)
{
    const dd_balancing *balancing = closure;
    const dd_schur *schur = balancing->schur;
    const int *index = schur->instance.ctx->model.matrix.subdomain[s].index, *step = balancing->step[place];
    return dd_box_holds(&schur->instance.ctx->grid.subdomains,
                        (int[3]){index[0] + step[0], index[1] + step[1], index[2] + step[2]});
}

void dd_balancing_create(dd_balancing *balancing, dd_schur *schur)
{
    balancing->schur = schur;
    dd_context *ctx = schur->instance.ctx;
    int dim = ctx->grid.dim;
    dd_coarse_form form = {.rows = 0};
    dd_slots_add(&form.slots, (1 << dim) - 1, (double[3]){0.5, 0.5, 0.5});
    dd_box around = {{-1, -1, 2 - dim}, {2, 2, dim - 1}};
    DD_FOR_BOX (step, around)
        if (schur->corners || (step[0] != 0) + (step[1] != 0) + (step[2] != 0) <= 1) {
            memcpy(form.place[balancing->places].step, step, sizeof step);
            memcpy(balancing->step[balancing->places++], step, sizeof step);
        }
    form.rows = form.columns = form.shared = balancing->places;
    balancing->columns = dd_functions_create(schur->space, balancing->places, has_neighbour, balancing);
    balancing->images = dd_functions_create(schur->space, balancing->places, has_neighbour, balancing);
    balancing->coarse = dd_coarse_create(&ctx->grid, &form, &ctx->options);
}

/* A colouring in which the places of any subdomain all differ, so that one vector can hold a colour's columns. */
static int colour_at(const dd_balancing *balancing, int s, int place)
{
    const dd_schur *schur = balancing->schur;
    const int *index = schur->instance.ctx->model.matrix.subdomain[s].index, *step = balancing->step[place];
    int colour = 0;
    for (int d = schur->instance.ctx->grid.dim - 1; d >= 0; d--) {
        int i = index[d] % balancing->places + step[d] + balancing->places;
        colour = schur->corners ? 3 * colour + i % 3 : (colour + (d + 1) * i) % balancing->places;
    }
    return colour;
}

static void keep_colour(const dd_balancing *balancing, int colour, const double *x, const dd_functions *functions)
{
    const dd_schur *schur = balancing->schur;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < schur->space->count; s++)
        for (int a = 0; a < balancing->places; a++)
            if (dd_function(functions, s, a) && colour_at(balancing, s, a) == colour)
                dd_block_axpby(dd_space_length(schur->space, s), 1, dd_block(schur->space, x, s), 0,
                               dd_function(functions, s, a));
}

/* (R_s Z)^T S_s R_s Z, kept symmetric to the bit */
static void form_block(void *closure, int s, double *block)
{
    const dd_balancing *balancing = closure;
    const dd_schur *schur = balancing->schur;
    for (int a = 0; a < balancing->places; a++)
        for (int b = 0; b <= a; b++) {
            const double *column = dd_function(&balancing->columns, s, a),
                         *image = dd_function(&balancing->images, s, b);
            block[a * balancing->places + b] = block[b * balancing->places + a] =
                column && image ? dd_block_dot(dd_space_length(schur->space, s), column, image) : 0;
        }
}

dd_status dd_balancing_factorise(dd_balancing *balancing, const double *columns, dd_map *local, dd_error *err)
{
    dd_schur *schur = balancing->schur;
    const dd_space *space = schur->space;
    dd_region_begin(DD_REGION_GALERKIN);
    for (int colour = 0; colour < balancing->places; colour++) {
        for (int s = 0; s < space->count; s++)
            dd_block_axpby(dd_space_length(space, s), colour_at(balancing, s, balancing->places / 2) == colour,
                           dd_block(space, columns, s), 0, dd_block(space, schur->terms, s));
        dd_schur_sum(schur, schur->terms, schur->b);
        local(schur, schur->b, schur->terms);
        keep_colour(balancing, colour, schur->b, &balancing->columns);
        keep_colour(balancing, colour, schur->terms, &balancing->images);
    }
    dd_region_end(DD_REGION_GALERKIN);
    return dd_coarse_factorise(balancing->coarse, form_block, balancing, err);
}

/* A subdomain has all of its own column, and so its whole product with r. */
void dd_balancing_solve(const dd_balancing *balancing, const double *r)
{
    dd_schur *schur = balancing->schur;
    const dd_space *space = schur->space;
    dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++) {
        const double *column = dd_function(&balancing->columns, s, balancing->places / 2);
        double product = r ? dd_block_dot(dd_space_length(space, s), column, dd_block(space, r, s))
                           : *dd_balancing_value(balancing, s);
        memset(dd_coarse_values(balancing->coarse, s), 0, balancing->places * sizeof product);
        *dd_balancing_value(balancing, s) = product;
    }
    dd_count_work(2 * (double)dd_space_total(space), 16 * (double)dd_space_total(space));
    dd_region_end(DD_REGION_TRANSFER);
    dd_coarse_solve(balancing->coarse);
}

void dd_balancing_apply(const dd_balancing *balancing, dd_map *inner, const double *r, double *z)
{
    dd_schur *schur = balancing->schur;
    const dd_space *space = schur->space;
    dd_vector_clear(space, schur->spare);
    dd_vector_clear(space, schur->terms);
    dd_balancing_solve(balancing, r);
    dd_coarse_prolong(balancing->coarse, &balancing->columns, 1, schur->spare); /* spare = Q r */
    dd_coarse_prolong(balancing->coarse, &balancing->images, 1, schur->terms);
    dd_schur_sum(schur, schur->terms, z);
    dd_axpby(space, 1, r, -1, z); /* z = r - S Q r */
    inner(schur, z, z);           /* z = N z */
    dd_coarse_restrict(balancing->coarse, &balancing->images, z);
    dd_coarse_solve(balancing->coarse);
    dd_coarse_prolong(balancing->coarse, &balancing->columns, -1, z); /* z -= Q S z */
    dd_axpby(space, 1, schur->spare, 1, z);
}
