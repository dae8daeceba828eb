/* condensed.h: GMRES on the unknowns near the interfaces, with the same iterates as on all.
 *
 * A subdomain's *rim* is its rows that reach into a neighbour. In the other rows the last thing that a restricted M
 * does is to solve them, so there A M v = v. All Krylov vectors are therefore, inside each subdomain, multiples of the
 * first, and are stored as their rim and one coefficient of that unit vector. */
#ifndef DD_CONDENSED_H
#define DD_CONDENSED_H

#include "precond/schwarz.h"

typedef struct dd_rim dd_rim;

dd_rim *dd_rim_create(dd_schwarz *schwarz);
void dd_rim_update(dd_rim *rim); /* whenever the matrix has new values */
const dd_subspace *dd_rim_subspace(const dd_rim *rim);
void dd_rim_free(dd_rim *rim); /* accepts NULL */

#endif
