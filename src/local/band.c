/* band.c: banded Cholesky, and banded LU with partial pivoting.
 *
 * The active part of the matrix lives in a window that slides down the diagonal and stays in cache. Each step moves a
 * panel of columns from there to the storage, factorises it, and updates the window. The storage holds the swaps and
 * each panel's height in U^T, then the panels of L, then those of U^T, which are only as tall as pivoting made them. */
#include "base/memory.h"
#include "local/backend.h"
#include "local/dense.h"

typedef struct {
    dd_local n, width;     /* order and half-width */
    int panel;             /* columns of a step */
    int above;             /* rows that the window holds above the diagonal */
    ptrdiff_t ld, columns; /* of the window */
    size_t l_at, ut_at;    /* bytes into the storage */
} band_layout;

typedef struct {
    dd_analysis common;
    band_layout layout;
} band_analysis;

static band_layout layout_of(dd_local n, dd_local width, bool cholesky)
{
    band_layout s = {.n = n, .width = width, .panel = width < 48 ? 8 : width < 256 ? 16 : 48};
    dd_local reach = cholesky ? width : 2 * width;
    s.above = cholesky ? 0 : (reach + s.panel + DD_NARROW - 1) / DD_NARROW * DD_NARROW;
    s.ld = (s.above + width + s.panel + DD_NARROW - 1) / DD_NARROW * DD_NARROW |
           DD_NARROW; /* an odd number of cache lines */
    s.columns = DD_MIN(n, 2 * (reach + s.panel) + 64);
    s.l_at = cholesky ? 0 : dd_whole_lines(((size_t)n + n / s.panel + 1) * sizeof(int));
    s.ut_at = s.l_at + dd_whole_lines((size_t)n * (width + s.panel) * sizeof(double));
    return s;
}

dd_costs dd_band_costs(dd_local n, dd_local width, bool cholesky)
{
    band_layout s = layout_of(n, width, cholesky);
    size_t ut_bytes = cholesky ? 0 : (size_t)n * (2 * width + s.panel) * sizeof(double);
    return (dd_costs){.solver = DD_LOCAL_BAND,
                      .batch = 1,
                      .factor_bytes = dd_whole_lines(s.ut_at + ut_bytes),
                      .factor_work_bytes = dd_whole_lines((s.columns + 1) * (s.ld + 1) * sizeof(double)),
                      .solve_work_bytes = dd_whole_lines(n * sizeof(double)),
                      .factor_flops = (cholesky ? 1.0 : 2.0) * (n - 2.0 * width / 3) * width * (width + 1),
                      .solve_flops = 4.0 * (n - width / 2.0) * width + n};
}

/* Column j of A^T, whose diagonal entry is to be at `diagonal`. */
static void load_column(const band_analysis *b, const double *values, dd_local j, double *diagonal)
{
    const dd_sparsity *graph = &b->common.graph;
    dd_local row = b->common.ordering.unknown[j], from = b->common.symmetry == DD_GENERAL ? 0 : j;
    memset(diagonal - j % DD_NARROW - b->layout.above, 0, b->layout.ld * sizeof(double));
    for (dd_global e = graph->start[row]; e < graph->start[row + 1]; e++) {
        dd_local i = b->common.ordering.step[graph->column[e]];
        if (i >= from && i < b->layout.n)
            diagonal[i - j] = values[e];
    }
}

/* Column j of the window starts `above` rows over the multiple of DD_NARROW at or before j. */
typedef struct {
    double *buffer;
    dd_local origin, loaded; /* its first column, and the first that is not there yet */
} band_window;

/* The matrix from entry (j, j) on, with the columns before `end` present. */
static dd_view slide(const band_analysis *b, const double *values, band_window *w, dd_local j, dd_local end)
{
    const band_layout *s = &b->layout;
    if (end - w->origin > s->columns) {
        memmove(w->buffer, w->buffer + (j - w->origin) * (s->ld + 1), (w->loaded - j) * (s->ld + 1) * sizeof(double));
        w->origin = j;
    }
    double *corner = w->buffer + s->above;
    for (; w->loaded < end; w->loaded++)
        load_column(b, values, w->loaded, corner + (w->loaded - w->origin) * (s->ld + 1));
    return (dd_view){corner + (j - w->origin) * (s->ld + 1), s->ld};
}

/* The panel of L that starts at column j; its ld is its height. */
static dd_view panel_at(const band_layout *s, const void *storage, dd_local j)
{
    double *l = (double *)((const char *)storage + s->l_at);
    return (dd_view){l + (size_t)j * (s->width + s->panel), DD_MIN(s->width + s->panel, s->n - j)};
}

