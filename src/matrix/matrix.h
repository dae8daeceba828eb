/* matrix.h: a stencil matrix for each of the rank's subdomains.
 *
 * A subdomain numbers the unknowns of its box of columns, eliminated ones included. Those in its box of rows have a
 * row, which holds the whole stencil in order; the other rows are empty. An entry whose column lies outside the box
 * has column n, and vectors keep a zero there. */
#ifndef DD_MATRIX_H
#define DD_MATRIX_H

#include "matrix/rows.h"
#include "matrix/stencil.h"
#include "mesh/space.h"

/* Subdomains that are translates of each other, with respect to the boundary too, have one pattern. */
typedef struct {
    int example; /* one of them */
    dd_local n;
    dd_place *place;  /* [n] in the example */
    dd_global *start; /* [n + 1] */
    dd_rows rows;     /* all that are not empty */
} dd_pattern;

typedef struct {
    int index[3]; /* in the grid */
    int pattern;
    dd_numbering columns;
} dd_subdomain;

typedef struct {
    const dd_layout *layout;
    const dd_stencil *stencil;
    dd_extent rows, columns;
    int count, patterns;
    dd_subdomain *subdomain;
    dd_pattern *pattern;
    dd_space entries;
    double *values; /* not set at first */
} dd_matrix;

void dd_matrix_create(dd_matrix *matrix, const dd_layout *layout, const dd_stencil *stencil, dd_extent rows,
                      dd_extent columns);
void dd_matrix_free(dd_matrix *matrix); /* accepts {0} */

/* One pattern on its own; dd_pattern_free releases it. */
dd_pattern dd_pattern_create(const dd_stencil *stencil, dd_box rows, dd_box columns);
void dd_pattern_free(dd_pattern *pattern);

static inline const dd_pattern *dd_pattern_of(const dd_matrix *matrix, int s)
{
    return &matrix->pattern[matrix->subdomain[s].pattern];
}

static inline double *dd_values_of(const dd_matrix *matrix, int s)
{
    return matrix->values + matrix->entries.start[s];
}

/* The cell and slot of one of subdomain s's columns. */
dd_place dd_matrix_place(const dd_matrix *matrix, int s, dd_local column);

/* Where the diagonal of a row stands among the values. */
dd_global dd_pattern_diagonal(const dd_pattern *pattern, dd_local row);

/* Flags [n + 1], from dd_alloc: whether each column of a pattern lies in a box of its example, or in an extent's
 * unknowns. */
bool *dd_pattern_flags(const dd_pattern *pattern, const dd_slots *slots, dd_box points);
bool *dd_matrix_flags(const dd_matrix *matrix, int pattern, dd_extent extent);

/* Some of a matrix's entries, copied together, so that a product with them reads nothing else. */
typedef struct {
    bool half; /* set before choosing: rows end at the diagonal, which is halved, so that A = H + H^T if symmetric */
    const dd_matrix *matrix;
    struct dd_selection {
        dd_rows rows;
        dd_global *source; /* of each entry, among the matrix's values */
    } * pattern;
    dd_space entries;
    double *values;
} dd_excerpt;

/* Start from {0} and choose for each pattern: the rows with target[row] >= 0, in the columns that are flagged (all, if
 * NULL). Then copy from values like the matrix's, whenever they are new. */
void dd_excerpt_choose(dd_excerpt *excerpt, const dd_matrix *matrix, int pattern, const dd_local *target,
                       const bool *columns);
void dd_excerpt_copy(dd_excerpt *excerpt, const double *values);
void dd_excerpt_multiply(const dd_excerpt *excerpt, int s, double scale, const double *x, double *y);
void dd_excerpt_free(dd_excerpt *excerpt); /* accepts {0} */

/* Chooses the rows of one extent, in the columns outside another. With the two alike, these lift a Dirichlet problem.
 */
void dd_excerpt_of_boundary(dd_excerpt *excerpt, const dd_matrix *matrix, dd_extent rows, dd_extent inside);

#endif
