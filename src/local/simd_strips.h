/* simd_strips.h: right-looking L D U without pivoting, and its solve, for one matrix in each lane.
 * Part of simd_kernels.h; strips.h has the layout. Entry e of a triangle is at[e * step]: step is -1 if mirrored. */
#include "local/strips.h"

#ifndef HINT
#define HINT 2
#define AH 8192
#endif
enum { AHEAD = AH };       /* bytes by which requests to memory run before the solve */
#define SAFE_MULTIPLIER 10.0 /* as in threshold pivoting */

/* Calls function(width, ...) with the width as a constant. */
#define WITH_WIDTH(width, function, ...) \
    ((width) == 1 ? function(1, __VA_ARGS__) : (width) == 2 ? function(2, __VA_ARGS__) : (width) == 3 ? function(3, __VA_ARGS__) : (width) == 4 ? function(4, __VA_ARGS__) : (width) == 5 ? function(5, __VA_ARGS__) : function(DD_STRIP_WIDTH, __VA_ARGS__))

/* A strip, and its part of each array. */
typedef struct {
    int first, rows, entry;
    const int *row;
    const dd_aim *aim;
} cursor;

INLINE vec gather(const double *const *from, int i)
{
    vec all = splat(0);
    UNROLLED (int lane = 0; lane < WIDTH; lane++)
        all[lane] = from[lane][i];
    return all;
}

/* Turns row i of the strip, in L and in U^T, into multipliers. Returns the diagonal entry less their product. */
INLINE vec eliminate_row(int width, int i, int count, bool symmetric, vec *l, vec *u, const vec *inverse, vec diagonal,
                         vec *largest)
{
    vec ld[DD_STRIP_WIDTH], du[DD_STRIP_WIDTH];
    int row = dd_strip_row(width, i);
    UNROLLED (int j = 0; j < count; j++) {
        ld[j] = l[row + j];
        du[j] = symmetric ? ld[j] : u[-row - j];
        UNROLLED (int k = 0; k < j; k++) {
            int e = dd_strip_row(width, j) + k;
            ld[j] = minus_product(ld[j], ld[k], symmetric ? l[e] : u[-e]);
            du[j] = symmetric ? ld[j] : minus_product(du[j], du[k], l[e]);
        }
        vec lower = ld[j] * inverse[j], upper = du[j] * inverse[j];
        diagonal = minus_product(diagonal, lower, du[j]);
        l[row + j] = lower;
        if (!symmetric) {
            u[-row - j] = upper;
            *largest = larger(larger(lower * lower, upper * upper), *largest);
        }
    }
    return diagonal;
}

/* A few columns of an update: their rows of D U, and where they go. */
typedef struct {
    vec right[STRIP_COLUMNS][DD_STRIP_WIDTH], *column[STRIP_COLUMNS];
    const int *place[STRIP_COLUMNS];
} columns;

INLINE void update_row(int width, int count, const columns *to, int i, const vec *left, ptrdiff_t step)
{
    vec sum[STRIP_COLUMNS], *entry[STRIP_COLUMNS];
    UNROLLED (int c = 0; c < count; c++) {
        entry[c] = to->column[c] + step * to->place[c][i];
        sum[c] = *entry[c];
    }
    UNROLLED (int k = 0; k < width; k++) {
        vec multiplier = left[step * ((ptrdiff_t)i * width + k)];
        UNROLLED (int c = 0; c < count; c++)
            sum[c] = minus_product(sum[c], multiplier, to->right[c][k]);
    }
    UNROLLED (int c = 0; c < count; c++)
        *entry[c] = sum[c];
}

