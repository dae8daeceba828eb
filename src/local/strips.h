/* strips.h: the layout of small factors A = L D U, of which every entry is a vector with one matrix in each lane.
 *
 * A strip is a few consecutive columns of L with the same rows below them. It is stored row by row, first its strict
 * triangle and then those rows, with no padding. The factor is D^-1, then the strips, then (unless U = L^T) the strips
 * of U^T mirrored, last entry first: so a solve reads it once from end to end. */
#ifndef DD_STRIPS_H
#define DD_STRIPS_H

#include "local/kernels.h"

enum { DD_STRIP_WIDTH = 6 };

typedef struct {
    int width, rows; /* rows: below the triangle */
} dd_strip;

/* Where a strip's update goes: its entry (i, j), i > j, is subtracted from entry target[rows_at + i] + column of L,
 * with the dd_aim of row j. */
typedef struct {
    int rows_at, column;
} dd_aim;

typedef struct {
    int from, to; /* in the values, and in the factor */
} dd_move;

struct dd_strips {
    bool cholesky;
    int n, strips, rows, entries, moves; /* rows: of all strips; entries: of L, below the diagonal */
    dd_strip *strip;                     /* [strips] */
    int *row;                            /* [rows], strip after strip */
    dd_aim *aim;                         /* [rows] */
    int *target;
    dd_move *move;    /* [moves]: the entries of the matrix */
    dd_move *unknown; /* [n]: from a place in x to one in the order of elimination */
};

/* Vectors in the factor. */
static inline int dd_strips_length(const dd_strips *s)
{
    return s->n + (s->cholesky ? 1 : 2) * s->entries;
}

/* Where row i of a strip starts, counting the triangle's rows too. */
static inline int dd_strip_row(int width, int i)
{
    return i < width ? i * (i - 1) / 2 : i * width - width * (width + 1) / 2;
}

#endif
