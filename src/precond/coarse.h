/* coarse.h: a coarse problem, whose lattice has a cell for each subdomain.
 *
 * Each subdomain gives a dense block, as a finite element would, on unknowns in and around its cell. A small problem
 * is summed on one rank and factorised. A large one is cut into patches that stay where their subdomains are, and is
 * solved by two-level Schwarz, whose own coarse problem is treated in the same way. So no rank's share grows with the
 * job, and the levels, like the bits of the result, depend on the subdomain grid alone. */
#ifndef DD_COARSE_H
#define DD_COARSE_H

#include "algebra/solver.h"

typedef struct {
    dd_slots slots;     /* all of one kind; their positions pattern the next level's functions */
    bool eliminated[6]; /* sides without unknowns */
    dd_place place[DD_MOST_SLOTS];
    int rows, columns; /* a block has the first so many places as its rows, and as its columns */
    int shared;        /* right-hand sides and solutions pass through the first so many */
} dd_coarse_form;

typedef struct dd_coarse dd_coarse;

dd_coarse *dd_coarse_create(const dd_grid *grid, const dd_coarse_form *form, const dd_solver_options *options);
void dd_coarse_free(dd_coarse *coarse); /* accepts NULL */

/* Zeros to fill, [subdomain][row][column]. Factorising, which is collective, uses them up. An unknown whose row stays
 * zero is left out of the problem. */
double *dd_coarse_blocks(dd_coarse *coarse);
dd_status dd_coarse_factorise(dd_coarse *coarse, dd_error *err);

/* Subdomain s's terms of the right-hand side before the collective solve, and the solution after it. */
double *dd_coarse_values(const dd_coarse *coarse, int s);
void dd_coarse_solve(dd_coarse *coarse);

#endif
