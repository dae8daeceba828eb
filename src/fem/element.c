/* The pieces of a cell, their neighbours, and the places of their unknowns. */
#include "fem/element.h"

#include "base/memory.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static void average(int count, int (*vertex)[3], double centre[3])
{
    for (int d = 0; d < 3; d++) {
        int sum = 0;
        for (int v = 0; v < count; v++)
            sum += vertex[v][d];
        centre[d] = (double)sum / count;
    }
}

/* A Kuhn simplex walks from one corner of the cell to the opposite one, along the axes in some order. */
static void shape_simplex(dd_piece *piece, int dim, const int axes[3], bool left)
{
    piece->vertex[0][0] = left;
    for (int k = 0; k < dim; k++) {
        int direction = left && axes[k] == 0 ? -1 : 1;
        memcpy(piece->vertex[k + 1], piece->vertex[k], sizeof piece->vertex[k]);
        piece->vertex[k + 1][axes[k]] += direction;
        piece->facet[k].inward[axes[k]] = -direction;
        piece->facet[k + 1].inward[axes[k]] = direction;
    }
    for (int a = 0; a <= dim; a++)
        for (int v = 0; v <= dim; v++)
            if (v != a)
                memcpy(piece->facet[a].vertex[piece->facet[a].corners++], piece->vertex[v], sizeof piece->vertex[v]);
}

static void shape_box(dd_piece *piece, int dim)
{
    for (int v = 0; v < 1 << dim; v++) {
        for (int d = 0; d < dim; d++)
            piece->vertex[v][d] = v >> d & 1;
        for (int d = 0; d < dim; d++) {
            dd_facet *facet = &piece->facet[2 * d + piece->vertex[v][d]];
            facet->inward[d] = 1 - 2 * piece->vertex[v][d];
            memcpy(facet->vertex[facet->corners++], piece->vertex[v], sizeof piece->vertex[v]);
        }
    }
}

static int compare_vertices(const void *a, const void *b)
{
    const int *u = a, *v = b;
    return 4 * (u[2] - v[2]) + 2 * (u[1] - v[1]) + u[0] - v[0];
}

static bool coincide(const double a[3], const double b[3])
{
    return fabs(a[0] - b[0]) + fabs(a[1] - b[1]) + fabs(a[2] - b[2]) < 1e-9;
}

static void find_neighbour(const dd_element *element, const dd_piece *piece, dd_facet *facet)
{
    double across[3];
    facet->side = -1;
    for (int d = 0; d < 3; d++) {
        if (d < element->dim && (facet->centroid[d] == 0 || facet->centroid[d] == 1)) {
            facet->side = 2 * d + (int)facet->centroid[d];
            facet->step[d] = facet->side % 2 ? 1 : -1;
        }
        across[d] = facet->centroid[d] - facet->step[d];
    }
    for (int p = 0; p < element->pieces; p++)
        for (int f = 0; f < element->facets; f++)
            if (coincide(element->piece[p].facet[f].centroid, across) &&
                (facet->side >= 0 || &element->piece[p] != piece)) {
                facet->piece = p;
                facet->facet = f;
            }
}

