#include "precond/coarse.h"

#include "base/memory.h"
#include "comm/world.h"
#include "krylov/vector.h"
#include "precond/schwarz.h"
#include "probe/region.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PATCH_OVERLAP = 2, FURTHEST_PLACE = 2 };

/* What depends on the matrix's values, its stencil among them. */
typedef struct {
    dd_stencil stencil;
    dd_matrix matrix;
    dd_system system;
    dd_schwarz schwarz;
    dd_exchange *down, *up;
    double *b, *x;
    dd_krylov krylov;
} level;

struct dd_coarse {
    const dd_grid *fine;
    dd_coarse_form form;
    dd_solver_options options;
    dd_grid patches;
    dd_layout layout;
    dd_space shares; /* of each subdomain in a vector */
    double *values, *blocks;
    level level;
};

static bool is_direct(const dd_coarse *coarse)
{
    return dd_box_size(&coarse->patches.subdomains) == 1;
}

dd_coarse *dd_coarse_create(const dd_grid *grid, const dd_coarse_form *form, const dd_solver_options *options)
{
    dd_coarse *coarse;
    DD_NEW(coarse, 1);
    *coarse = (dd_coarse){grid, *form, *options, .shares = dd_space_uniform(grid->count, form->shared)};
    coarse->options.local = DD_LOCAL_AUTO;
    coarse->options.symmetry = DD_MIN(options->symmetry, DD_SYMMETRIC);
    coarse->values = dd_vector(&coarse->shares);
    coarse->layout = (dd_layout){.grid = &coarse->patches, .slots = &coarse->form.slots};
    memcpy(coarse->layout.eliminated, form->eliminated, sizeof form->eliminated);

    int parts[3] = {1, 1, 1};
    coarse->patches = dd_grid_coarsen(grid, parts);
    dd_global unknowns = (dd_global)dd_count_unknowns(&form->slots, dd_layout_domain(&coarse->layout, 1));
    for (int d = 0; d < grid->dim && unknowns > options->coarse_direct; d++)
        parts[d] = DD_MAX(1, grid->subdomains.hi[d] / options->coarse_patch);
    coarse->patches = dd_grid_coarsen(grid, parts);
    int depth = 0;
    for (const dd_grid *finer = grid; finer; finer = finer->finer)
        depth++;
    options->statistics->coarse_unknowns = DD_MAX(options->statistics->coarse_unknowns, unknowns);
    options->statistics->coarse_levels = DD_MAX(options->statistics->coarse_levels, depth);
    return coarse;
}

static void free_level(level *made)
{
    dd_krylov_free(&made->krylov);
    dd_free(made->b);
    dd_free(made->x);
    dd_exchange_free(made->down);
    dd_exchange_free(made->up);
    dd_schwarz_free(&made->schwarz);
    dd_system_free(&made->system);
    dd_matrix_free(&made->matrix);
    dd_stencil_free(&made->stencil);
    *made = (level){0};
}

void dd_coarse_free(dd_coarse *coarse)
{
    if (!coarse)
        return;
    free_level(&coarse->level);
    dd_space_free(&coarse->shares);
    DD_FREE_ALL(coarse->values, coarse->blocks, coarse);
}

double *dd_coarse_blocks(dd_coarse *coarse)
{
    free_level(&coarse->level);
    return DD_NEW(coarse->blocks, (dd_global)coarse->fine->count * coarse->form.rows * coarse->form.columns);
}

double *dd_coarse_values(const dd_coarse *coarse, int s)
{
    return dd_block(&coarse->shares, coarse->values, s);
}

/* The entries of a block that are not zero in every subdomain. They alone make the stencil, and so keep separators
 * thin. */
typedef struct {
    dd_coarse *coarse;
    int count, *entry;
    int reach; /* of their rows from the subdomain's cell */
    double largest;
} nonzeros;

