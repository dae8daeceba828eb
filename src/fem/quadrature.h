/* quadrature.h: Gauss rules of n points per direction, exact to degree 2n - 1, with all points inside. */
#ifndef DD_QUADRATURE_H
#define DD_QUADRATURE_H

#include "base/types.h"

/* The weights add up to 1. */
typedef struct {
    int points;
    double (*xi)[3];
    double *weight;
} dd_rule;

/* On the simplex, or the parallelepiped, that these edges span from the origin. */
dd_rule dd_rule_create(int dim, bool simplex, int n, const int origin[3], const int (*edges)[3]);

#endif