/* Subtracts (the strip's rows in `own`) D (its rows in `other`)^T from the later strips of `own`. */
INLINE void update_strips(int width, const cursor *at, const int *target, const vec *pivot, vec *own, ptrdiff_t step,
                          const vec *other, ptrdiff_t other_step)
{
    int rows = at->rows, below = at->entry + dd_strip_row(width, width);
    for (int j = 0; j < rows - 1; j += STRIP_COLUMNS) {
        columns to;
        UNROLLED (int c = 0; c < STRIP_COLUMNS; c++) {
            int row = DD_MIN(j + c, rows - 1);
            const vec *right = other + other_step * (below + row * width);
            to.column[c] = own + step * at->aim[row].column;
            to.place[c] = target + at->aim[row].rows_at;
            UNROLLED (int k = 0; k < width; k++)
                to.right[c][k] = right[other_step * k] * pivot[k];
        }
        UNROLLED (int c = 1; c < STRIP_COLUMNS; c++)
            if (j + c < rows)
                update_row(width, c, &to, j + c, own + step * below, step);
        for (int i = j + STRIP_COLUMNS; i < rows; i++)
            update_row(width, STRIP_COLUMNS, &to, i, own + step * below, step);
    }
}

INLINE void factorise_strip(int width, bool symmetric, const dd_strips *s, const cursor *at, vec *factor, vec *largest)
{
    vec *l = factor + s->n, *u = factor + dd_strips_length(s) - 1, pivot[DD_STRIP_WIDTH], inverse[DD_STRIP_WIDTH];
    vec *own_l = l + at->entry, *own_u = u - at->entry;
    UNROLLED (int i = 0; i < width; i++) {
        pivot[i] = eliminate_row(width, i, i, symmetric, own_l, own_u, inverse, factor[at->first + i], largest);
        factor[at->first + i] = inverse[i] = splat(1) / pivot[i];
    }
    for (int i = 0; i < at->rows; i++) {
        vec *diagonal = factor + at->row[i];
        *diagonal = eliminate_row(width, width + i, width, symmetric, own_l, own_u, inverse, *diagonal, largest);
    }
    update_strips(width, at, s->target, pivot, l, 1, symmetric ? l : u, symmetric ? 1 : -1);
    if (!symmetric)
        update_strips(width, at, s->target, pivot, u, -1, l, 1);
}

/* From the reciprocal pivots, and the largest square of a multiplier. */
INLINE void report_pivots(const dd_strips *s, const vec *inverse, vec largest, dd_pivots *seen)
{
    vec top = splat(0), minus_bottom = splat(-INFINITY), poison = splat(0);
    for (int k = 0; k < s->n; k++) {
        vec size = s->cholesky ? inverse[k] : larger(inverse[k], -inverse[k]);
        top = larger(size, top);
        minus_bottom = larger(-size, minus_bottom);
        poison += size * splat(0);
    }
    for (int lane = 0; lane < WIDTH; lane++) {
        bool sound = poison[lane] == 0 && minus_bottom[lane] < 0;
        seen[lane] = (dd_pivots){sound ? 1 / top[lane] : 0, fabs(1 / minus_bottom[lane]),
                                 largest[lane] > SAFE_MULTIPLIER * SAFE_MULTIPLIER};
    }
}

KERNEL void factorise_lanes(const dd_strips *s, void *storage, const double *const *values, dd_pivots *seen)
{
    vec *factor = memset(storage, 0, dd_strips_length(s) * sizeof(vec)), largest = splat(0);
    const double *from[WIDTH];
    memcpy(from, values, sizeof from);
    for (int e = 0; e < s->moves; e++)
        factor[s->move[e].to] = gather(from, s->move[e].from);
    cursor at = {.row = s->row, .aim = s->aim};
    for (const dd_strip *strip = s->strip; strip < s->strip + s->strips; strip++) {
        at.rows = strip->rows;
        if (s->cholesky)
            WITH_WIDTH(strip->width, factorise_strip, true, s, &at, factor, &largest);
        else
            WITH_WIDTH(strip->width, factorise_strip, false, s, &at, factor, &largest);
        at.first += strip->width;
        at.entry += dd_strip_row(strip->width, strip->width + at.rows);
        at.row += at.rows;
        at.aim += at.rows;
    }
    report_pivots(s, factor, largest, seen);
}

/* A solve asks for memory at an even pace, one batch's worth in all, and so runs on into the batch that follows. It
 * reads a Cholesky factor twice, so there it asks at half the pace of reading, and half a factor ahead. */
