/* Z^T A Z. Each subdomain forms its own rows, for which it needs Z on its halo. So along each axis an owner sends the
 * *tag* 1 + 2 (its index mod 4) + xi, from which the receiver learns whose functions live there, and their values. */
#include "precond/basis.h"

#include "base/memory.h"
#include "probe/region.h"

#include <string.h>

typedef struct {
    const dd_basis *basis;
    dd_exchange *exchange[3];
    double *sent[3];
    dd_scratch scratch; /* for each column: the functions' values, three tags, and the owner's block */
    double *blocks;
} galerkin;

/* Z on one halo. */
typedef struct {
    dd_lanes *values;
    unsigned char *owner;
} halo_functions;

static void send_tags(galerkin *job, int d)
{
    const dd_system *system = job->basis->system;
    job->sent[d] = dd_vector(&system->bands);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < system->space.count; s++) {
        const dd_subdomain *subdomain = &system->matrix->subdomain[s];
        const struct dd_held *held = &system->pattern[subdomain->pattern];
        for (dd_local k = 0; k < held->banded; k++)
            if (!system->owned || dd_block(&system->space, system->owned, s)[held->band[k]] != 0)
                dd_block(&system->bands, job->sent[d], s)[k] =
                    1 + 2 * (subdomain->index[d] % 4) + job->basis->pattern[subdomain->pattern].xi[held->band[k]][d];
    }
    job->exchange[d] = dd_exchange_twin(system->halo);
    dd_exchange_start(job->exchange[d], 0, job->sent[d]);
    dd_exchange_wait(job->exchange[d]);
}

DD_INLINE halo_functions read_tags(const galerkin *job, int s)
{
    const dd_basis *basis = job->basis;
    const dd_subdomain *subdomain = &basis->system->matrix->subdomain[s];
    const struct dd_held *held = dd_held_of(basis->system, s);
    dd_global n = dd_halo_length(basis->system, s);
    double *tags = dd_scratch_mine(&job->scratch) + n * DD_LANES;
    halo_functions z = {(dd_lanes *)dd_scratch_mine(&job->scratch), (unsigned char *)(tags + 3 * n)};
    memset(tags, 0, 3 * n * sizeof *tags + n);
    for (int d = 0; d < basis->dim; d++)
        dd_exchange_fetch(job->exchange[d], s, tags + d * n);
    for (dd_global j = 0, i = 0; j < n; j++) {
        bool is_held = i < held->count && held->column[i] == j;
        if (tags[j] > 0) {
            double xi[3] = {0};
            int offset[3] = {0};
            for (int d = 0; d < basis->dim; d++) {
                int owner = (int)(tags[d * n + j] - 1) / 2;
                xi[d] = tags[d * n + j] - 1 - 2 * owner;
                offset[d] = ((owner - subdomain->index[d] + 1) & 3) - 1;
            }
            dd_basis_evaluate(basis, xi, &z.values[j]);
            z.owner[j] = (unsigned char)dd_basis_block(offset);
        } else if (is_held)
            dd_basis_evaluate(basis, basis->pattern[subdomain->pattern].xi[i], &z.values[j]);
        else
            z.values[j] = (dd_lanes){0};
        i += is_held;
    }
    return z;
}

/* Adds Z_s^T (these rows) Z to sums[owner][row function], whose lanes are the column functions. */
DD_INLINE void add_rows(const struct dd_held *held, int functions, const dd_rows *rows, const double *entries,
                        halo_functions z, dd_lanes (*sums)[DD_LANES])
{
    dd_lanes own_sums[DD_LANES] = {{0}};
    for (const dd_row *row = rows->row; row < rows->row + rows->count; row++) {
        const double *entry = entries + row->begin;
        const dd_local *column = rows->column + row->begin;
        const double *test = (const double *)&z.values[held->column[row->target]];
        dd_lanes own[2] = {{0}};
        dd_prefetch(entry, 512, row->length);
        if (z.owner[held->column[row->target]] != 0)
            continue;
        dd_local k = 0;
        for (; !held->on_rim[row->target] && k + 2 <= row->length; k += 2) {
            own[0] += entry[k] * z.values[column[k]];
            own[1] += entry[k + 1] * z.values[column[k + 1]];
        }
        while (k < row->length) {
            int owner = z.owner[column[k]];
            dd_lanes product = {0};
            for (; k < row->length && z.owner[column[k]] == owner; k++)
                product += entry[k] * z.values[column[k]];
            if (owner == 0)
                own[0] += product;
            for (int a = 0; a < functions && owner != 0; a++)
                sums[owner][a] += test[a] * product;
        }
        own[0] += own[1];
        for (int a = 0; a < DD_LANES; a++)
            own_sums[a] += test[a] * own[0];
    }
    for (int a = 0; a < functions; a++)
        sums[0][a] += own_sums[a];
}

static DD_VECTORISED(form_block, (const galerkin *job, int s), (job, s))
{
    const dd_system *system = job->basis->system;
    const struct dd_held *held = dd_held_of(system, s);
    int functions = job->basis->functions, neighbours = job->basis->dim == 2 ? 9 : 27;
    dd_lanes sums[27][DD_LANES];
    memset(sums, 0, neighbours * sizeof *sums);
    halo_functions z = read_tags(job, s);
    add_rows(held, functions, &held->rows, dd_values_of(system->matrix, s), z, sums);
    if (system->coupling)
        add_rows(held, functions, &system->coupling[s].rows, system->coupling[s].values, z, sums);
    double *block = job->blocks + (dd_global)s * functions * functions * neighbours;
    for (int a = 0; a < functions; a++)
        for (int t = 0; t < neighbours; t++)
            for (int b = 0; b < functions; b++)
                *block++ = sums[t][a][b];
}

dd_status dd_basis_factorise(dd_basis *basis, dd_error *err)
{
    const dd_system *system = basis->system;
    dd_region_begin(DD_REGION_GALERKIN);
    galerkin job = {.basis = basis, .blocks = dd_coarse_blocks(basis->coarse)};
    for (int d = 0; d < basis->dim; d++)
        send_tags(&job, d);
    job.scratch = dd_scratch_create(system->scratch.space.longest * (DD_LANES + 4));
#pragma omp parallel for schedule(static)
    for (int s = 0; s < system->space.count; s++)
        form_block(&job, s);
    double entries = (double)dd_space_total(&system->matrix->entries);
    dd_count_work(2 * basis->functions * (entries + (double)basis->functions * (double)dd_space_total(&system->space)),
                  8 * entries + 16.0 * basis->dim * (double)dd_space_total(&system->bands));
    for (int d = 0; d < basis->dim; d++) {
        dd_exchange_free(job.exchange[d]);
        dd_free(job.sent[d]);
    }
    dd_scratch_free(&job.scratch);
    dd_region_end(DD_REGION_GALERKIN);
    return dd_coarse_factorise(basis->coarse, err);
}
