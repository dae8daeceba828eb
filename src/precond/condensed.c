#include "precond/condensed.h"

#include "base/memory.h"
#include "krylov/vector.h"
#include "probe/region.h"

#include <math.h>
#include <string.h>

/* The rim's rows of A z have a part in the subdomain's own columns and a part in its neighbours'. Where the local
 * solution x satisfies those rows, no product with the first is needed: A z = v + (outer part) (z - x). */
struct dd_rim {
    dd_schwarz *schwarz;
    dd_system *system;
    dd_subspace subspace;
    dd_space space; /* a block has the rim, and then the coefficient */
    struct rim_pattern {
        dd_local count, *held;   /* the rim's places in a block of the system */
        dd_local ghosts, *ghost; /* the columns of the outer part, if x is kept there */
    } * pattern;
    dd_excerpt inner, outer;
    dd_space ghosts, functions;
    double *inside, *inside_bands, *inside_products; /* the unit vectors, their bands, and Z^T of them */
    double *z_bands, *x_ghosts;
    const double *v;
    double *w;
};

static const struct rim_pattern *pattern_of(const dd_rim *rim, int s)
{
    return &rim->pattern[rim->system->matrix->subdomain[s].pattern];
}

static void compress(void *closure, double *r, double *v)
{
    dd_rim *rim = closure;
    const dd_space *full = &rim->system->space;
    rim->inside = r;
    dd_region_begin(DD_REGION_VECTOR);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < full->count; s++) {
        const struct rim_pattern *pattern = pattern_of(rim, s);
        double *inside = dd_block(full, r, s), *block = dd_block(&rim->space, v, s);
        memset(block, 0, dd_space_length(&rim->space, s) * sizeof *block);
        for (dd_local k = 0; k < pattern->count; k++) {
            block[k] = inside[pattern->held[k]];
            inside[pattern->held[k]] = 0;
        }
        double norm = block[pattern->count] = sqrt(dd_block_dot(dd_space_length(full, s), inside, inside));
        dd_block_axpby(dd_space_length(full, s), norm > 0 ? 1 / norm : 0, inside, 0, inside);
        dd_system_pack(rim->system, s, inside, rim->inside_bands);
        if (rim->schwarz->basis)
            dd_basis_restrict(rim->schwarz->basis, s, false, inside,
                              dd_block(&rim->functions, rim->inside_products, s));
    }
    dd_count_work(3.0 * (double)dd_space_total(full), 16.0 * (double)dd_space_total(full));
    dd_region_end(DD_REGION_VECTOR);
}

/* The bands of v, and Z^T v. */
static void restrict_block(const dd_rim *rim, int s)
{
    const dd_system *system = rim->system;
    const dd_basis *basis = rim->schwarz->basis;
    const struct rim_pattern *pattern = pattern_of(rim, s);
    const dd_local *in_band = dd_held_of(system, s)->in_band;
    const double *v = dd_block(&rim->space, rim->v, s);
    dd_global length = dd_space_length(&system->bands, s);
    double *band = memset(dd_block(&system->bands, system->packed, s), 0, length * sizeof *band);
    for (dd_local k = 0; k < pattern->count; k++)
        band[in_band[pattern->held[k]]] = v[k];
    if (basis) {
        double *products = dd_basis_coefficients(basis, s);
        dd_basis_restrict(basis, s, true, band, products);
        for (int a = 0; a < basis->functions; a++)
            products[a] += v[pattern->count] * dd_block(&rim->functions, rim->inside_products, s)[a];
    }
    dd_block_axpby(length, v[pattern->count], dd_block(&system->bands, rim->inside_bands, s), 1, band);
}

static void place(void *closure, int s, double *x)
{
    const dd_rim *rim = closure;
    const struct rim_pattern *pattern = pattern_of(rim, s);
    const dd_local *column = dd_held_of(rim->system, s)->column;
    const double *v = dd_block(&rim->space, rim->v, s);
    dd_system_place(rim->system, s, v[pattern->count], dd_block(&rim->system->space, rim->inside, s), x);
    for (dd_local k = 0; k < pattern->count; k++)
        x[column[pattern->held[k]]] = v[k];
}

