/* vector.h: arithmetic on the vectors of a space. Those that return sums are collective. */
#ifndef DD_VECTOR_H
#define DD_VECTOR_H

#include "mesh/space.h"

/* y = a x + b y. With b = 0, y need not be set. */
void dd_axpby(const dd_space *space, double a, const double *x, double b, double *y);

/* y = weights x, entry by entry; y may be x. */
void dd_weigh(const dd_space *space, const double *weights, const double *x, double *y);

/* products[k] = x[k] . y[k], in one reduction; with weights, unless they are NULL. */
void dd_dots(const dd_space *space, const double *weights, int count, const double *const *x, const double *const *y,
             double *products);
double dd_norm(const dd_space *space, const double *x);
double dd_largest(const dd_space *space, const double *x); /* in magnitude */

/* w = scale (w - sum of c[k] basis[k]). */
void dd_subtract(const dd_space *space, int count, double *const *basis, const double *c, double scale, double *w);

/* First that subtraction, unless c is NULL; then products[k] = basis[k] . w and products[count] = w . w. */
void dd_project(const dd_space *space, int count, double *const *basis, const double *c, double *w, double *products);

/* The same on one block, whose length is whole lanes. */
double dd_block_dot(dd_global length, const double *x, const double *y);
void dd_block_axpby(dd_global length, double a, const double *x, double b, double *y);
void dd_block_weigh(dd_global length, const double *weights, const double *x, double *y);

#endif
