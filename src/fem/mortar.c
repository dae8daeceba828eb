#include "fem/mortar.h"

#include "fem/forms.h"

#include <math.h>

dd_numbering dd_mortar_layer(const dd_layout *layout, const int index[3], int side)
{
    return (dd_numbering){layout->slots, dd_box_layers(dd_layout_points(layout, index, DD_CLOSED), side, 3)};
}

dd_global dd_mortar_entry(const dd_model *model, int s, const dd_mortar_point *point, int i, int j)
{
    const dd_mortar_side *own = &point->own;
    return dd_pattern_of(&model->matrix, s)->start[own->column[i]] +
           dd_stencil_find(&model->stencil, own->place[i], own->place[j]);
}

static int least_common_multiple(int a, int b)
{
    int multiple = a;
    while (multiple % b != 0)
        multiple += a;
    return multiple;
}

/* The cells of the unrefined mesh just above an interface, and the refinement that both sides divide. */
static int describe(const dd_model *model, const int index[3], int side, int neighbour[3], dd_box *above)
{
    const dd_layout *layout = &model->layout;
    if (!dd_grid_neighbour(layout->grid, index, side, neighbour))
        return 0;
    *above = dd_box_layers(dd_grid_core(layout->grid, side % 2 ? neighbour : index), side & ~1, 1);
    return least_common_multiple(dd_layout_refinement(layout, index), dd_layout_refinement(layout, neighbour));
}

dd_local dd_mortar_points(const void *closure, const int index[3], int side)
{
    const dd_model *model = closure;
    int neighbour[3], dim = model->fe.dim;
    dd_box above;
    int common = describe(model, index, side, neighbour, &above);
    if (common == 0)
        return 0;
    int facets = dim == 2 ? common : 2 * common * common;
    return (dd_local)dd_box_size(&above) * facets * model->fe.element[0].facet[0].table.rule.points;
}

/* One side of an interface, at one position within the unrefined cells. */
typedef struct {
    int refinement, offset[3]; /* its cell is refinement * cell + offset */
    dd_jet jet[DD_MOST_MORTAR_FUNCTIONS];
    const dd_place *place;
    dd_slot_range range[DD_MOST_MORTAR_FUNCTIONS];
    dd_tensor diffusion;
} view;

static view view_from(dd_tile *tile, dd_numbering numbering, int refinement, int axis, bool below, const double at[3])
{
    const dd_finite_element *fe = tile->fe;
    view seen = {.refinement = refinement};
    double xi[3] = {0}, nudged[1][3] = {{at[0], at[1], at[2]}};
    for (int d = 0; d < 3; d++) {
        seen.offset[d] = d == axis ? -below : (int)(at[d] * refinement);
        xi[d] = at[d] * refinement - seen.offset[d];
    }
    double inside[3] = {xi[0], xi[1], xi[2]};
    inside[axis] += below ? -1e-7 : 1e-7;
    int element = dd_fe_locate(fe, inside);
    dd_fe_functions(fe, element, xi, seen.jet);
    seen.place = fe->element[element].place;
    for (int i = 0; i < fe->functions; i++) {
        seen.range[i] = dd_slot_range_of(numbering, seen.place[i].slot);
        for (int d = 0; d < tile->dim; d++)
            seen.jet[i][1 + d] /= dd_cell_edge(tile->model, refinement, d);
    }
    nudged[0][axis] = below ? -dd_trace_nudge(tile) : dd_trace_nudge(tile);
    seen.diffusion = dd_sample_diffusion(tile, 1, nudged);
    return seen;
}

static void look(const dd_tile *tile, const view *seen, int side, int k, const int cell[3], dd_mortar_side *result)
{
    double conormal[3], sign = side % 2 ? 1 : -1;
    for (int d = 0; d < 3; d++) {
        const double *entry = (const double *)seen->diffusion.entry[side / 2][d];
        conormal[d] = entry ? sign * entry[k] : 0;
    }
    result->diffusion = sign * conormal[side / 2];
    result->place = seen->place;
    for (int i = 0; i < tile->fe->functions; i++) {
        int at[3];
        const double *jet = seen->jet[i];
        for (int d = 0; d < 3; d++)
            at[d] = seen->refinement * cell[d] + seen->offset[d] + seen->place[i].step[d];
        result->column[i] = dd_slot_index(&seen->range[i], at);
        result->value[i] = fabs(jet[0]) < 1e-13 ? 0 : jet[0]; /* functions off the interface vanish exactly */
        result->flux[i] = conormal[0] * jet[1] + conormal[1] * jet[2] + conormal[2] * jet[3];
    }
}

