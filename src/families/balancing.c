/* The coarse space of the Schur family: that of balancing domain decomposition (BDD), and the natural one of FETI. */
#include "families/schur.h"

#include "base/memory.h"
#include "comm/world.h"
#include "krylov/vector.h"
#include "probe/region.h"

#include <string.h>

void dd_schur_drop_last(const dd_schur *schur, double *columns)
{
    const dd_context *ctx = schur->instance.ctx;
    double last = -1;
    int mine = -1;
    for (int s = 0; s < ctx->grid.count; s++)
        if (!schur->floats[s])
            last = (double)dd_box_index(&ctx->grid.subdomains, ctx->model.matrix.subdomain[mine = s].index);
    double overall = last;
    dd_world_max(&overall, 1);
    if (mine >= 0 && last == overall)
        memset(dd_block(schur->space, columns, mine), 0, dd_space_length(schur->space, mine) * sizeof *columns);
}

static bool has_neighbour(const void *closure, int s, int place)
{
    const dd_schur *schur = closure;
    const int *index = schur->instance.ctx->model.matrix.subdomain[s].index, *step = schur->step[place];
    return dd_box_holds(&schur->instance.ctx->grid.subdomains,
                        (int[3]){index[0] + step[0], index[1] + step[1], index[2] + step[2]});
}

void dd_schur_create_coarse(dd_schur *schur)
{
    dd_context *ctx = schur->instance.ctx;
    int dim = ctx->grid.dim;
    dd_coarse_form form = {.rows = 0};
    dd_slots_add(&form.slots, (1 << dim) - 1, (double[3]){0.5, 0.5, 0.5});
    dd_box around = {{-1, -1, 2 - dim}, {2, 2, dim - 1}};
    DD_FOR_BOX (step, around)
        if (schur->corners || (step[0] != 0) + (step[1] != 0) + (step[2] != 0) <= 1) {
            memcpy(form.place[schur->places].step, step, sizeof step);
            memcpy(schur->step[schur->places++], step, sizeof step);
        }
    form.rows = form.columns = form.shared = schur->places;
    schur->columns = dd_functions_create(schur->space, schur->places, has_neighbour, schur);
    schur->images = dd_functions_create(schur->space, schur->places, has_neighbour, schur);
    schur->coarse = dd_coarse_create(&ctx->grid, &form, &ctx->options);
}

/* A colouring in which the places of any subdomain all differ, so that one vector can hold a colour's columns. */
static int colour_at(const dd_schur *schur, int s, int place)
{
    const int *index = schur->instance.ctx->model.matrix.subdomain[s].index, *step = schur->step[place];
    int colour = 0;
    for (int d = schur->instance.ctx->grid.dim - 1; d >= 0; d--) {
        int i = index[d] % schur->places + step[d] + schur->places;
        colour = schur->corners ? 3 * colour + i % 3 : (colour + (d + 1) * i) % schur->places;
    }
    return colour;
}

static void keep_colour(const dd_schur *schur, int colour, const double *x, const dd_functions *functions)
{
#pragma omp parallel for schedule(static)
    for (int s = 0; s < schur->space->count; s++)
        for (int a = 0; a < schur->places; a++)
            if (dd_function(functions, s, a) && colour_at(schur, s, a) == colour)
                dd_block_axpby(dd_space_length(schur->space, s), 1, dd_block(schur->space, x, s), 0,
                               dd_function(functions, s, a));
}

/* (R_s Z)^T S_s R_s Z, kept symmetric to the bit */
static void form_block(void *closure, int s, double *block)
{
    const dd_schur *schur = closure;
    for (int a = 0; a < schur->places; a++)
        for (int b = 0; b <= a; b++) {
            const double *column = dd_function(&schur->columns, s, a), *image = dd_function(&schur->images, s, b);
            block[a * schur->places + b] = block[b * schur->places + a] =
                column && image ? dd_block_dot(dd_space_length(schur->space, s), column, image) : 0;
        }
}

dd_status dd_schur_factorise_coarse(dd_schur *schur, const double *columns, dd_map *local, dd_error *err)
{
    const dd_space *space = schur->space;
    dd_region_begin(DD_REGION_GALERKIN);
    if (!schur->coarse)
        dd_schur_create_coarse(schur);
    for (int colour = 0; colour < schur->places; colour++) {
        for (int s = 0; s < space->count; s++)
            dd_block_axpby(dd_space_length(space, s), colour_at(schur, s, schur->places / 2) == colour,
                           dd_block(space, columns, s), 0, dd_block(space, schur->terms, s));
        dd_schur_sum(schur, schur->terms, schur->b);
        local(schur, schur->b, schur->terms);
        keep_colour(schur, colour, schur->b, &schur->columns);
        keep_colour(schur, colour, schur->terms, &schur->images);
    }
    dd_region_end(DD_REGION_GALERKIN);
    return dd_coarse_factorise(schur->coarse, form_block, schur, err);
}

/* A subdomain has all of its own column, and so its whole product with r. */
void dd_schur_solve_coarse(dd_schur *schur, const double *r)
{
    const dd_space *space = schur->space;
    dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++) {
        const double *column = dd_function(&schur->columns, s, schur->places / 2);
        double product = r ? dd_block_dot(dd_space_length(space, s), column, dd_block(space, r, s))
                           : *dd_schur_coarse_value(schur, s);
        memset(dd_coarse_values(schur->coarse, s), 0, schur->places * sizeof product);
        *dd_schur_coarse_value(schur, s) = product;
    }
    dd_count_work(2 * (double)dd_space_total(space), 16 * (double)dd_space_total(space));
    dd_region_end(DD_REGION_TRANSFER);
    dd_coarse_solve(schur->coarse);
}

void dd_schur_balance(dd_schur *schur, dd_map *inner, const double *r, double *z)
{
    const dd_space *space = schur->space;
    dd_vector_clear(space, schur->spare);
    dd_vector_clear(space, schur->terms);
    dd_schur_solve_coarse(schur, r);
    dd_coarse_prolong(schur->coarse, &schur->columns, 1, schur->spare); /* spare = Q r */
    dd_coarse_prolong(schur->coarse, &schur->images, 1, schur->terms);
    dd_schur_sum(schur, schur->terms, z);
    dd_axpby(space, 1, r, -1, z); /* z = r - S Q r */
    inner(schur, z, z);           /* z = N z */
    dd_coarse_restrict(schur->coarse, &schur->images, z);
    dd_coarse_solve(schur->coarse);
    dd_coarse_prolong(schur->coarse, &schur->columns, -1, z); /* z -= Q S z */
    dd_axpby(space, 1, schur->spare, 1, z);
}