INLINE void request(const char **ahead, int entries, bool symmetric)
{
    int bytes = entries * sizeof(vec) / (symmetric ? 2 : 1);
    UNROLLED (int k = 0; k < bytes; k += LINE * sizeof(double))
        __builtin_prefetch(*ahead + k, 0, HINT);
    *ahead += bytes;
}

/* x = D^-1 L^-1 x, as far as this strip goes. */
INLINE void forward_strip(int width, bool symmetric, cursor *at, const vec **next, const vec *inverse, vec *x, const char **ahead)
{
    vec solved[DD_STRIP_WIDTH];
    const vec *l = *next;
    UNROLLED (int i = 0; i < width; i++) {
        solved[i] = x[at->first + i];
        request(ahead, i, symmetric);
        UNROLLED (int k = 0; k < i; k++)
            solved[i] = minus_product(solved[i], *l++, solved[k]);
        x[at->first + i] = solved[i] * inverse[at->first + i];
    }
    for (const int *end = at->row + at->rows; at->row < end; at->row++) {
        vec *to = x + *at->row, sum = *to;
        request(ahead, width, symmetric);
        UNROLLED (int k = 0; k < width; k++)
            sum = minus_product(sum, *l++, solved[k]);
        *to = sum;
    }
    at->first += width;
    *next = l;
}

/* x = U^-1 x likewise, from the strip's last entry to its first. */
INLINE void backward_strip(int width, bool symmetric, cursor *at, const vec **next, vec *x, const char **ahead)
{
    vec sum[DD_STRIP_WIDTH];
    const vec *u = *next;
    at->first -= width;
    UNROLLED (int k = 0; k < width; k++)
        sum[k] = x[at->first + k];
    for (const int *end = at->row - at->rows; at->row > end;) {
        vec known = x[*--at->row];
        request(ahead, width, symmetric);
        UNROLLED (int k = width - 1; k >= 0; k--)
            sum[k] = minus_product(sum[k], symmetric ? *--u : *u++, known);
    }
    UNROLLED (int i = width - 1; i >= 0; i--) {
        x[at->first + i] = sum[i];
        request(ahead, i, symmetric);
        UNROLLED (int k = i - 1; k >= 0; k--)
            sum[k] = minus_product(sum[k], symmetric ? *--u : *u++, sum[i]);
    }
    *next = u;
}

INLINE void substitute(bool symmetric, dd_strips s, const vec *factor, double *const *vectors, vec *x)
{
    const vec *next = factor + s.n;
    const char *ahead = (const char *)(factor + (symmetric ? s.entries / 2 : 0) + s.n / 2) + AHEAD;
    double *lanes[WIDTH];
    memcpy(lanes, vectors, sizeof lanes);
    for (const dd_move *unknown = s.unknown; unknown < s.unknown + s.n; unknown++) {
        request(&ahead, 1, true);
        x[unknown->to] = gather((const double *const *)lanes, unknown->from);
    }
    cursor at = {.row = s.row};
    for (int k = 0; k < s.strips; k++) {
        at.rows = s.strip[k].rows;
        WITH_WIDTH(s.strip[k].width, forward_strip, symmetric, &at, &next, factor, x, &ahead);
    }
    for (int k = s.strips - 1; k >= 0; k--) {
        at.rows = s.strip[k].rows;
        WITH_WIDTH(s.strip[k].width, backward_strip, symmetric, &at, &next, x, &ahead);
    }
    for (const dd_move *unknown = s.unknown; unknown < s.unknown + s.n; unknown++) {
        const double *solved = (const double *)(x + unknown->to);
        request(&ahead, 1, true);
        UNROLLED (int lane = 0; lane < WIDTH; lane++)
            lanes[lane][unknown->from] = solved[lane];
    }
}

KERNEL void solve_lanes(const dd_strips *s, const void *factor, double *const *x, void *work)
{
    if (s->cholesky)
        substitute(true, *s, factor, x, work);
    else
        substitute(false, *s, factor, x, work);
}