typedef struct {
    dd_tile tile; /* of the unrefined mesh */
    dd_box above;
    dd_numbering numbering[2];
    int refinement[2];
    dd_mortar_point point;
    dd_mortar_visit *visit;
    void *closure;
} walk;

/* Visits one position within the unrefined cells, in all those along the interface. */
static void visit_position(walk *mortar, const double at[3])
{
    dd_tile *tile = &mortar->tile;
    dd_mortar_point *point = &mortar->point;
    int axis = point->side / 2, high = point->side % 2;
    for (dd_tile_begin(tile, mortar->above, 1); dd_tile_next(tile);) {
        view own = view_from(tile, mortar->numbering[0], mortar->refinement[0], axis, high, at);
        view other = view_from(tile, mortar->numbering[1], mortar->refinement[1], axis, !high, at);
        const double *speed =
            (const double *)dd_sample(tile, &tile->model->problem->velocity[axis], 1, (const double(*)[3])at);
        const double *reaction = (const double *)dd_sample(
            tile, &(dd_datum){.formula = tile->model->problem->reaction.formula}, 1, (const double(*)[3])at);
        int k = 0;
        DD_FOR_BOX (cell, tile->cells) {
            look(tile, &own, point->side, k, cell, &point->own);
            look(tile, &other, point->side, k, cell, &point->other);
            point->harmonic = dd_harmonic_mean(point->own.diffusion, point->other.diffusion);
            point->reaction = fmax(0, reaction[k] + tile->model->shift);
            point->speed = high ? speed[k] : -speed[k];
            mortar->visit(mortar->closure, point);
            k++;
        }
    }
}

static void walk_side(walk *mortar, int common)
{
    const dd_finite_element *fe = mortar->tile.fe;
    int side = mortar->point.side;
    dd_box segments = {.hi = {1, 1, 1}};
    for (int d = 0; d < fe->dim; d++)
        segments.hi[d] = d == side / 2 ? 1 : common;
    for (int f = 0; f < fe->elements * fe->facets; f++) {
        const dd_facet *facet = &fe->element[f / fe->facets].facet[f % fe->facets];
        if (facet->side != (side & ~1))
            continue;
        double area = dd_facet_measure(&mortar->tile, facet).area / (double)dd_box_size(&segments);
        DD_FOR_BOX (segment, segments)
            for (int q = 0; q < facet->table.rule.points; q++) {
                double at[3];
                for (int d = 0; d < 3; d++)
                    at[d] = (segment[d] + facet->table.rule.xi[q][d]) / common;
                mortar->point.weight = area * facet->table.rule.weight[q];
                visit_position(mortar, at);
            }
    }
}

void dd_mortar_walk(const dd_model *model, int s, dd_mortar_visit *visit, void *closure)
{
    const dd_layout *layout = &model->layout;
    const dd_subdomain *subdomain = &model->matrix.subdomain[s];
    walk mortar = {
        .tile = dd_tile_open(model, s), .numbering = {subdomain->columns}, .visit = visit, .closure = closure};
    mortar.refinement[0] = mortar.tile.refinement;
    dd_tile_refine(&mortar.tile, 1);
    for (int side = 0; side < 2 * model->fe.dim; side++) {
        int neighbour[3], common = describe(model, subdomain->index, side, neighbour, &mortar.above);
        if (common == 0)
            continue;
        mortar.numbering[1] = dd_mortar_layer(layout, neighbour, side ^ 1);
        mortar.refinement[1] = dd_layout_refinement(layout, neighbour);
        mortar.point = (dd_mortar_point){.side = side, .functions = model->fe.functions};
        mortar.point.h = mortar.tile.h[side / 2] / DD_MAX(mortar.refinement[0], mortar.refinement[1]);
        walk_side(&mortar, common);
    }
}
