/* ordering.h: orders of elimination for the kept unknowns of a graph, from their positions. */
#ifndef DD_ORDERING_H
#define DD_ORDERING_H

#include "local/direct.h"

typedef struct {
    dd_local n;        /* kept unknowns */
    dd_local *unknown; /* [n]: the one that is eliminated at each step */
    dd_local *step;    /* [graph->n + 1]: the inverse, and -1 for all others */
} dd_ordering;

/* A node of the dissection tree, which eliminates steps first..first + pivots - 1. */
typedef struct {
    dd_local first, pivots;
    int child[2]; /* earlier nodes, then -1 */
} dd_separator;

/* Lexicographic, with the shortest axis fastest. */
dd_ordering dd_order_band(const dd_sparsity *graph);

/* Nested dissection down to parts of at most `leaf` unknowns. Allocates the tree: *nodes >= 1, in postorder. */
dd_ordering dd_order_dissection(const dd_sparsity *graph, int leaf, dd_separator **tree, int *nodes);

void dd_ordering_free(dd_ordering *ordering);

#endif
