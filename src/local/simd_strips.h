/* simd_strips.h: right-looking L D U without pivoting, and its solve, for one matrix in each lane.
 * Part of simd_kernels.h; strips.h has the layout. Entry e of a triangle is at[e * step]: step is -1 if mirrored. */
#include "local/strips.h"

enum { AHEAD = 4096 };       /* bytes by which requests to memory run before the solve */
#define SAFE_MULTIPLIER 10.0 /* as in threshold pivoting */

/* A strip, and its part of each array. */
typedef struct {
    int first, rows, entry;
    const int *row;
    const dd_aim *aim;
} cursor;

INLINE void advance(cursor *at, int width, int direction)
{
    at->first += direction * width;
    at->entry += direction * dd_strip_row(width, width + at->rows);
    at->row += direction * at->rows;
    at->aim += direction * at->rows;
}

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

/* Subtracts (the strip's rows in `own`) D (its rows in `other`)^T from the later strips of `own`. */
INLINE void update_strips(int width, const cursor *at, const int *target, const vec *pivot, vec *own, int step,
                          const vec *other, int other_step)
{
    int rows = at->rows, below = at->entry + dd_strip_row(width, width);
    for (int j = 0; j < rows - 1; j += STRIP_COLUMNS) {
        vec right[STRIP_COLUMNS][DD_STRIP_WIDTH], *column[STRIP_COLUMNS];
        const int *place[STRIP_COLUMNS];
        UNROLLED (int c = 0; c < STRIP_COLUMNS; c++) {
            int row = DD_MIN(j + c, rows - 1);
            column[c] = own + step * at->aim[row].column;
            place[c] = target + at->aim[row].rows_at;
            UNROLLED (int k = 0; k < width; k++)
                right[c][k] = other[other_step * (below + row * width + k)] * pivot[k];
        }
        /* Row j + c has c entries in these columns, and from c = STRIP_COLUMNS on all rows are full. */
        const vec *left = own + step * (below + (j + 1) * width);
        UNROLLED (int columns = 1; columns <= STRIP_COLUMNS; columns++) {
            int end = columns < STRIP_COLUMNS ? DD_MIN(j + columns + 1, rows) : rows;
            for (int i = j + columns; i < end; i++, left += step * width) {
                vec sum[STRIP_COLUMNS], *to[STRIP_COLUMNS];
                UNROLLED (int c = 0; c < columns; c++) {
                    to[c] = column[c] + step * (ptrdiff_t)place[c][i];
                    sum[c] = *to[c];
                }
                UNROLLED (int k = 0; k < width; k++)
                    UNROLLED (int c = 0; c < columns; c++)
                        sum[c] = minus_product(sum[c], left[step * k], right[c][k]);
                UNROLLED (int c = 0; c < columns; c++)
                    *to[c] = sum[c];
            }
        }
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
    for (const dd_strip *strip = s->strip; strip < s->strip + s->strips; advance(&at, strip++->width, 1)) {
        at.rows = strip->rows;
        UNROLLED (int width = 1; width <= DD_STRIP_WIDTH; width++)
            if (width == strip->width && s->cholesky)
                factorise_strip(width, true, s, &at, factor, &largest);
            else if (width == strip->width)
                factorise_strip(width, false, s, &at, factor, &largest);
    }
    report_pivots(s, factor, largest, seen);
}

INLINE void prefetch_row(int width, const vec *row)
{
    UNROLLED (int k = 0; k < width * WIDTH; k += LINE)
        prefetch(row, AHEAD + k * sizeof(double));
}

/* x = D^-1 L^-1 x, as far as this strip goes. */
INLINE void forward_strip(int width, const cursor *at, const vec *l, const vec *inverse, vec *x)
{
    vec solved[DD_STRIP_WIDTH];
    UNROLLED (int i = 0; i < width; i++) {
        solved[i] = x[at->first + i];
        prefetch_row(i, l);
        UNROLLED (int k = 0; k < i; k++)
            solved[i] = minus_product(solved[i], *l++, solved[k]);
        x[at->first + i] = solved[i] * inverse[at->first + i];
    }
    for (int i = 0; i < at->rows; i++) {
        vec *to = x + at->row[i], sum = *to;
        prefetch_row(width, l);
        UNROLLED (int k = 0; k < width; k++)
            sum = minus_product(sum, *l++, solved[k]);
        *to = sum;
    }
}

/* x = U^-1 x likewise. u is the strip's last entry, and the others follow at u + step, ... */
INLINE void backward_strip(int width, const cursor *at, const vec *u, int step, vec *x)
{
    vec sum[DD_STRIP_WIDTH];
    UNROLLED (int k = 0; k < width; k++)
        sum[k] = x[at->first + k];
    for (int i = at->rows - 1; i >= 0; i--) {
        vec known = x[at->row[i]];
        if (step > 0)
            prefetch_row(width, u);
        UNROLLED (int k = width - 1; k >= 0; k--, u += step)
            sum[k] = minus_product(sum[k], *u, known);
    }
    UNROLLED (int i = width - 1; i >= 0; i--) {
        x[at->first + i] = sum[i];
        if (step > 0)
            prefetch_row(i, u);
        UNROLLED (int k = i - 1; k >= 0; k--, u += step)
            sum[k] = minus_product(sum[k], *u, sum[i]);
    }
}

KERNEL void solve_lanes(const dd_strips *s, const void *storage, double *const *vectors, void *work)
{
    const vec *factor = storage, *l = factor + s->n, *end = factor + dd_strips_length(s);
    vec *x = work;
    double *lanes[WIDTH];
    memcpy(lanes, vectors, sizeof lanes);
    for (int k = 0; k < s->n; k++) {
        prefetch_row(1, factor + k);
        x[s->unknown[k].to] = gather((const double *const *)lanes, s->unknown[k].from);
    }
    cursor at = {.row = s->row, .aim = s->aim};
    const dd_strip *strip = s->strip;
    for (; strip < s->strip + s->strips; advance(&at, strip++->width, 1)) {
        at.rows = strip->rows;
        UNROLLED (int width = 1; width <= DD_STRIP_WIDTH; width++)
            if (width == strip->width)
                forward_strip(width, &at, l + at.entry, factor, x);
    }
    while (strip > s->strip) {
        int past = at.entry;
        at.rows = (--strip)->rows;
        advance(&at, strip->width, -1);
        UNROLLED (int width = 1; width <= DD_STRIP_WIDTH; width++)
            if (width == strip->width && s->cholesky)
                backward_strip(width, &at, l + past - 1, -1, x);
            else if (width == strip->width)
                backward_strip(width, &at, end - past, 1, x);
    }
    for (int k = 0; k < s->n; k++) {
        dd_move unknown = s->unknown[k];
        UNROLLED (int lane = 0; lane < WIDTH; lane++)
            lanes[lane][unknown.from] = ((const double *)(x + unknown.to))[lane];
    }
}
