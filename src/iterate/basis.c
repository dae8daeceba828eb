#include "iterate/basis.h"

#include "base/memory.h"
#include "base/simd.h"
#include "iterate/coarse.h"
#include "iterate/vector.h"
#include "probe/region.h"

#include <math.h>
#include <string.h>

struct dd_basis {
    dd_system *system;
    dd_basis_kind kind;
    int dim, functions;
    struct {
        double (*xi)[3]; /* of each held unknown, from 0 to 1 across the core */
        double *values;  /* [functions][length of a block] */
    } * shape;
    dd_coarse *coarse;
};

/* The functions at a point, one to a lane; lane a belongs to the corner whose bits are a. */
DD_INLINE void evaluate(const dd_basis *basis, const double xi[3], dd_lanes *values)
{
    static const dd_lanes high[3] = {{0, 1, 0, 1, 0, 1, 0, 1}, {0, 0, 1, 1, 0, 0, 1, 1}, {0, 0, 0, 0, 1, 1, 1, 1}};
    *values = (dd_lanes){0} + 1;
    for (int d = 0; d < basis->dim && (basis->kind == DD_CORNERS || basis->kind == DD_HATS); d++)
        *values *= high[d] * xi[d] + (1 - high[d]) * (1 - xi[d]);
    for (int a = 0; a < basis->functions && basis->kind >= DD_LINEAR_HATS; a++) {
        double least_high = 1, most_low = 0;
        for (int d = 0; d < basis->dim; d++) {
            bool mirrored = d == 0 && basis->kind == DD_LINEAR_HATS_LEFT;
            if ((a >> d & 1) != mirrored)
                least_high = fmin(least_high, mirrored ? 1 - xi[d] : xi[d]);
            else
                most_low = fmax(most_low, mirrored ? 1 - xi[d] : xi[d]);
        }
        (*values)[a] = fmax(least_high - most_low, 0);
    }
}

static void tabulate(dd_basis *basis, int k)
{
    const dd_matrix *matrix = basis->system->matrix;
    const dd_shape *shape = &matrix->shape[k];
    const struct dd_held *held = &basis->system->shape[k];
    dd_box core = dd_layout_cells(matrix->layout, matrix->part[shape->example].index, 0);
    dd_global length = dd_space_length(&basis->system->space, shape->example);
    double(*xi)[3] = DD_NEW(basis->shape[k].xi, held->count);
    for (int d = 0; d < basis->dim; d++) {
        bool flat = basis->kind == DD_CORNERS; /* with one layer of unknowns, half the functions must vanish */
        for (dd_local i = 0; i < held->count; i++) {
            dd_place place = shape->place[held->column[i]];
            xi[i][d] =
                (place.step[d] - core.lo[d] + matrix->layout->slots->position[place.slot][d]) / dd_box_side(&core, d);
            flat = flat && xi[i][d] == xi[0][d];
        }
        for (dd_local i = 0; i < held->count && flat; i++)
            xi[i][d] = 0;
    }
    DD_NEW(basis->shape[k].values, basis->functions * length);
    for (dd_local i = 0; i < held->count; i++) {
        dd_lanes values;
        evaluate(basis, xi[i], &values);
        for (int a = 0; a < basis->functions; a++)
            basis->shape[k].values[a * length + i] = values[a];
    }
}

/* Which of the 3^dim blocks of a subdomain's coarse rows belongs to a neighbour: its own comes first. */
static int block_of(const int offset[3])
{
    return (offset[0] + 3) % 3 + 3 * ((offset[1] + 3) % 3) + 9 * ((offset[2] + 3) % 3);
}