static nonzeros find_nonzeros(dd_coarse *coarse)
{
    const dd_coarse_form *form = &coarse->form;
    int size = form->rows * form->columns;
    double *largest = dd_zeros(size, sizeof *largest);
    for (dd_global s = 0; s < coarse->fine->count; s++)
        for (int k = 0; k < size; k++)
            largest[k] = DD_MAX(largest[k], fabs(coarse->blocks[s * size + k]));
    dd_world_max(largest, size);
    nonzeros found = {coarse, .entry = dd_alloc(size, sizeof(int))};
    dd_stencil_open(&coarse->level.stencil, &form->slots, coarse->fine->dim, FURTHEST_PLACE);
    for (int k = 0; k < size; k++)
        if (largest[k] > 0) {
            dd_place row = form->place[k / form->columns];
            found.entry[found.count++] = k;
            found.largest = fmax(found.largest, largest[k]);
            found.reach |= row.step[0] || row.step[1] || row.step[2];
            dd_stencil_couple(&coarse->level.stencil, row, form->place[k % form->columns]);
        }
    dd_stencil_close(&coarse->level.stencil);
    dd_free(largest);
    return found;
}

/* The subdomains whose blocks reach a patch's rows. */
static dd_box contributors(const nonzeros *found, const int patch[3])
{
    return dd_grid_near(&found->coarse->patches, patch, found->coarse->fine, PATCH_OVERLAP + found->reach);
}

static void link_blocks(const void *closure, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    const nonzeros *found = closure;
    dd_box senders = contributors(found, to);
    dd_runs_add(runs, at_source ? 0 : (dd_local)dd_box_index(&senders, from) * found->count, found->count);
}

/* Sums the blocks into a patch's rows, in the order of the subdomains. */
static void assemble_patch(const nonzeros *found, int p, const double *blocks)
{
    const dd_coarse_form *form = &found->coarse->form;
    const dd_matrix *matrix = &found->coarse->level.matrix;
    const dd_pattern *pattern = dd_pattern_of(matrix, p);
    double *values = memset(dd_values_of(matrix, p), 0, pattern->rows.entries * sizeof *values);
    int *position = dd_alloc(found->count, sizeof *position);
    for (int k = 0; k < found->count; k++)
        position[k] = dd_stencil_find(matrix->stencil, form->place[found->entry[k] / form->columns],
                                      form->place[found->entry[k] % form->columns]);
    dd_box senders = contributors(found, matrix->subdomain[p].index);
    DD_FOR_BOX (cell, senders) {
        for (int a = 0, k = 0; a < form->rows; a++) {
            dd_local row = dd_numbering_find(matrix->subdomain[p].columns, cell, form->place[a]);
            bool has_row = row >= 0 && pattern->start[row] < pattern->start[row + 1];
            for (; k < found->count && found->entry[k] < (a + 1) * form->columns; k++)
                if (has_row)
                    values[pattern->start[row] + position[k]] += blocks[k];
        }
        blocks += found->count;
    }
    dd_free(position);
    for (const dd_row *row = pattern->rows.row; row < pattern->rows.row + pattern->rows.count; row++) {
        dd_local k = 0;
        while (k < row->length && values[row->begin + k] == 0)
            k++;
        if (k == row->length) /* small, so that the next level does not see it */
            values[dd_pattern_diagonal(pattern, row->target)] = found->largest > 0 ? 1e-9 * found->largest : 1;
    }
}

static void assemble(const nonzeros *found)
{
    dd_coarse *coarse = found->coarse;
    const dd_matrix *matrix = &coarse->level.matrix;
    dd_global size = (dd_global)coarse->form.rows * coarse->form.columns;
    dd_space sent = dd_space_uniform(coarse->fine->count, found->count), received = {0};
    for (int p = 0; p < matrix->count; p++) {
        dd_box senders = contributors(found, matrix->subdomain[p].index);
        dd_space_append(&received, dd_box_size(&senders) * found->count);
    }
    double *packed = dd_vector(&sent), *blocks = dd_alloc(dd_space_total(&received), sizeof *blocks);
    for (int s = 0; s < sent.count; s++)
        for (int k = 0; k < found->count; k++)
            dd_block(&sent, packed, s)[k] = coarse->blocks[s * size + found->entry[k]];
    dd_free(coarse->blocks);
    coarse->blocks = NULL;
    dd_exchange *exchange = dd_exchange_create(&(dd_exchange_spec){
        coarse->fine, &coarse->patches, PATCH_OVERLAP + found->reach, &sent, link_blocks, .closure = found});
    dd_exchange_into(exchange, packed, &received, blocks);
#pragma omp parallel for schedule(static)
    for (int p = 0; p < received.count; p++)
        assemble_patch(found, p, dd_block(&received, blocks, p));
    dd_count_work((double)dd_space_total(&received), 32.0 * (double)dd_space_total(&received));
    dd_exchange_free(exchange);
    dd_free(packed);
    dd_free(blocks);
    dd_space_free(&sent);
    dd_space_free(&received);
}

