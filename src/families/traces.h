/* traces.h: data on the inner sides of each subdomain, each side's in the order of the neighbour's opposite side. */
#ifndef DD_TRACES_H
#define DD_TRACES_H

#include "comm/exchange.h"
#include "fem/model.h"

typedef struct {
    const dd_model *model;
    dd_space space;
    dd_local (*first)[7]; /* [subdomains] side k has the data first[k] .. first[k + 1] - 1 */
    dd_sparse *trace;     /* [subdomains] W, from the model's columns to the data; for the method to fill */
} dd_sides;

typedef dd_local dd_side_count(const dd_model *model, const int index[3], int side);

void dd_sides_create(dd_sides *sides, const dd_model *model, dd_side_count *count);
void dd_sides_free(dd_sides *sides);

/* With a dd_sides as its closure: each side's data go to the neighbour across it. */
dd_link dd_link_sides;

/* Data that are the unknowns on a side: how many, and the area of a facet that each stands for. */
dd_side_count dd_side_unknowns;
double dd_side_measure(const dd_model *model, int side);

/* W picks those unknowns, times weight[side]. */
void dd_sides_pick_unknowns(dd_sides *sides, const double weight[6]);

/* data = scale W x, and x += W^T data times scale, on the blocks of subdomain s. */
void dd_sides_trace(const dd_sides *sides, int s, double scale, const double *x, double *data);
void dd_sides_load(const dd_sides *sides, int s, double scale, const double *data, double *x);

#endif