static dd_coarse *create_coarse(const dd_basis *basis, const dd_solving *solving)
{
    const dd_layout *layout = basis->system->matrix->layout;
    bool joined = basis->kind >= DD_HATS;
    dd_coarse_form form = {.rows = basis->functions, .shared = basis->functions};
    if (joined) {
        dd_slots_add(&form.slots, 0, (double[3]){0});
        memcpy(form.eliminated, layout->eliminated, sizeof form.eliminated);
    }
    for (int a = 0; a < basis->functions && !joined; a++)
        dd_slots_add(&form.slots, (1 << basis->dim) - 1,
                     basis->kind == DD_CORNERS ? (double[3]){a & 1, a >> 1 & 1, a >> 2} : (double[3]){0.5, 0.5, 0.5});
    dd_box around = {{-1, -1, 2 - basis->dim}, {2, 2, basis->dim - 1}};
    DD_FOR_BOX (offset, around)
        for (int a = 0; a < basis->functions; a++, form.columns++) {
            dd_place *place = &form.place[block_of(offset) * basis->functions + a];
            place->slot = joined ? 0 : a;
            for (int d = 0; d < 3; d++)
                place->step[d] = offset[d] + (joined ? a >> d & 1 : 0);
        }
    return dd_coarse_create(layout->grid, &form, solving);
}

dd_basis *dd_basis_create(dd_system *system, dd_basis_kind kind, const dd_solving *solving)
{
    dd_basis *basis;
    int dim = system->matrix->layout->grid->dim;
    DD_NEW(basis, 1);
    *basis = (dd_basis){system, kind, dim, kind == DD_CONSTANTS ? 1 : 1 << dim, .coarse = NULL};
    DD_NEW(basis->shape, system->matrix->shapes);
    for (int k = 0; k < system->matrix->shapes; k++)
        tabulate(basis, k);
    basis->coarse = create_coarse(basis, solving);
    return basis;
}

void dd_basis_free(dd_basis *basis)
{
    if (!basis)
        return;
    for (int k = 0; k < basis->system->matrix->shapes; k++) {
        dd_free(basis->shape[k].xi);
        dd_free(basis->shape[k].values);
    }
    dd_free(basis->shape);
    dd_coarse_free(basis->coarse);
    dd_free(basis);
}

/* Z on a subdomain's halo. Along each axis an owner sends the *tag* 1 + 2 (its index mod 4) + xi, from which the
 * receiver learns whose functions live there, and their values. Where there is no unknown the tag is 0. */
typedef struct {
    dd_basis *basis;
    dd_space halos;
    double *tags[3];
    dd_scratch values, owners;
    double *blocks;
} galerkin;

static void send_tags(galerkin *job, int d, double *sent)
{
    dd_system *system = job->basis->system;
#pragma omp parallel for schedule(static)
    for (int s = 0; s < system->space.count; s++) {
        const dd_part *part = &system->matrix->part[s];
        double *block = dd_block(&system->space, sent, s);
        for (dd_local i = 0; i < system->shape[part->shape].count; i++)
            block[i] = 1 + 2 * (part->index[d] % 4) + job->basis->shape[part->shape].xi[i][d];
    }
    if (system->owned)
        dd_weigh(&system->space, system->owned, sent, sent);
    DD_NEW_UNSET(job->tags[d], dd_space_total(&job->halos));
    dd_exchange_into(system->halo, sent, &job->halos, job->tags[d]);
}

DD_INLINE void read_tags(const galerkin *job, int s, dd_lanes *values, double *owners)
{
    const int *index = job->basis->system->matrix->part[s].index;
    for (dd_global j = 0; j < dd_space_length(&job->halos, s); j++) {
        double xi[3] = {0};
        int offset[3] = {0};
        bool known = job->tags[0][job->halos.start[s] + j] > 0;
        for (int d = 0; d < job->basis->dim && known; d++) {
            double tag = job->tags[d][job->halos.start[s] + j] - 1;
            int owner = (int)tag / 2;
            xi[d] = tag - 2 * owner;
            offset[d] = ((owner - index[d] + 1) & 3) - 1;
        }
        evaluate(job->basis, xi, &values[j]);
        values[j] *= (double)known;
        owners[j] = block_of(offset);
    }
}

/* Adds Z_s^T (these rows) Z to sums[owner][row function], whose lanes are the column functions. */
DD_INLINE void add_rows(const galerkin *job, int s, const dd_rows *rows, const double *entries, const dd_lanes *values,
                        const double *owners, dd_lanes (*sums)[DD_LANES])
{
    const dd_system *system = job->basis->system;
    const dd_local *held_column = dd_held_of(system, s)->column;
    for (const dd_row *row = rows->row; row < rows->row + rows->count; row++) {
        dd_local own = held_column[row->target];
        if (system->owned && dd_block(&system->space, system->owned, s)[row->target] == 0)
            continue;
        for (dd_global k = row->begin, end = k + row->length; k < end;) {
            double owner = owners[rows->column[k]];
            dd_lanes product = {0};
            for (; k < end && owners[rows->column[k]] == owner; k++)
                product += entries[k] * values[rows->column[k]];
            for (int a = 0; a < job->basis->functions; a++)
                sums[(int)owner][a] += values[own][a] * product;
        }
    }
}