static void precondition(dd_rim *rim, const double *v, void (*store)(void *, int, double *), double *w)
{
    const dd_space *bands = &rim->system->bands;
    rim->v = v;
    rim->w = w;
    dd_region_begin(DD_REGION_TRANSFER);
#pragma omp parallel for schedule(static) if (bands->count > 1)
    for (int s = 0; s < bands->count; s++)
        restrict_block(rim, s);
    double banded = (double)dd_space_total(bands), functions = rim->schwarz->basis ? rim->schwarz->basis->functions : 0;
    dd_count_work(2 * (1 + functions) * banded, 8 * (2 * banded + (double)dd_space_total(&rim->space)));
    dd_region_end(DD_REGION_TRANSFER);
    dd_schwarz_solve(rim->schwarz, &(dd_local_problem){place, store, .closure = rim});
}

/* Keeps what the rim's rows and the neighbours need of a local solution. */
static void keep_border(void *closure, int s, double *x)
{
    const dd_rim *rim = closure;
    const dd_system *system = rim->system;
    const struct dd_held *held = dd_held_of(system, s);
    const struct rim_pattern *pattern = pattern_of(rim, s);
    double *band = dd_block(&system->bands, rim->z_bands, s), *w = dd_block(&rim->space, rim->w, s);
    for (dd_local k = 0; system->owned && k < held->banded; k++)
        x[held->column[held->band[k]]] *= dd_block(&system->space, system->owned, s)[held->band[k]];
    for (dd_local k = 0; k < held->banded; k++)
        band[k] = x[held->column[held->band[k]]];
    for (dd_local k = 0; k < pattern->ghosts; k++)
        dd_block(&rim->ghosts, rim->x_ghosts, s)[k] = x[pattern->ghost[k]];
    if (rim->inner.matrix)
        dd_excerpt_multiply(&rim->inner, s, 1, x, memset(w, 0, dd_space_length(&rim->space, s) * sizeof *w));
}

static void finish_rows(void *closure, int s)
{
    const dd_rim *rim = closure;
    const dd_system *system = rim->system;
    const struct rim_pattern *pattern = pattern_of(rim, s);
    const double *v = dd_block(&rim->space, rim->v, s);
    double *w = dd_block(&rim->space, rim->w, s);
    double *halo = rim->inner.matrix ? dd_system_blank(system, s) : dd_scratch_mine(&system->scratch);
    dd_exchange_fetch(system->halo, s, halo);
    for (dd_local k = 0; k < pattern->ghosts; k++)
        halo[pattern->ghost[k]] -= dd_block(&rim->ghosts, rim->x_ghosts, s)[k];
    if (!rim->inner.matrix)
        dd_block_axpby(dd_space_length(&rim->space, s), 1, v, 0, w);
    w[pattern->count] = v[pattern->count];
    dd_excerpt_multiply(&rim->outer, s, 1, halo, w);
    if (system->coupling) {
        double *coupled =
            memset(dd_scratch_mine(&system->block), 0, dd_space_length(&system->space, s) * sizeof *coupled);
        dd_rows_multiply(&system->coupling[s].rows, system->coupling[s].values, 1, halo, coupled);
        for (dd_local k = 0; k < pattern->count; k++)
            w[k] += coupled[pattern->held[k]];
    }
    for (dd_local k = 0; system->owned && k < pattern->count; k++)
        w[k] *= dd_block(&system->space, system->owned, s)[pattern->held[k]];
}

static void apply(void *closure, const double *v, double *w)
{
    dd_rim *rim = closure;
    precondition(rim, v, keep_border, w);
    dd_region_begin(DD_REGION_OPERATOR);
    dd_exchange_visit(rim->system->halo, rim->z_bands, finish_rows, rim);
    dd_global moved =
        dd_space_total(&rim->system->bands) + dd_space_total(&rim->ghosts) + 2 * dd_space_total(&rim->space);
    dd_count_work(0, 8 * (double)moved);
    dd_region_end(DD_REGION_OPERATOR);
}

