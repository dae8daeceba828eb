/* simd_lanes_solve.h: into the lanes and out again, and the solve there.
 * Part of simd_kernels.h; lanes.h has the layout. */
#include "local/lanes.h"

enum { AHEAD = 1024 }; /* bytes by which requests run before each stream */

/* Calls function(width, ...) with the width as a constant. */
#define WITH_WIDTH(width, function, ...)       \
    ((width) == 1   ? function(1, __VA_ARGS__) \
     : (width) == 2 ? function(2, __VA_ARGS__) \
     : (width) == 3 ? function(3, __VA_ARGS__) \
     : (width) == 4 ? function(4, __VA_ARGS__) \
     : (width) == 5 ? function(5, __VA_ARGS__) \
                    : function(DD_SUPERNODE, __VA_ARGS__))

/* A supernode: its first column, and its rows below the triangle. */
typedef struct {
    int first, rows;
    const int *row;
} cursor;

INLINE void move_to_lanes(dd_moves moves, const double *const *from, vec *to)
{
    for (const dd_move *move = moves.move; move < moves.move + moves.count; move++) {
        vec square[WIDTH];
        UNROLLED (int lane = 0; lane < WIDTH; lane++)
            square[lane] = load(from[lane] + move->from, move->count);
        transpose(square);
        UNROLLED (int k = 0; k < WIDTH; k++)
            to[move->to[k]] = square[k];
    }
}

INLINE void move_from_lanes(dd_moves moves, const vec *from, double *const *to)
{
    for (const dd_move *move = moves.move; move < moves.move + moves.count; move++) {
        vec square[WIDTH];
        UNROLLED (int k = 0; k < WIDTH; k++)
            square[k] = from[move->to[k]];
        transpose(square);
        int first = move->from, count = move->count;
        UNROLLED (int lane = 0; lane < WIDTH; lane++)
            store(to[lane] + first, count, square[lane]);
    }
}

INLINE vec streamed(const vec *entry)
{
    if (WIDTH > 1)
        prefetch(entry, AHEAD);
    return *entry;
}

/* x = D^-1 L^-1 x, as far as this supernode goes. */
INLINE void forward_supernode(int width, cursor at, const vec *factor, const int *diagonal, vec *x)
{
    vec solved[DD_SUPERNODE];
    const vec *column[DD_SUPERNODE];
    UNROLLED (int i = 0; i < width; i++) {
        column[i] = factor + (diagonal[at.first + i] + width - i);
        solved[i] = x[at.first + i];
        UNROLLED (int k = 0; k < i; k++)
            solved[i] = minus_product(solved[i], streamed(column[k] + i - width), solved[k]);
        x[at.first + i] = solved[i] * streamed(column[i] + i - width);
    }
    for (ptrdiff_t i = 0; i < at.rows; i++) {
        vec *to = x + at.row[i], sum = *to;
        UNROLLED (int k = 0; k < width; k++)
            sum = minus_product(sum, streamed(column[k] + i), solved[k]);
        *to = sum;
    }
}

/* Requests for the streams of the next batch, which most likely follows in memory: a line of each in turn. */
typedef struct {
    const vec *next;
    ptrdiff_t at, stream; /* in bytes */
} prefetcher;

INLINE void prefetch_next(prefetcher *p)
{
    __builtin_prefetch((const char *)p->next + p->at, 0, 2);
    p->at += p->stream;
    p->at -= p->at >= DD_STREAMS * p->stream ? DD_STREAMS * p->stream - LINE * (ptrdiff_t)sizeof(double) : 0;
}

/* x = U^-1 x likewise. A Cholesky factor is now in cache, so memory is free for the next one. */
INLINE void backward_supernode(int width, bool symmetric, cursor at, const vec *factor, const int *diagonal, vec *x,
                               prefetcher *next)
{
    vec sum[DD_SUPERNODE];
    const vec *column[DD_SUPERNODE];
    UNROLLED (int k = 0; k < width; k++) {
        column[k] = factor + (diagonal[at.first + k] + width - k);
        sum[k] = x[at.first + k];
    }
    for (ptrdiff_t step = 0; step < at.rows; step++) {
        ptrdiff_t i = symmetric ? at.rows - 1 - step : step;
        vec known = x[at.row[i]];
        if (symmetric && WIDTH > 1)
            prefetch_next(next);
        UNROLLED (int k = 0; k < width; k++)
            sum[k] = minus_product(sum[k], symmetric ? column[k][i] : streamed(column[k] + i), known);
    }
    UNROLLED (int i = width - 1; i >= 0; i--) {
        x[at.first + i] = sum[i];
        UNROLLED (int k = 0; k < i; k++)
            sum[k] = minus_product(sum[k], symmetric ? column[k][i - width] : streamed(column[k] + i - width), sum[i]);
    }
}

KERNEL void solve_lanes(const dd_lane_layout *supernodes, const void *storage, double *const *vectors, void *work)
{
    const dd_lane_layout s = *supernodes;
    const vec *factor = storage;
    vec *x = work;
    prefetcher next = {factor + s.length, 0, s.length / DD_STREAMS * sizeof(vec)};
    move_to_lanes(s.unknowns, (const double *const *)vectors, x);
    cursor at = {.row = s.row};
    for (int k = 0; k < s.supernodes; at.first += s.supernode[k++].width, at.row += at.rows) {
        at.rows = s.supernode[k].rows;
        WITH_WIDTH(s.supernode[k].width, forward_supernode, at, factor, s.diagonal[0], x);
    }
    for (int k = s.supernodes - 1; k >= 0; k--) {
        at.first -= s.supernode[k].width;
        at.row -= at.rows = s.supernode[k].rows;
        if (s.cholesky)
            WITH_WIDTH(s.supernode[k].width, backward_supernode, true, at, factor, s.diagonal[0], x, &next);
        else
            WITH_WIDTH(s.supernode[k].width, backward_supernode, false, at, factor, s.diagonal[1], x, &next);
    }
    for (int line = 0; line < DD_STREAMS * AHEAD / (LINE * (int)sizeof(double)); line++)
        prefetch_next(&next);
    move_from_lanes(s.unknowns, x, vectors);
}
