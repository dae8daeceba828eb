/* seam.h: quadrature on the interface between two subdomains of p1 or p2, whose meshes need not match.
 *
 * The points are those of the coarsest mesh that refines both, and both subdomains meet them in the same order. */
#ifndef DD_SEAM_H
#define DD_SEAM_H

#include "fem/model.h"

enum { DD_MOST_SEAM_FUNCTIONS = 10 };

/* One side's functions at a point. n points out of the subdomain that walks. */
typedef struct {
    double diffusion; /* n . K n */
    const dd_place *place;
    dd_local column[DD_MOST_SEAM_FUNCTIONS];
    double value[DD_MOST_SEAM_FUNCTIONS], flux[DD_MOST_SEAM_FUNCTIONS]; /* K grad . n */
} dd_seam_side;

typedef struct {
    int side, functions;
    double weight;
    double speed;    /* b . n */
    double h;        /* the narrower of the two cells, across the interface */
    double harmonic; /* the harmonic mean of the two diffusions */
    double reaction; /* c + shift, or 0 */
    dd_seam_side own;
    dd_seam_side other; /* its columns count in the neighbour's dd_seam_layer */
} dd_seam_point;

typedef void dd_seam_visit(void *context, const dd_seam_point *point);

/* Visits the points of each inner side of subdomain s in turn. Called by threads. */
void dd_seam_walk(const dd_model *model, int s, dd_seam_visit *visit, void *context);
dd_local dd_seam_points(const dd_model *model, const int index[3], int side);

/* The unknowns of the layer of cells along one side of a subdomain. */
dd_numbering dd_seam_layer(const dd_layout *layout, const int index[3], int side);

/* The entry, among subdomain s's values, for two of the point's own functions. */
dd_global dd_seam_entry(const dd_model *model, int s, const dd_seam_point *point, int i, int j);

#endif