static void add_solution(void *closure, int s, double *x)
{
    const dd_rim *rim = closure;
    const dd_system *system = rim->system;
    double *block = dd_scratch_mine(&system->block);
    dd_system_pick(system, s, x, block);
    dd_block_axpby(dd_space_length(&system->space, s), 1, block, 1, dd_block(&system->space, rim->w, s));
}

static void correct(void *closure, const double *v, double *u)
{
    precondition(closure, v, add_solution, u);
}

static void find_rim(dd_rim *rim, int k)
{
    const dd_system *system = rim->system;
    const dd_matrix *matrix = system->matrix;
    const struct dd_held *held = &system->pattern[k];
    struct rim_pattern *pattern = &rim->pattern[k];
    dd_local n = matrix->pattern[k].n, *target = memset(dd_alloc(n, sizeof *target), -1, n * sizeof *target);
    DD_NEW(pattern->held, held->banded);
    for (dd_local i = 0; i < held->count; i++)
        if (held->on_rim[i])
            pattern->held[target[held->column[i]] = pattern->count++] = i;
    bool *own = dd_matrix_flags(matrix, k, system->held), *outer = dd_matrix_flags(matrix, k, matrix->columns);
    bool *only_own = dd_matrix_flags(matrix, k, dd_system_exclusive(system));
    for (dd_local j = 0; j < n; j++)
        outer[j] = outer[j] && !only_own[j];
    dd_excerpt_choose(&rim->outer, matrix, k, target, outer);
    if (!dd_schwarz_is_dirichlet(rim->schwarz))
        dd_excerpt_choose(&rim->inner, matrix, k, target, own);
    else {
        const dd_rows *rows = &rim->outer.pattern[k].rows;
        DD_NEW(pattern->ghost, n - held->count);
        for (dd_global at = 0; at < rows->entries; at++)
            if (outer[rows->column[at]])
                outer[pattern->ghost[pattern->ghosts++] = rows->column[at]] = false;
    }
    DD_FREE_ALL(target, own, outer, only_own);
}

dd_rim *dd_rim_create(dd_schwarz *schwarz)
{
    dd_system *system = schwarz->system;
    dd_rim *rim;
    dd_region_begin(DD_REGION_PLAN);
    DD_NEW(rim, 1);
    *rim = (dd_rim){schwarz, system, .subspace = {&rim->space, rim, compress, apply, correct}};
    DD_NEW(rim->pattern, system->matrix->patterns);
    for (int k = 0; k < system->matrix->patterns; k++)
        find_rim(rim, k);
    for (int s = 0; s < system->space.count; s++) {
        dd_space_append(&rim->space, pattern_of(rim, s)->count + 1);
        dd_space_append(&rim->ghosts, pattern_of(rim, s)->ghosts);
        dd_space_append(&rim->functions, schwarz->basis ? schwarz->basis->functions : 0);
    }
    rim->inside_bands = dd_vector(&system->bands);
    rim->inside_products = dd_vector(&rim->functions);
    rim->z_bands = dd_vector(&system->bands);
    rim->x_ghosts = dd_vector(&rim->ghosts);
    dd_region_end(DD_REGION_PLAN);
    return rim;
}

void dd_rim_update(dd_rim *rim)
{
    dd_excerpt_copy(&rim->inner, rim->system->matrix->values);
    dd_excerpt_copy(&rim->outer, rim->system->matrix->values);
}

const dd_subspace *dd_rim_subspace(const dd_rim *rim)
{
    return &rim->subspace;
}

void dd_rim_free(dd_rim *rim)
{
    if (!rim)
        return;
    for (int k = 0; k < rim->system->matrix->patterns; k++)
        DD_FREE_ALL(rim->pattern[k].held, rim->pattern[k].ghost);
    dd_space_free(&rim->space);
    dd_space_free(&rim->ghosts);
    dd_space_free(&rim->functions);
    dd_excerpt_free(&rim->inner);
    dd_excerpt_free(&rim->outer);
    DD_FREE_ALL(rim->pattern, rim->inside_bands, rim->inside_products, rim->z_bands, rim->x_ghosts, rim);
}