static void shape_pieces(dd_element *element, bool left)
{
    static const int orders[DD_MOST_PIECES][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
    for (int p = 0; p < element->pieces; p++) {
        dd_piece *piece = &element->piece[p];
        if (element->simplex)
            shape_simplex(piece, element->dim, orders[p], left);
        else
            shape_box(piece, element->dim);
        average(element->corners, piece->vertex, piece->centroid);
        for (dd_facet *facet = piece->facet; facet < piece->facet + element->facets; facet++) {
            qsort(facet->vertex, facet->corners, sizeof *facet->vertex, compare_vertices);
            average(facet->corners, facet->vertex, facet->centroid);
        }
    }
    for (int p = 0; p < element->pieces; p++)
        for (int f = 0; f < element->facets; f++)
            find_neighbour(element, &element->piece[p], &element->piece[p].facet[f]);
}

static int list_powers(dd_element *element)
{
    int k = element->degree, count = 0;
    dd_box candidates = {.hi = {k + 1, k + 1, element->dim == 3 ? k + 1 : 1}};
    DD_FOR_BOX (power, candidates) {
        int rest = k - power[0] - power[1] - power[2];
        if (rest >= 0)
            memcpy(element->power[count++], (int[]){rest, power[0], power[1], power[2]}, sizeof *element->power);
    }
    return count;
}

/* Where unknown i of a piece sits in the cell. */
static void position_of(const dd_element *element, const dd_piece *piece, int i, double position[3])
{
    for (int d = 0; d < 3; d++) {
        int sum = 0;
        if (element->modes > 0)
            position[d] = piece->facet[i / element->modes].centroid[d];
        else if (!element->simplex)
            position[d] = piece->vertex[i][d];
        else {
            for (int v = 0; v < element->corners; v++)
                sum += element->power[i][v] * piece->vertex[v][d];
            position[d] = (double)sum / element->degree;
        }
    }
}

/* Gives unknown i of a piece a slot, if its point is of this kind. All but dg share what coincides. */
static void place_unknown(dd_element *element, dd_piece *piece, int i, int kind)
{
    dd_slots *slots = &element->slots;
    dd_place place = {.slot = slots->first[kind]};
    bool shared = element->kind != DD_DG;
    double position[3];
    position_of(element, piece, i, position);
    for (int d = 0; d < 3; d++) {
        place.step[d] = shared && position[d] == 1;
        position[d] -= place.step[d];
        if ((shared ? position[d] > 0 : d < element->dim) != (kind >> d & 1))
            return;
    }
    while (place.slot < slots->count && !(shared && coincide(slots->position[place.slot], position)))
        place.slot++;
    place.slot += element->modes > 0 ? i % element->modes : 0;
    if (place.slot == slots->count)
        dd_slots_add(slots, kind, position);
    piece->place[i] = place;
}

void dd_element_create(dd_element *element, const char *name, int dim, int degree, bool left)
{
    static const char *const names[] = {"q1", "p1", "p2", "cr", "rt0", "dg", "iph"};
    assert(dim == 2 || dim == 3);
    dd_element_kind kind = DD_Q1;
    while (kind < DD_IPH && strcmp(name, names[kind]) != 0)
        kind++;
    *element =
        (dd_element){.kind = kind, .dim = dim, .simplex = kind != DD_Q1, .hybrid = kind == DD_RT0 || kind == DD_IPH};
    int k = element->degree = kind == DD_DG || kind == DD_IPH ? degree : kind == DD_P2 ? 2 : 1;
    element->pieces = !element->simplex ? 1 : dim == 2 ? 2 : 6;
    element->corners = element->simplex ? dim + 1 : 1 << dim;
    element->facets = element->simplex ? dim + 1 : 2 * dim;
    element->functions = kind == DD_Q1 ? element->corners : kind == DD_RT0 ? dim + 2 : list_powers(element);
    element->modes = kind != DD_IPH ? kind == DD_CR || kind == DD_RT0 : dim == 2 ? k + 1 : (k + 1) * (k + 2) / 2;
    element->unknowns = element->modes > 0 ? element->facets * element->modes : element->functions;
    shape_pieces(element, left);
    for (int point_kind = 0; point_kind < 1 << dim; point_kind++)
        for (int p = 0; p < element->pieces; p++)
            for (int i = 0; i < element->unknowns; i++)
                place_unknown(element, &element->piece[p], i, point_kind);
    dd_element_tabulate(element);
}

static void free_table(dd_table *table)
{
    dd_rule_free(&table->rule);
    dd_free(table->jet);
}

void dd_element_free(dd_element *element)
{
    for (dd_piece *piece = element->piece; piece < element->piece + element->pieces; piece++) {
        free_table(&piece->forms);
        free_table(&piece->errors);
        for (int f = 0; f < element->facets; f++)
            free_table(&piece->facet[f].table);
    }
    free_table(&element->trace);
}
