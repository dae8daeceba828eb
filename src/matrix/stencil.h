/* stencil.h: which unknowns each slot is coupled to. The same in every cell, and symmetric. */
#ifndef DD_STENCIL_H
#define DD_STENCIL_H

#include "mesh/lattice.h"

typedef struct {
    const dd_slots *slots;
    int reach;                    /* the longest coupling along an axis, in half cells */
    int start[DD_MOST_SLOTS + 1]; /* slot a is coupled to entry[start[a] .. start[a + 1]) */
    dd_place *entry;
    int *position; /* of each possible coupling within its row, or -1 */
    dd_box steps;
} dd_stencil;

/* Open with the longest step in cells, couple pairs of unknowns as seen from one cell, and close. */
void dd_stencil_open(dd_stencil *stencil, const dd_slots *slots, int dim, int radius);
void dd_stencil_couple(dd_stencil *stencil, dd_place a, dd_place b);
void dd_stencil_close(dd_stencil *stencil);

/* Where column b stands in row a; -1 if they are not coupled. */
int dd_stencil_find(const dd_stencil *stencil, dd_place a, dd_place b);

#endif