DD_VECTORISED static void form_block(const galerkin *job, int s)
{
    const dd_system *system = job->basis->system;
    dd_lanes *values = (dd_lanes *)dd_scratch_mine(&job->values), sums[64][DD_LANES];
    double *owners = dd_scratch_mine(&job->owners);
    int functions = job->basis->functions, neighbours = job->basis->dim == 2 ? 9 : 27;
    memset(sums, 0, neighbours * sizeof *sums);
    read_tags(job, s, values, owners);
    add_rows(job, s, &dd_held_of(system, s)->rows, dd_values_of(system->matrix, s), values, owners, sums);
    if (system->coupling)
        add_rows(job, s, &system->coupling[s].rows, system->coupling[s].values, values, owners, sums);
    double *block = job->blocks + (dd_global)s * functions * functions * neighbours;
    for (int a = 0; a < functions; a++)
        for (int t = 0; t < neighbours; t++)
            for (int b = 0; b < functions; b++)
                *block++ = sums[t][a][b];
}

dd_status dd_basis_factorise(dd_basis *basis, dd_error *err)
{
    const dd_system *system = basis->system;
    galerkin job = {.basis = basis, .blocks = dd_coarse_blocks(basis->coarse)};
    dd_region_begin(DD_REGION_GALERKIN);
    for (int s = 0; s < system->space.count; s++)
        dd_space_append(&job.halos, dd_shape_of(system->matrix, s)->n + 1 + system->most_ghosts);
    double *sent = dd_vector(&system->space);
    for (int d = 0; d < basis->dim; d++)
        send_tags(&job, d, sent);
    job.values = dd_scratch_create(job.halos.longest * DD_LANES);
    job.owners = dd_scratch_create(job.halos.longest);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < system->space.count; s++)
        form_block(&job, s);
    double entries = (double)dd_space_total(&system->matrix->entries);
    dd_count_work(2 * basis->functions * (entries + (double)basis->functions * (double)dd_space_total(&system->space)),
                  8 * entries + 32.0 * basis->dim * (double)dd_space_total(&job.halos));
    for (int d = 0; d < basis->dim; d++)
        dd_free(job.tags[d]);
    dd_free(sent);
    dd_scratch_free(&job.values);
    dd_scratch_free(&job.owners);
    dd_space_free(&job.halos);
    dd_region_end(DD_REGION_GALERKIN);
    return dd_coarse_factorise(basis->coarse, err);
}

void dd_basis_correct(dd_basis *basis, const double *r, double *y)
{
    const dd_system *system = basis->system;
    const dd_space *space = &system->space;
    dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static) if (space->count > 1)
    for (int s = 0; s < space->count; s++) {
        dd_global length = dd_space_length(space, s);
        const double *functions = basis->shape[system->matrix->part[s].shape].values;
        for (int a = 0; a < basis->functions; a++)
            dd_coarse_values(basis->coarse, s)[a] = dd_block_dot(length, functions + a * length, dd_block(space, r, s));
    }
    dd_coarse_solve(basis->coarse);
#pragma omp parallel for schedule(static) if (space->count > 1)
    for (int s = 0; s < space->count; s++) {
        dd_global length = dd_space_length(space, s);
        const double *functions = basis->shape[system->matrix->part[s].shape].values;
        double *block = dd_block(space, y, s);
        for (int a = 0; a < basis->functions; a++)
            dd_block_axpby(length, dd_coarse_values(basis->coarse, s)[a], functions + a * length, a > 0, block);
        if (system->owned)
            dd_block_weigh(length, dd_block(space, system->owned, s), block, block);
    }
    dd_count_work(4.0 * basis->functions * (double)dd_space_total(space), 16.0 * (double)dd_space_total(space));
    dd_region_end(DD_REGION_TRANSFER);
}