static void eliminate(const dd_analysis *self, void *storage, const double *values, dd_pivots *seen, void *work,
                      bool threaded)
{
    const band_analysis *b = (const band_analysis *)self;
    const band_layout *s = &b->layout;
    bool cholesky = self->symmetry != DD_GENERAL;
    int *swap = storage;
    dd_dense_mode how = {self->kernels, threaded};
    dd_view ut = {(double *)((char *)storage + s->ut_at), 0};
    band_window w = {.buffer = work};
    *seen = DD_NO_PIVOTS;
    for (dd_local j = 0; j < s->n; j += s->panel) {
        dd_view l = panel_at(s, storage, j), a = slide(b, values, &w, j, j + l.ld);
        int m = l.ld, n = DD_MIN(s->panel, m);
        for (int k = 0; k < n; k++) {
            int top = cholesky ? k - k % DD_NARROW : 0;
            memcpy(l.at + top + k * l.ld, a.at + top + k * a.ld, (m - top) * sizeof(double));
        }
        dd_view below = dd_view_from(l, n, 0);
        if (cholesky) {
            dd_dense_cholesky(how, m, n, l); /* L_11 and L_21 */
            dd_dense_update(how, m - n, m - n, n, below, below, dd_view_from(a, n, n),
                            DD_LOWER); /* A_22 -= L_21 L_21^T */
            dd_dense_pivots(n, l, true, seen);
            continue;
        }
        /* The top of U^T waits in the window's spent columns until its height is known. */
        dd_dense_lu(how, m, n, l, a, swap + j); /* L_11, L_21 and U_11 */
        dd_local end = w.loaded;
        for (int k = 0; k < n; k++)
            end = DD_MAX(end, DD_MIN(s->n, j + swap[j + k] + s->width + 1));
        ut.ld = swap[s->n + j / s->panel] = end - j;
        for (int k = 0; k < n; k++)
            memcpy(ut.at + k * ut.ld, a.at + k * a.ld, n * sizeof(double));
        a = slide(b, values, &w, j, end);
        dd_view right = dd_view_from(a, 0, n), u12 = dd_view_from(ut, n, 0);
        dd_dense_swap(0, n, swap + j, right.at, 1, ut.ld - n, a.ld); /* A_2 = P A_2 */
        dd_dense_transpose(n, ut.ld - n, right, u12);
        dd_dense_divide(how, ut.ld - n, n, l, u12);                                      /* U_12 = L_11^-1 A_12 */
        dd_dense_update(how, m - n, ut.ld - n, n, below, u12, dd_view_from(a, n, n), 0); /* A_22 -= L_21 U_12 */
        dd_dense_pivots(n, ut, false, seen);
        ut.at += n * ut.ld;
    }
}

/* A = U^T L^T P, or L L^T. Each panel serves all vectors while it is in cache. */
DD_INLINE void substitute(const dd_analysis *self, const void *storage, double *x, int vectors, ptrdiff_t stride,
                          double *y)
{
    const band_layout *s = &((const band_analysis *)self)->layout;
    bool cholesky = self->symmetry != DD_GENERAL;
    const int *swap = storage;
    double *ut = (double *)((const char *)storage + s->ut_at);
    for (ptrdiff_t v = 0; v < vectors; v++)
        for (dd_local k = 0; k < s->n; k++)
            y[k + v * s->n] = x[self->ordering.unknown[k] + v * stride];
    dd_local j = 0;
    for (; j < s->n; j += s->panel) {
        dd_view t = cholesky ? panel_at(s, storage, j) : (dd_view){ut, swap[s->n + j / s->panel]};
        int n = DD_MIN(s->panel, s->n - j);
        for (ptrdiff_t v = 0; v < vectors; v++)
            self->kernels->forward(t.ld, n, t, y + j + v * s->n); /* y = U^-T y, or L^-1 y */
        ut += cholesky ? 0 : n * t.ld;
    }
    while ((j -= s->panel) >= 0) {
        dd_view l = panel_at(s, storage, j);
        int n = DD_MIN(s->panel, s->n - j);
        for (ptrdiff_t v = 0; v < vectors; v++) {
            self->kernels->backward(l.ld, n, l, y + j + v * s->n); /* y = L^-T y */
            if (!cholesky)
                dd_dense_unswap(n, swap + j, y + j + v * s->n); /* y = P^T y */
        }
    }
    for (ptrdiff_t v = 0; v < vectors; v++)
        for (dd_local k = 0; k < s->n; k++)
            x[self->ordering.unknown[k] + v * stride] = y[k + v * s->n];
}

static void solve(const dd_analysis *self, const void *storage, double *const *x, int vectors, ptrdiff_t stride,
                  void *work, bool threaded)
{
    (void)threaded;
    if (vectors == 1) /* compiled without the loops over them */
        substitute(self, storage, *x, 1, 0, work);
    else
        substitute(self, storage, *x, vectors, stride, work);
}

