/* The coarse space of the Schur family. A subdomain's places are itself, then its neighbours. */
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

/* The colour of the subdomain at a place. */
static int colour_at(const dd_schur *schur, int s, int place)
{
    const int *index = schur->instance.ctx->model.matrix.subdomain[s].index, *step = schur->step[place];
    int colour = 0;
    for (int d = schur->instance.ctx->grid.dim - 1; d >= 0; d--) {
        int i = index[d] % schur->colours + step[d] + schur->colours;
        colour = schur->corners ? 3 * colour + i % 3 : (colour + (d + 1) * i) % schur->colours;
    }
    return colour;
}

static void create_coarse(dd_schur *schur)
{
    dd_context *ctx = schur->instance.ctx;
    int dim = ctx->grid.dim;
    dd_coarse_form form = {.rows = 0};
    dd_slots_add(&form.slots, (1 << dim) - 1, (double[3]){0.5, 0.5, 0.5});
    dd_box around = {{-1, -1, 2 - dim}, {2, 2, dim - 1}};
    schur->colours = 1;
    DD_FOR_BOX (step, around) {
        int axes = (step[0] != 0) + (step[1] != 0) + (step[2] != 0);
        if (axes == 1 || (axes > 1 && schur->corners))
            memcpy(schur->step[schur->colours++], step, sizeof step);
    }
    form.rows = form.columns = form.shared = schur->colours;
    for (int k = 0; k < schur->colours; k++) {
        memcpy(form.place[k].step, schur->step[k], sizeof schur->step[k]);
        schur->column[k] = dd_vector(schur->space);
        schur->image[k] = dd_vector(schur->space);
    }

    schur->coarse = dd_coarse_create(&ctx->grid, &form, &ctx->options);
}

static const double *at_place(const dd_schur *schur, double *const *by_colour, int s, int place)
{
    return dd_block(schur->space, by_colour[colour_at(schur, s, place)], s);
}

dd_status dd_schur_factorise_coarse(dd_schur *schur, const double *columns, dd_map *local, dd_error *err)
{
    const dd_space *space = schur->space;
    dd_region_begin(DD_REGION_GALERKIN);
    if (!schur->coarse)
        create_coarse(schur);
    int places = schur->colours;
    for (int k = 0; k < places; k++) {
        for (int s = 0; s < space->count; s++)
            dd_block_axpby(dd_space_length(space, s), colour_at(schur, s, 0) == k, dd_block(space, columns, s), 0,
                           dd_block(space, schur->terms, s));
        dd_schur_sum(schur, schur->terms, schur->column[k]);
        local(schur, schur->column[k], schur->image[k]);
    }
    double *blocks = dd_coarse_blocks(schur->coarse);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++)
        for (int a = 0; a < places; a++)
            for (int b = 0; b <= a; b++) {
                double *block = blocks + (dd_global)s * places * places;
                block[a * places + b] = block[b * places + a] =
                    dd_block_dot(dd_space_length(space, s), at_place(schur, schur->column, s, a),
                                 at_place(schur, schur->image, s, b));
            }
    dd_region_end(DD_REGION_GALERKIN);
    return dd_coarse_factorise(schur->coarse, err);
}

static void count_transfer(const dd_schur *schur, int vectors)
{
    double entries = (double)dd_space_total(schur->space);
    dd_count_work(2 * entries * vectors, 8 * entries * (vectors + 1));
    dd_region_end(DD_REGION_TRANSFER);
}

/* Solves for the products of x with the first so many places' vectors. */
static void solve_for_products(dd_schur *schur, double *const *by_colour, int places, const double *x)
{
    const dd_space *space = schur->space;
    dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++)
        for (int a = x ? 0 : 1; a < schur->colours; a++)
            dd_coarse_values(schur->coarse, s)[a] =
                a < places
                    ? dd_block_dot(dd_space_length(space, s), at_place(schur, by_colour, s, a), dd_block(space, x, s))
                    : 0;
    count_transfer(schur, places);
    dd_coarse_solve(schur->coarse);
}

void dd_schur_solve_coarse(dd_schur *schur, const double *r)
{
    solve_for_products(schur, schur->column, 1, r);
}

/* In the order of the colours, so that all copies of an unknown get the same bits. */
static void add_combination(const dd_schur *schur, double *const *by_colour, double scale, double *y)
{
    const dd_space *space = schur->space;
    dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < space->count; s++) {
        double coefficient[27] = {0};
        for (int a = 0; a < schur->colours; a++)
            coefficient[colour_at(schur, s, a)] = scale * dd_coarse_values(schur->coarse, s)[a];
        for (int k = 0; k < schur->colours; k++)
            dd_block_axpby(dd_space_length(space, s), coefficient[k], dd_block(space, by_colour[k], s), 1,
                           dd_block(space, y, s));
    }
    count_transfer(schur, schur->colours);
}

void dd_schur_add_coarse(const dd_schur *schur, double scale, double *y)
{
    add_combination(schur, schur->column, scale, y);
}

void dd_schur_balance(dd_schur *schur, dd_map *inner, const double *r, double *z)
{
    const dd_space *space = schur->space;
    size_t bytes = dd_space_total(space) * sizeof *z;
    dd_schur_solve_coarse(schur, r);
    dd_schur_add_coarse(schur, 1, memset(schur->spare, 0, bytes));
    add_combination(schur, schur->image, 1, memset(schur->terms, 0, bytes));
    dd_schur_sum(schur, schur->terms, z);
    dd_axpby(space, 1, r, -1, z);
    inner(schur, z, z);
    solve_for_products(schur, schur->image, schur->colours, z);
    dd_schur_add_coarse(schur, -1, z);
    dd_axpby(space, 1, schur->spare, 1, z);
}
