/* simd_factor.h: the dense kernels of a factorisation. Part of simd_kernels.h; the contracts are in kernels.h. */

/* A tile of C stays in registers, TILE_ROWS x DEPTH of A in the first cache, and BREADTH x DEPTH of B in the second. */
enum { TILE_VECTORS = 3, TILE_ROWS = TILE_VECTORS * WIDTH, DEPTH = 128, BREADTH = 192, WORTH_PACKING = 64 };

/* C -= A B^T on so many vectors of rows, the last of which has `last` lanes. */
INLINE void update_tile(int vectors, int last, int columns, int k, dd_view a, dd_view b, dd_view c, bool overwrite)
{
    vec sum[TILE_COLUMNS][TILE_VECTORS], left[TILE_VECTORS];
    UNROLLED (int j = 0; j < columns; j++)
        UNROLLED (int v = 0; v < vectors; v++) {
            sum[j][v] = splat(0);
            if (k >= WORTH_PACKING)
                prefetch(c.at + j * c.ld, v * sizeof(vec));
        }
    for (int q = 0; q < k; q++, a.at += a.ld, b.at += b.ld) {
        UNROLLED (int v = 0; v < vectors; v++)
            left[v] = load(a.at + v * WIDTH, v == vectors - 1 ? last : WIDTH);
        UNROLLED (int j = 0; j < columns; j++)
            UNROLLED (int v = 0; v < vectors; v++)
                sum[j][v] = minus_product(sum[j][v], left[v], splat(b.at[j]));
    }
    UNROLLED (int j = 0; j < columns; j++, c.at += c.ld)
        UNROLLED (int v = 0; v < vectors; v++) {
            int count = v == vectors - 1 ? last : WIDTH;
            if (!overwrite)
                sum[j][v] += load(c.at + v * WIDTH, count);
            store(c.at + v * WIDTH, count, sum[j][v]);
        }
}

INLINE void update_columns(int m, int columns, int k, dd_view a, dd_view b, dd_view c, bool overwrite)
{
    if (m == TILE_ROWS)
        update_tile(3, WIDTH, columns, k, a, b, c, overwrite);
    else if (m > 2 * WIDTH)
        update_tile(3, m - 2 * WIDTH, columns, k, a, b, c, overwrite);
    else if (m > WIDTH)
        update_tile(2, m - WIDTH, columns, k, a, b, c, overwrite);
    else
        update_tile(1, m, columns, k, a, b, c, overwrite);
}

/* Any m <= TILE_ROWS and n <= TILE_COLUMNS. */
INLINE void update_corner(int m, int n, int k, dd_view a, dd_view b, dd_view c, bool overwrite)
{
    UNROLLED (int halvings = 0; halvings < 4; halvings++) {
        int columns = TILE_COLUMNS >> halvings;
        if (n & columns) {
            update_columns(m, columns, k, a, b, c, overwrite);
            b.at += columns;
            c.at += columns * c.ld;
        }
    }
}

/* Copies m <= ld rows, so that they are read in order. */
INLINE dd_view pack(int m, int k, dd_view a, double *to, int ld)
{
    for (int q = 0; q < k; q++)
        UNROLLED (int i = 0; i < ld; i += WIDTH)
            if (i < m) {
                prefetch(a.at + i + q * a.ld, ld * sizeof(double));
                store(to + i + q * ld, WIDTH, load(a.at + i + q * a.ld, DD_MIN(WIDTH, m - i)));
            }
    return (dd_view){to, ld};
}

/* n <= BREADTH and k <= DEPTH. Rows j.. of B start at b.at + j * b_step. */
KERNEL void update_panel(int m, int n, int k, dd_view a, dd_view b, int b_step, dd_view c, int options)
{
    _Alignas(64) double packed[TILE_ROWS * DEPTH];
    for (int i = 0; i < m; i += TILE_ROWS) {
        int rows = DD_MIN(TILE_ROWS, m - i), end = options & DD_LOWER ? DD_MIN(n, i + rows) : n;
        dd_view left = dd_view_from(a, i, 0);
        if (end >= WORTH_PACKING && b_step > 1)
            left = pack(rows, k, left, packed, TILE_ROWS);
        for (int j = 0; j < end; j += TILE_COLUMNS) {
            int above = options & DD_LOWER ? DD_MAX(0, j - i) : 0;
            update_corner(rows - above, DD_MIN(TILE_COLUMNS, end - j), k, dd_view_from(left, above, 0),
                          dd_view_from(b, j * b_step, 0), dd_view_from(c, i + above, j), options & DD_OVERWRITE);
        }
    }
}

KERNEL __attribute__((noinline)) void update_packed(int m, int n, int k, dd_view a, dd_view b, dd_view c, int options)
{
    _Alignas(64) double packed[BREADTH * DEPTH];
    for (int j = 0; j < n; j += TILE_COLUMNS)
        pack(DD_MIN(TILE_COLUMNS, n - j), k, dd_view_from(b, j, 0), packed + j * k, TILE_COLUMNS);
    update_panel(m, n, k, a, (dd_view){packed, TILE_COLUMNS}, k, c, options);
}

