/* lanes.h: the layout of small factors A = L D U, of which every entry is a vector with one matrix in each lane.
 *
 * A column of L is stored without padding, headed by its entry of D^-1; a column of U^T likewise, but headless. A
 * supernode is a few consecutive columns with the same rows below their triangle, and the kernels take them side by
 * side. Processors fetch several streams faster than one, so the columns are dealt to DD_STREAMS stretches of memory of
 * nearly equal length. Each holds its share in the order in which a solve reads it: L forwards, then U^T backwards. */
#ifndef DD_LANES_H
#define DD_LANES_H

#include "base/simd.h"
#include "local/kernels.h"

enum { DD_SUPERNODE = 6, DD_STREAMS = DD_SUPERNODE };

typedef struct {
    int width, rows; /* rows: below the triangle */
} dd_supernode;

/* Where a supernode's update goes. With the dd_scatter of its row j, entry (i, j) belongs target[rows_at + i] - column
 * entries below the diagonal. */
typedef struct {
    int rows_at, column;
} dd_scatter;

/* Takes entries from..from + count - 1 of one array per lane to as many vectors. The rest go to a spare vector. */
typedef struct {
    int from, count, to[DD_LANES];
} dd_move;

typedef struct {
    int count;
    dd_move *move;
} dd_moves;

struct dd_lane_layout {
    bool cholesky;           /* U = L^T is not stored */
    int n, supernodes, rows; /* rows: of all supernodes */
    int length, tallest;     /* vectors in the factor, before its spare one; the most rows of a supernode */
    int *diagonal[2];        /* [n]: where each column of L and of U^T has its diagonal, or would have */
    dd_supernode *supernode; /* [supernodes] */
    int *row;                /* [rows], supernode after supernode */
    dd_scatter *scatter;     /* [rows] */
    uint16_t *target;
    dd_moves entries;  /* from the values to the factor */
    dd_moves unknowns; /* from x, without gaps, to the order of elimination; the spare vector is number n */
};

#endif
