/* traces.h: data on the inner sides of each subdomain, and the matrix W that takes them from its columns. */
#ifndef DD_TRACES_H
#define DD_TRACES_H

#include "fem/model.h"
#include "matrix/sparse.h"

typedef struct {
    dd_index_set sides;
    dd_sparse w;
} dd_traces;

/* With a count, whose closure is the model, the method builds W. */
dd_traces dd_traces_create(const dd_model *model, dd_side_count *count);

/* Without one, the data are the unknowns on the sides. This makes W pick them, times weight[side]. */
void dd_traces_pick_unknowns(const dd_traces *traces, const double weight[6]);

/* The area of a facet that each such unknown stands for. */
double dd_side_measure(const dd_model *model, int side);

/* On the blocks of subdomain s: data = scale W x;  x += scale W^T data. */
void dd_traces_take(const dd_traces *traces, int s, double scale, const double *x, double *data);
void dd_traces_load(const dd_traces *traces, int s, double scale, const double *data, double *x);

#endif