KERNEL void update(int m, int n, int k, dd_view a, dd_view b, dd_view c, int options)
{
    for (int q = 0; q < k; q += DEPTH, options &= ~DD_OVERWRITE)
        for (int j = 0; j < n; j += BREADTH) {
            int i = options & DD_LOWER ? j : 0, columns = DD_MIN(BREADTH, n - j), depth = DD_MIN(DEPTH, k - q);
            dd_view left = dd_view_from(a, i, q), right = dd_view_from(b, j, q), to = dd_view_from(c, i, j);
            if (m - i >= 2 * WORTH_PACKING && depth >= WORTH_PACKING / 2)
                update_packed(m - i, columns, depth, left, right, to, options);
            else
                update_panel(m - i, columns, depth, left, right, 1, to, options);
        }
}

KERNEL void divide(int m, int n, dd_view t, dd_view x)
{
    for (int i = 0; i < m; i += WIDTH) {
        int count = DD_MIN(WIDTH, m - i);
        vec row[DD_NARROW] = {0};
        UNROLLED (int j = 0; j < DD_NARROW; j++)
            if (j < n)
                row[j] = load(x.at + i + j * x.ld, count);
        UNROLLED (int j = 0; j < DD_NARROW; j++)
            if (j < n) {
                UNROLLED (int k = 0; k < j; k++)
                    row[j] = minus_product(row[j], row[k], splat(t.at[j + k * t.ld]));
                row[j] *= splat(t.at[j + j * t.ld]);
                store(x.at + i + j * x.ld, count, row[j]);
            }
    }
}

/* Row by row, as L D L^T, so that no square root delays the next pivot. */
KERNEL void cholesky(int n, dd_view a)
{
    double unit[DD_NARROW][DD_NARROW], inverse[DD_NARROW], root[DD_NARROW], row[DD_NARROW];
    UNROLLED (int i = 0; i < DD_NARROW; i++) {
        if (i >= n)
            return;
        double pivot = a.at[i + i * a.ld];
        UNROLLED (int j = 0; j < i; j++) {
            row[j] = a.at[i + j * a.ld];
            UNROLLED (int k = 0; k < j; k++)
                row[j] -= row[k] * unit[j][k];
            unit[i][j] = row[j] * inverse[j];
            pivot -= row[j] * unit[i][j];
            a.at[i + j * a.ld] = row[j] * root[j];
        }
        inverse[i] = 1 / pivot;
        a.at[i + i * a.ld] = root[i] = sqrt(inverse[i]);
    }
}

/* The first of the largest entries of x[0..m), which is seldom other than x[0]. */
INLINE int largest_entry(int m, const double *x)
{
    vec top = splat(0);
    for (int i = 1; i < m; i += WIDTH) {
        vec entry = load(x + i, DD_MIN(WIDTH, m - i));
        top = larger(larger(entry, -entry), top);
    }
    double most = fabs(x[0]);
    UNROLLED (int lane = 0; lane < WIDTH; lane++)
        most = DD_MAX(top[lane], most);
    int i = 0;
    while (fabs(x[i]) < most)
        i++;
    return i;
}

KERNEL void lu(int m, int n, dd_view a, int *swap)
{
    UNROLLED (int k = 0; k < DD_NARROW; k++) {
        if (k >= n)
            return;
        double *column = a.at + k * a.ld;
        int best = swap[k] = k + largest_entry(m - k, column + k);
        for (int j = 0; j < n && best != k; j++) {
            double held = a.at[k + j * a.ld];
            a.at[k + j * a.ld] = a.at[best + j * a.ld];
            a.at[best + j * a.ld] = held;
        }
        if (column[k] == 0)
            column[k] = DD_TINY_PIVOT;
        vec inverse = splat(1 / column[k]);
        for (int i = k + 1; i < m; i += WIDTH) {
            int count = DD_MIN(WIDTH, m - i);
            vec multiplier = load(column + i, count) * inverse, rest[DD_NARROW] = {0};
            UNROLLED (int j = k + 1; j < DD_NARROW; j++)
                if (j < n)
                    rest[j] = minus_product(load(a.at + i + j * a.ld, count), multiplier, splat(a.at[k + j * a.ld]));
            store(column + i, count, multiplier);
            UNROLLED (int j = k + 1; j < DD_NARROW; j++)
                if (j < n)
                    store(a.at + i + j * a.ld, count, rest[j]);
        }
    }
}

KERNEL void add(int n, dd_view a, const dd_row_run *run, int runs, int diagonal, const int *column, dd_view c)
{
    enum { SWEEP = 16 }; /* columns that take a run together, so that its length is predicted */
    for (int first = 0; first < n; first += SWEEP)
        for (int r = 0; r < runs; r++) {
            dd_row_run rows = run[r];
            int end = DD_MIN(DD_MIN(n, first + SWEEP), rows.from + rows.length - diagonal);
            for (int j = first; j < end; j++) {
                const double *from = a.at + rows.from + j * a.ld;
                double *to = c.at + rows.to + column[j] * c.ld;
                int i = DD_MAX(0, diagonal + j - rows.from);
                for (; i + WIDTH < rows.length; i += WIDTH)
                    store(to + i, WIDTH, load(to + i, WIDTH) + load(from + i, WIDTH));
                store(to + i, rows.length - i, load(to + i, rows.length - i) + load(from + i, rows.length - i));
            }
        }
}