/* The values of a subdomain whose unknowns a patch holds: as the subdomain counts them, or as the patch does. */
static void list_shared(const dd_coarse *coarse, const int subdomain[3], const int patch[3], bool at_patch,
                        dd_runs *runs)
{
    dd_numbering held = {&coarse->form.slots, dd_layout_unknowns(&coarse->layout, patch, DD_OWNED)};
    dd_slot_range range = dd_slot_range_of(held, 0);
    for (int a = 0; a < coarse->form.shared; a++) {
        dd_place place = coarse->form.place[a];
        int cell[3] = {subdomain[0] + place.step[0], subdomain[1] + place.step[1], subdomain[2] + place.step[2]};

        if (dd_box_holds(&range.cells, cell))
            dd_runs_add(runs, at_patch ? dd_slot_index(&range, cell) + place.slot : a, 1);
    }
}

static void link_down(const void *closure, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    list_shared(closure, from, to, !at_source, runs);
}

static void link_up(const void *closure, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    list_shared(closure, to, from, at_source, runs);
}

dd_status dd_coarse_factorise(dd_coarse *coarse, dd_error *err)
{
    level *made = &coarse->level;
    dd_region_begin(DD_REGION_COARSE_SETUP);
    nonzeros found = find_nonzeros(coarse);
    dd_extent rows = dd_overlap_extent(PATCH_OVERLAP);
    dd_matrix_create(&made->matrix, &coarse->layout, &made->stencil, rows, dd_extent_grow(rows, made->stencil.reach));
    assemble(&found);
    dd_free(found.entry);

    made->system = (dd_system){.matrix = &made->matrix, .held = DD_OWNED};
    dd_system_create(&made->system);
    made->b = dd_vector(&made->system.space);
    made->x = dd_vector(&made->system.space);
    made->down = dd_exchange_create(
        &(dd_exchange_spec){coarse->fine, &coarse->patches, 1, &coarse->shares, link_down, coarse, .add = true});
    made->up = dd_exchange_create(
        &(dd_exchange_spec){&coarse->patches, coarse->fine, 1, &made->system.space, link_up, .closure = coarse});
    made->krylov.restart = 100;

    dd_solver_options deeper = coarse->options;
    deeper.coarse_cycles = DD_MAX(1, deeper.coarse_cycles);
    made->schwarz = (dd_schwarz){.system = &made->system,
                                 .local = rows,
                                 .restricted = true,
                                 .submatrices = true,
                                 .basis_kind = is_direct(coarse) ? DD_NO_BASIS : DD_CORNERS,
                                 .mode = DD_DEFLATED};
    dd_schwarz_create(&made->schwarz, &deeper);
    dd_schwarz_factorise(&made->schwarz, made->matrix.values, err);
    dd_region_end(DD_REGION_COARSE_SETUP);
    return err->status;
}

void dd_coarse_solve(dd_coarse *coarse)
{
    level *made = &coarse->level;
    const dd_space *space = &made->system.space;
    int cycles = is_direct(coarse) ? 1 : coarse->options.coarse_cycles;
    dd_region_begin(DD_REGION_COARSE_SOLVE);
    dd_exchange_into(made->down, coarse->values, space, made->b);
    dd_schwarz_apply(&made->schwarz, made->b, made->x);
    for (int cycle = 1; cycle < cycles; cycle++) {
        double *r = dd_krylov_work(&made->krylov, space, 0), *z = dd_krylov_work(&made->krylov, space, 1);
        dd_system_residual(&made->system, made->b, made->x, r);
        dd_schwarz_apply(&made->schwarz, r, z);
        dd_axpby(space, 1, z, 1, made->x);
    }
    if (cycles == 0) {
        dd_operator op = dd_schwarz_operator(&made->schwarz, false);
        dd_gmres(&made->krylov, &op, made->b, made->x, &(dd_monitor){.tolerance = 1e-12, .limit = 1000, .inner = true});
    }
    dd_exchange_into(made->up, made->x, &coarse->shares, coarse->values);
    dd_region_end(DD_REGION_COARSE_SOLVE);
}
