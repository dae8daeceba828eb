/* simd_solve.h: the dense kernels of a solve. Part of simd_kernels.h; the contracts are in kernels.h.
 * They take DD_NARROW columns at a time, and meanwhile ask for the columns that will come next. */

INLINE void subtract_rows(int count, int n, dd_view a, const vec *x, double *y)
{
    vec sum = load(y, count);
    UNROLLED (int j = 0; j < DD_NARROW; j++)
        if (j < n) {
            prefetch(a.at + j * a.ld, DD_NARROW * a.ld * sizeof(double));
            sum = minus_product(sum, load(a.at + j * a.ld, count), x[j]);
        }
    store(y, count, sum);
}

INLINE void subtract_narrow(int m, int n, dd_view a, const double *x, double *y)
{
    vec factor[DD_NARROW];
    UNROLLED (int j = 0; j < DD_NARROW; j++)
        factor[j] = splat(j < n ? x[j] : 0);
    int i = 0;
    for (; i + WIDTH <= m; i += WIDTH)
        subtract_rows(WIDTH, n, dd_view_from(a, i, 0), factor, y + i);
    if (i < m)
        subtract_rows(m - i, n, dd_view_from(a, i, 0), factor, y + i);
}

INLINE void dot_rows(int count, int n, dd_view a, vec *sum, const double *y)
{
    vec entry = load(y, count);
    UNROLLED (int j = 0; j < DD_NARROW; j++)
        if (j < n) {
            prefetch(a.at + j * a.ld, -DD_NARROW * a.ld * (ptrdiff_t)sizeof(double));
            sum[j] = minus_product(sum[j], load(a.at + j * a.ld, count), entry);
        }
}

INLINE double sum_lanes(vec a)
{
    double pair[2] = {a[0], a[1]};
    UNROLLED (int lane = 2; lane < WIDTH; lane++)
        pair[lane % 2] += a[lane];
    return pair[0] + pair[1];
}

INLINE void dot_narrow(int m, int n, dd_view a, double *x, const double *y)
{
    vec sum[DD_NARROW] = {0};
    int i = m - m % WIDTH;
    if (i < m)
        dot_rows(m - i, n, dd_view_from(a, i, 0), sum, y + i);
    while ((i -= WIDTH) >= 0)
        dot_rows(WIDTH, n, dd_view_from(a, i, 0), sum, y + i);
    UNROLLED (int j = 0; j < DD_NARROW; j++)
        if (j < n)
            x[j] += sum_lanes(sum[j]);
}

KERNEL void subtract(int m, int n, dd_view a, const double *x, double *y)
{
    for (int j = 0; j < n; j += DD_NARROW)
        subtract_narrow(m, DD_MIN(DD_NARROW, n - j), dd_view_from(a, 0, j), x + j, y);
}

KERNEL void subtract_transposed(int m, int n, dd_view a, double *x, const double *y)
{
    for (int j = (n - 1) & -DD_NARROW; j >= 0; j -= DD_NARROW)
        dot_narrow(m, DD_MIN(DD_NARROW, n - j), dd_view_from(a, 0, j), x + j, y);
}

INLINE void forward_narrow(int m, int n, dd_view t, double *x)
{
    double solved[DD_NARROW] = {0};
    UNROLLED (int i = 0; i < DD_NARROW; i++)
        if (i < n) {
            double sum = x[i];
            prefetch(t.at + i * t.ld, DD_NARROW * t.ld * sizeof(double));
            UNROLLED (int j = 0; j < i; j++)
                sum -= t.at[i + j * t.ld] * solved[j];
            x[i] = solved[i] = sum * t.at[i + i * t.ld];
        }
    subtract_narrow(m - n, n, dd_view_from(t, n, 0), solved, x + n);
}

INLINE void backward_narrow(int m, int n, dd_view t, double *x)
{
    double solved[DD_NARROW];
    UNROLLED (int j = 0; j < DD_NARROW; j++)
        solved[j] = j < n ? x[j] : 0;
    dot_narrow(m - n, n, dd_view_from(t, n, 0), solved, x + n);
    UNROLLED (int i = DD_NARROW - 1; i >= 0; i--)
        if (i < n) {
            prefetch(t.at + i * t.ld, -(DD_NARROW * t.ld + LINE) * (ptrdiff_t)sizeof(double));
            x[i] = solved[i] *= t.at[i + i * t.ld];
            UNROLLED (int j = 0; j < i; j++)
                solved[j] -= t.at[i + j * t.ld] * solved[i];
        }
}

KERNEL void forward(int m, int n, dd_view t, double *x)
{
    int j = 0;
    for (; j + DD_NARROW <= n; j += DD_NARROW)
        forward_narrow(m - j, DD_NARROW, dd_view_from(t, j, j), x + j);
    if (j < n)
        forward_narrow(m - j, n - j, dd_view_from(t, j, j), x + j);
}

KERNEL void backward(int m, int n, dd_view t, double *x)
{
    int j = n & -DD_NARROW;
    if (j < n)
        backward_narrow(m - j, n - j, dd_view_from(t, j, j), x + j);
    while ((j -= DD_NARROW) >= 0)
        backward_narrow(m - j, DD_NARROW, dd_view_from(t, j, j), x + j);
}
