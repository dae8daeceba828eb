/* border.h: the unknowns of each subdomain's matrix that lie outside an inner extent, as a space of their own. */
#ifndef DD_BORDER_H
#define DD_BORDER_H

#include "mesh/matrix.h"

typedef struct {
    const dd_matrix *matrix;
    dd_space space;
    struct dd_border_shape {
        dd_local count;
        dd_local *column; /* of each datum */
        dd_local *datum;  /* of each column, or -1 */
    } * shape;
} dd_border;

void dd_border_create(dd_border *border, const dd_matrix *matrix, dd_extent inside);
void dd_border_free(dd_border *border);

static inline const struct dd_border_shape *dd_border_of(const dd_border *border, int s)
{
    return &border->shape[border->matrix->part[s].shape];
}

/* Between subdomain s's block of data and its columns x. */
void dd_border_get(const dd_border *border, int s, const double *x, double *data);
void dd_border_put(const dd_border *border, int s, const double *data, double *x);

/* Adds its data that lie in a box of points. */
void dd_border_runs(const dd_border *border, int s, dd_box points, dd_runs *runs);

#endif