/* Row k of U ends a half-width beyond the lowest row that has been a pivot so far. The panels are read whole. */
static dd_fill fill_of(const dd_analysis *self, const void *storage)
{
    const band_layout *s = &((const band_analysis *)self)->layout;
    bool cholesky = self->symmetry != DD_GENERAL;
    const int *swap = storage;
    dd_fill fill = {0};
    for (dd_local j = 0, lowest = 0; j < s->n; j += s->panel) {
        int n = DD_MIN(s->panel, s->n - j);
        for (dd_local k = j; k < j + n; k++) {
            lowest = cholesky ? k : DD_MAX(lowest, j + swap[k]);
            dd_local below = DD_MIN(s->width, s->n - 1 - k), right = DD_MIN(lowest + s->width, s->n - 1) - k;
            fill.factor_flops += dd_pivot_flops(cholesky, below, right);
            fill.solve_flops += dd_substitution_flops(below, right);
        }
        fill.bytes += dd_trapezoid_bytes(panel_at(s, storage, j).ld, n);
        int height = cholesky ? 0 : swap[s->n + j / s->panel]; /* of U^T */
        fill.bytes += cholesky ? 0 : dd_trapezoid_bytes(height, n) + n * sizeof *swap;
    }
    return fill;
}

/* S = A_GG - A_GI A_II^-1 A_IG, by solving for a few columns at a time. */
static void solve_for_schur(const dd_analysis *a, const void *storage, const double *values, double *schur)
{
    enum { COLUMNS = 16 };
    const dd_sparsity *graph = &a->graph;
    const dd_ordering *o = &a->ordering;
    size_t n = graph->n, g = o->retained;
    double *x = dd_alloc(COLUMNS * n, sizeof *x);
    void *work = dd_alloc(COLUMNS, a->costs.solve_work_bytes);
    dd_start_schur(a, values, schur);
    for (dd_local first = 0; first < o->retained; first += COLUMNS) {
        int columns = DD_MIN(COLUMNS, o->retained - first);
        memset(x, 0, columns * n * sizeof *x);
        for (size_t i = 0; i < n; i++)
            for (dd_global e = graph->start[i]; graph->kept[i] && e < graph->start[i + 1]; e++) {
                dd_local j = o->step[graph->column[e]] - o->n - first;
                if (j >= 0 && j < columns)
                    x[i + j * n] = values[e]; /* X = A_IG */
            }
        solve(a, storage, &x, columns, (ptrdiff_t)n, work, false); /* X = A_II^-1 X */
        for (size_t i = 0; i < g; i++)
            for (dd_global e = graph->start[o->unknown[o->n + i]]; e < graph->start[o->unknown[o->n + i] + 1]; e++)
                for (int j = 0; j < columns && dd_is_kept(o, graph->column[e]); j++)
                    schur[i * g + first + j] -= values[e] * x[graph->column[e] + j * n]; /* S -= A_GI X */
        dd_count_solve(a, fill_of(a, storage), columns);
        dd_count_work(2 * a->retained_entries * columns, 8 * a->retained_entries);
    }
    DD_FREE_ALL(x, work);
}

static void factorise(const dd_analysis *self, void *storage, const double *const *values, double *const *schur,
                      dd_pivots *seen, void *work, bool threaded)
{
    if (threaded && ((const band_analysis *)self)->layout.width >= 384) { /* only then are updates worth sharing */
#pragma omp parallel
#pragma omp single
        eliminate(self, storage, *values, seen, work, true);
    } else {
        eliminate(self, storage, *values, seen, work, false);
    }
    if (schur)
        solve_for_schur(self, storage, *values, *schur);
}

static const dd_backend band_backend = {.pivots = true, .factorise = factorise, .solve = solve, .fill_of = fill_of};

dd_analysis *dd_band_analyse(const dd_analysis *common)
{
    const dd_sparsity *graph = &common->graph;
    dd_ordering ordering = dd_order_band(graph);
    dd_local width = 0;
    for (dd_local j = 0; j < ordering.n; j++)
        for (dd_global e = graph->start[ordering.unknown[j]]; e < graph->start[ordering.unknown[j] + 1]; e++)
            if (dd_is_kept(&ordering, graph->column[e]))
                width = DD_MAX(width, ordering.step[graph->column[e]] - j);
    band_analysis *b;
    DD_NEW(b, 1);
    b->common = *common;
    b->common.ordering = ordering;
    b->common.costs = dd_band_costs(ordering.n, width, common->symmetry != DD_GENERAL);
    b->common.backend = &band_backend;
    b->layout = layout_of(ordering.n, width, common->symmetry != DD_GENERAL);
    return &b->common;
}
