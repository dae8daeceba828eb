/* index_set.h: the unknowns of each subdomain's matrix that lie outside an inner extent, as a space of their own. */
#ifndef DD_INDEX_SET_H
#define DD_INDEX_SET_H

#include "matrix/matrix.h"

typedef struct {
    const dd_matrix *matrix;
    dd_space space;
    struct dd_border_pattern {
        dd_local count;
        dd_local *column; /* of each datum */
        dd_local *datum;  /* of each column, or -1 */
    } * pattern;
} dd_border;

void dd_border_create(dd_border *border, const dd_matrix *matrix, dd_extent inside);
void dd_border_free(dd_border *border);

static inline const struct dd_border_pattern *dd_border_of(const dd_border *border, int s)
{
    return &border->pattern[border->matrix->subdomain[s].pattern];
}

/* Between subdomain s's block of data and its columns x. */
void dd_border_get(const dd_border *border, int s, const double *x, double *data);
void dd_border_put(const dd_border *border, int s, const double *data, double *x);

/* Adds its data that lie in a box of points. */
void dd_border_runs(const dd_border *border, int s, dd_box points, dd_runs *runs);

#endif
