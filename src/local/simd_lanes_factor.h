/* simd_lanes_factor.h: right-looking L D U without pivoting, for one matrix in each lane.
 * Part of simd_kernels.h; lanes.h has the layout. */
#define SAFE_MULTIPLIER 10.0 /* as in threshold pivoting */

/* L or U^T, while a supernode is eliminated. */
typedef struct {
    vec *factor;
    const int *diagonal;
    vec *column[DD_SUPERNODE]; /* of the supernode, indexed by its rows from the top of the triangle */
    vec *packed;               /* the same multipliers row by row, for the update */
} triangle;

/* Turns the first `count` entries of row i of the supernode, in L and in U^T, into multipliers. Returns their (L D
 * U)_ii.
 */
INLINE vec eliminate_row(int width, ptrdiff_t i, int count, bool symmetric, const triangle *l, const triangle *u,
                         const vec *inverse, vec *largest)
{
    vec ld[DD_SUPERNODE], du[DD_SUPERNODE], sum = splat(0);
    UNROLLED (int j = 0; j < count; j++) {
        ld[j] = l->column[j][i];
        du[j] = u->column[j][i];
    }
    UNROLLED (int j = 0; j < count; j++) {
        UNROLLED (int k = 0; k < j; k++) {
            ld[j] = minus_product(ld[j], ld[k], u->packed[j * width + k]);
            du[j] = symmetric ? ld[j] : minus_product(du[j], du[k], l->packed[j * width + k]);
        }
        vec lower = ld[j] * inverse[j], upper = du[j] * inverse[j];
        sum = minus_product(sum, -lower, du[j]);
        l->column[j][i] = l->packed[i * width + j] = lower;
        if (!symmetric) {
            u->column[j][i] = u->packed[i * width + j] = upper;
            *largest = larger(larger(lower * lower, upper * upper), *largest);
        }
    }
    return sum;
}

/* A few columns of an update: their rows of D U, and where they go. */
typedef struct {
    vec right[UPDATE_COLUMNS][DD_SUPERNODE], *column[UPDATE_COLUMNS];
    const uint16_t *place[UPDATE_COLUMNS];
} columns;

INLINE void update_row(int width, int count, const columns *to, ptrdiff_t i, const vec *left)
{
    vec sum[UPDATE_COLUMNS], *entry[UPDATE_COLUMNS];
    UNROLLED (int c = 0; c < count; c++) {
        entry[c] = to->column[c] + to->place[c][i];
        sum[c] = *entry[c];
    }
    UNROLLED (int k = 0; k < width; k++)
        UNROLLED (int c = 0; c < count; c++)
            sum[c] = minus_product(sum[c], left[i * width + k], to->right[c][k]);
    UNROLLED (int c = 0; c < count; c++)
        *entry[c] = sum[c];
}

/* Subtracts (the supernode's rows in `own`) D (those in `other`)^T from the later columns of `own`, below the diagonal.
 */
INLINE void scatter_update(int width, const dd_lane_layout *s, cursor at, const vec *pivot, const triangle *own,
                           const triangle *other)
{
    const vec *left = own->packed + width * width, *right = other->packed + width * width;
    const dd_scatter *scatter = s->scatter + (at.row - s->row);
    for (int j = 0; j < at.rows - 1; j += UPDATE_COLUMNS) {
        columns to;
        UNROLLED (int c = 0; c < UPDATE_COLUMNS; c++) {
            ptrdiff_t row = DD_MIN(j + c, at.rows - 1);
            to.column[c] = own->factor + (own->diagonal[at.row[row]] - scatter[row].column);
            to.place[c] = s->target + scatter[row].rows_at;
            UNROLLED (int k = 0; k < width; k++)
                to.right[c][k] = right[row * width + k] * pivot[k];
        }
        UNROLLED (int c = 1; c < UPDATE_COLUMNS; c++)
            if (j + c < at.rows)
                update_row(width, c, &to, j + c, left);
        for (ptrdiff_t i = j + UPDATE_COLUMNS; i < at.rows; i++)
            update_row(width, UPDATE_COLUMNS, &to, i, left);
    }
}

/* The extremes of the reciprocal pivots, whether one was not finite, and the largest square of a multiplier. */
typedef struct {
    vec top, minus_bottom, poison, largest;
} watch;

INLINE void eliminate_supernode(int width, bool symmetric, const dd_lane_layout *s, cursor at, vec *factor, vec *work,
                                watch *w)
{
    triangle l = {factor, s->diagonal[0], {NULL}, work}, u = l;
    if (!symmetric)
        u = (triangle){factor, s->diagonal[1], {NULL}, work + width * (width + at.rows)};
    vec pivot[DD_SUPERNODE], inverse[DD_SUPERNODE], largest = w->largest;
    UNROLLED (int i = 0; i < width; i++) {
        l.column[i] = factor + (l.diagonal[at.first + i] - i);
        u.column[i] = factor + (u.diagonal[at.first + i] - i);
        pivot[i] = l.column[i][i] - eliminate_row(width, i, i, symmetric, &l, &u, inverse, &largest);
        l.column[i][i] = inverse[i] = splat(1) / pivot[i];
        vec size = symmetric ? inverse[i] : larger(inverse[i], -inverse[i]);
        w->top = larger(size, w->top);
        w->minus_bottom = larger(-size, w->minus_bottom);
        w->poison += size * splat(0);
    }
    for (int i = 0; i < at.rows; i++)
        factor[l.diagonal[at.row[i]]] -= eliminate_row(width, width + i, width, symmetric, &l, &u, inverse, &largest);
    w->largest = largest;
    scatter_update(width, s, at, pivot, &l, &u);
    if (!symmetric)
        scatter_update(width, s, at, pivot, &u, &l);
}

KERNEL void factorise_lanes(const dd_lane_layout *supernodes, void *storage, const double *const *values,
                            dd_pivots *seen, void *work)
{
    const dd_lane_layout s = *supernodes;
    vec *factor = memset(storage, 0, s.length * sizeof(vec));
    move_to_lanes(s.entries, values, factor);
    watch w = {.minus_bottom = splat(-INFINITY)};
    cursor at = {.row = s.row};
    for (int k = 0; k < s.supernodes; at.first += s.supernode[k++].width, at.row += at.rows) {
        at.rows = s.supernode[k].rows;
        if (s.cholesky)
            WITH_WIDTH(s.supernode[k].width, eliminate_supernode, true, &s, at, factor, work, &w);
        else
            WITH_WIDTH(s.supernode[k].width, eliminate_supernode, false, &s, at, factor, work, &w);
    }
    double top[WIDTH], minus_bottom[WIDTH], poison[WIDTH], largest[WIDTH];
    store(top, WIDTH, w.top);
    store(minus_bottom, WIDTH, w.minus_bottom);
    store(poison, WIDTH, w.poison);
    store(largest, WIDTH, w.largest);
    for (int lane = 0; lane < WIDTH; lane++) {
        bool sound = poison[lane] == 0 && minus_bottom[lane] < 0;
        seen[lane] = (dd_pivots){sound ? 1 / top[lane] : 0, fabs(1 / minus_bottom[lane]),
                                 largest[lane] > SAFE_MULTIPLIER * SAFE_MULTIPLIER};
    }
}
