/* mortar.h: quadrature on the interface between two subdomains of p1 or p2, whose meshes need not match.
 *
 * The points are those of the coarsest mesh that refines both, and both subdomains meet them in the same order. */
#ifndef DD_MORTAR_H
#define DD_MORTAR_H

#include "fem/model.h"

enum { DD_MOST_MORTAR_FUNCTIONS = 10 };

/* One side's functions at a point. n points out of the subdomain that walks. */
typedef struct {
    double diffusion; /* n . K n */
    const dd_place *place;
    dd_local column[DD_MOST_MORTAR_FUNCTIONS];
    double value[DD_MOST_MORTAR_FUNCTIONS], flux[DD_MOST_MORTAR_FUNCTIONS]; /* K grad . n */
} dd_mortar_side;

typedef struct {
    int side, functions;
    double weight;
    double speed;    /* b . n */
    double h;        /* the narrower of the two cells, across the interface */
    double harmonic; /* the harmonic mean of the two diffusions */
    double reaction; /* c + shift, or 0 */
    dd_mortar_side own;
    dd_mortar_side other; /* its columns count in the neighbour's dd_mortar_layer */
} dd_mortar_point;

typedef void dd_mortar_visit(void *closure, const dd_mortar_point *point);

/* Visits the points of each inner side of subdomain s in turn. Called by threads. */
void dd_mortar_walk(const dd_model *model, int s, dd_mortar_visit *visit, void *closure);
dd_side_count dd_mortar_points; /* with the model as its closure */

/* The unknowns of the layer of cells along one side of a subdomain. */
dd_numbering dd_mortar_layer(const dd_layout *layout, const int index[3], int side);

/* The entry, among subdomain s's values, for two of the point's own functions. */
dd_global dd_mortar_entry(const dd_model *model, int s, const dd_mortar_point *point, int i, int j);

#endif
