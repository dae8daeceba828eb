/* ordering.h: orders of elimination for the kept unknowns of a graph, from their positions. */
#ifndef DD_ORDERING_H
#define DD_ORDERING_H

#include "local/sparsity.h"

typedef struct {
    dd_local n, retained; /* the numbers of kept and of retained unknowns */
    dd_local *unknown;    /* [n + retained]: the one that each step eliminates, and then the retained ones in order */
    dd_local *step;       /* [graph->n + 1]: the inverse, and -1 for all others */
} dd_ordering;            /* the caller frees both arrays */

static inline bool dd_is_kept(const dd_ordering *o, dd_local unknown)
{
    return (uint32_t)o->step[unknown] < (uint32_t)o->n; /* 0 <= step < n */
}

/* A node of the dissection tree, which eliminates steps first..first + pivots - 1. */
typedef struct {
    dd_local first, pivots;
    int child[2]; /* earlier nodes, then -1 */
} dd_separator;

/* Lexicographic, with the shortest axis fastest. */
dd_ordering dd_order_band(const dd_sparsity *graph);

/* Nested dissection down to parts of at most `leaf` unknowns. Allocates the tree: *nodes >= 1, in postorder. */
dd_ordering dd_order_dissection(const dd_sparsity *graph, int leaf, dd_separator **tree, int *nodes);

#endif
