#include "precond/basis.h"

#include "base/memory.h"
#include "krylov/vector.h"

#include <string.h>

static void tabulate(dd_basis *basis, int k)
{
    const dd_matrix *matrix = basis->system->matrix;
    const dd_pattern *pattern = &matrix->pattern[k];
    const struct dd_held *held = &basis->system->pattern[k];
    dd_box core = dd_layout_cells(matrix->layout, matrix->subdomain[pattern->example].index, 0);
    dd_global length = dd_space_length(&basis->system->space, pattern->example);
    double(*xi)[3] = DD_NEW(basis->pattern[k].xi, held->count);
    for (int d = 0; d < basis->dim; d++) {
        bool flat = basis->kind == DD_CORNERS; /* with one layer of unknowns, half the functions must vanish */
        for (dd_local i = 0; i < held->count; i++) {
            dd_place place = pattern->place[held->column[i]];
            xi[i][d] =
                (place.step[d] - core.lo[d] + matrix->layout->slots->position[place.slot][d]) / dd_box_side(&core, d);
            flat = flat && xi[i][d] == xi[0][d];
        }
        for (dd_local i = 0; i < held->count && flat; i++)
            xi[i][d] = 0;
    }
    dd_global band_length = dd_space_length(&basis->system->bands, pattern->example);
    double *whole = DD_NEW(basis->pattern[k].values[0], basis->functions * length);
    double *band = DD_NEW(basis->pattern[k].values[1], basis->functions * band_length);
    for (dd_local i = 0; i < held->count; i++) {
        dd_lanes values;
        dd_basis_evaluate(basis, xi[i], &values);
        for (int a = 0; a < basis->functions; a++) {
            whole[a * length + i] = values[a];
            if (held->in_band[i] >= 0)
                band[a * band_length + held->in_band[i]] = values[a];
        }
    }
}

static dd_coarse *create_coarse(const dd_basis *basis, const dd_solver_options *options)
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
            dd_place *place = &form.place[dd_basis_block(offset) * basis->functions + a];
            place->slot = joined ? 0 : a;
            for (int d = 0; d < 3; d++)
                place->step[d] = offset[d] + (joined ? a >> d & 1 : 0);
        }
    return dd_coarse_create(layout->grid, &form, options);
}

dd_basis *dd_basis_create(dd_system *system, dd_basis_kind kind, const dd_solver_options *options)
{
    dd_basis *basis;
    int dim = system->matrix->layout->grid->dim;
    DD_NEW(basis, 1);
    *basis = (dd_basis){system, kind, dim, kind == DD_CONSTANTS ? 1 : 1 << dim, .coarse = NULL};
    DD_NEW(basis->pattern, system->matrix->patterns);
    for (int k = 0; k < system->matrix->patterns; k++)
        tabulate(basis, k);
    basis->coarse = create_coarse(basis, options);
    return basis;
}

void dd_basis_free(dd_basis *basis)
{
    if (!basis)
        return;
    for (int k = 0; k < basis->system->matrix->patterns; k++)
        DD_FREE_ALL(basis->pattern[k].xi, basis->pattern[k].values[0], basis->pattern[k].values[1]);
    dd_free(basis->pattern);
    dd_coarse_free(basis->coarse);
    dd_free(basis);
}

double *dd_basis_coefficients(const dd_basis *basis, int s)
{
    return dd_coarse_values(basis->coarse, s);
}

void dd_basis_restrict(const dd_basis *basis, int s, bool banded, const double *r, double *products)
{
    const dd_system *system = basis->system;
    dd_global length = dd_space_length(banded ? &system->bands : &system->space, s);
    const double *functions = basis->pattern[system->matrix->subdomain[s].pattern].values[banded];
    for (int a = 0; a < basis->functions; a++)
        products[a] = dd_block_dot(length, functions + a * length, r);
}

void dd_basis_prolong(const dd_basis *basis, int s, bool banded, bool keep, double *y)
{
    const dd_system *system = basis->system;
    dd_global length = dd_space_length(banded ? &system->bands : &system->space, s);
    const double *functions = basis->pattern[system->matrix->subdomain[s].pattern].values[banded];
    for (int a = 0; a < basis->functions; a++)
        dd_block_axpby(length, dd_basis_coefficients(basis, s)[a], functions + a * length, keep || a > 0, y);
    if (!system->owned)
        return;
    const struct dd_held *held = dd_held_of(system, s);
    for (dd_local i = 0; i < (banded ? held->banded : held->count); i++)
        y[i] *= dd_block(&system->space, system->owned, s)[banded ? held->band[i] : i];
}
