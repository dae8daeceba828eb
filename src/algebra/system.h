/* system.h: one global matrix A, of which each subdomain holds the rows of its own unknowns.
 *
 * A vector has a block for the unknowns that each subdomain *holds*. A subdomain's *halo* is the vector on all the
 * columns of its matrix. Its *band* is the held unknowns in its neighbours' halos: only bands are exchanged. */
#ifndef DD_SYSTEM_H
#define DD_SYSTEM_H

#include "comm/exchange.h"
#include "matrix/matrix.h"

typedef struct dd_system {
    /* Set before dd_system_create. */
    const dd_matrix *matrix;
    dd_extent held;
    bool masked; /* held unknowns may be shared; the method then sets `owned`, and vectors are 0 where that is */

    /* Where subdomains share no unknowns, the halo goes on, after its zero, with ghosts that this link brings. */
    dd_link *ghost_link;
    const void *ghost_closure;
    dd_local most_ghosts;

    dd_space space, bands;
    struct dd_held {
        dd_local count;
        dd_local *column;       /* of each held unknown */
        dd_runs runs;           /* the same columns */
        dd_local banded, *band; /* the band's places in a block */
        dd_local *in_band;      /* and back, or -1 */
        bool *on_rim;           /* whether its row reaches an unknown that a neighbour may own */
        dd_rows rows;           /* theirs, with their places in the block as targets */
    } * pattern;
    double *owned;             /* if masked: 1 or 0 */
    dd_sparse *coupling;       /* with ghosts: [subdomains] the entries of A in their columns */
    dd_exchange *halo;         /* from bands into the columns */
    double *packed;            /* a vector of bands */
    dd_scratch scratch, block; /* for a halo, and for a block */
} dd_system;

void dd_system_create(dd_system *system);
void dd_system_free(dd_system *system); /* accepts {0} */

/* The plan of `halo`, in any order. */
dd_exchange *dd_system_plan(const dd_system *system, dd_order order);

static inline const struct dd_held *dd_held_of(const dd_system *system, int s)
{
    return &system->pattern[system->matrix->subdomain[s].pattern];
}

/* The held unknowns that no neighbour holds too. */
static inline dd_extent dd_system_exclusive(const dd_system *system)
{
    return system->masked ? DD_INTERIOR : system->held;
}

static inline dd_global dd_halo_length(const dd_system *system, int s)
{
    return dd_pattern_of(system->matrix, s)->n + 1 + system->most_ghosts;
}

/* The calling thread's halo scratch, set to zero. */
double *dd_system_blank(const dd_system *system, int s);

/* y = A x; with b, y = b - A x. Collective. */
void dd_system_apply(void *system, const double *x, double *y);
void dd_system_residual(dd_system *system, const double *b, const double *x, double *y);

/* For subdomain s: columns += scale block; the block of its columns, masked; and its band of a block. */
void dd_system_place(const dd_system *system, int s, double scale, const double *block, double *columns);
void dd_system_pick(const dd_system *system, int s, const double *columns, double *block);
void dd_system_pack(const dd_system *system, int s, const double *block, double *bands);

/* Between a vector of the system and one whose blocks, in another space, begin with the columns. Spreading is
 * collective, and fills as much of each halo as there is room for. */
void dd_system_gather(const dd_system *system, const dd_space *space, const double *columns, double *x);
void dd_system_spread(dd_system *system, const double *x, const dd_space *space, double *columns);

#endif
