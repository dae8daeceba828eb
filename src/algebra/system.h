/* system.h: one global matrix A, distributed by rows: each subdomain has those of the unknowns that it owns.
 *
 * A vector has a block for each subdomain's own unknowns. To multiply, a subdomain makes a *ghosted* copy on all the
 * columns of its matrix, in which the neighbours' unknowns are the *ghosts*. Only their *send lists* are exchanged. */
#ifndef DD_SYSTEM_H
#define DD_SYSTEM_H

#include "comm/exchange.h"
#include "matrix/sparse.h"

typedef struct dd_system {
    /* Set before dd_system_create. */
    const dd_matrix *matrix;
    dd_extent own;
    bool
        masked; /* these extents overlap; the method sets `mask` to 1 at one subdomain, and vectors are 0 at the rest */

    /* Where subdomains share no unknowns, the ghosts follow the columns and their zero. This link, whose closure is the
     * system, brings them, and the method builds `coupling`, the entries of A in their columns. */
    dd_link *ghost_link;
    dd_local most_ghosts;
    dd_sparse coupling;

    dd_index_set owned, sent;
    dd_index_set foreign;        /* the columns that a neighbour may own */
    dd_index_set interface_rows; /* the owned rows that reach those, or the ghosts */
    const dd_space *space;       /* of a vector */
    double *mask, *sent_mask;
    dd_sparse rows;
    dd_exchange *ghosts;
    double *sending;           /* on the send lists */
    dd_scratch scratch, block; /* for a ghosted block, and for a plain one */
} dd_system;

void dd_system_create(dd_system *system);

/* A plan like `ghosts`, for a sweep in any order. */
dd_exchange *dd_system_plan(const dd_system *system, dd_order order);

/* One that adds a set's entries, from a vector whose blocks begin with the columns, to their owners: sum of R_s^T x_s.
 */
dd_exchange *dd_system_plan_sum(const dd_system *system, const dd_index_set *set, const dd_space *space);

static inline dd_global dd_ghosted_length(const dd_system *system, int s)
{
    return dd_pattern_of(system->matrix, s)->n + 1 + system->most_ghosts;
}

/* The calling thread's scratch for a ghosted block, set to zero. */
double *dd_system_blank(const dd_system *system, int s);

/* y = A x; with b, y = b - A x. Collective. */
void dd_system_apply(void *system, const double *x, double *y);
void dd_system_residual(dd_system *system, const double *b, const double *x, double *y);

/* Puts x's send lists in `sending`. */
void dd_system_pack(const dd_system *system, const double *x);

/* Subdomain s's block of its ghosted one: D_s x. */
void dd_system_keep_own(const dd_system *system, int s, const double *ghosted, double *block);

/* Between a vector and its ghosted copies, in another space, which get as much as there is room for. Making them is
 * collective. */
void dd_system_ghost(dd_system *system, const double *x, const dd_space *space, double *ghosted);
void dd_system_unghost(const dd_system *system, const dd_space *space, const double *ghosted, double *x);

#endif
