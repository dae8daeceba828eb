/* lanes.c: the analysis of a small matrix for the lane kernels: the exact pattern of its factor, cut into strips. */
#include "base/memory.h"
#include "base/simd.h"
#include "local/route.h"
#include "local/strips.h"

#include <string.h>

/* Beyond these a batch outgrows the caches, and the fronts are large enough to fill vectors by themselves. */
enum { MOST_UNKNOWNS = 5000, MOST_ENTRIES = 160000 };

typedef struct {
    dd_analysis common;
    dd_strips strips;
} lanes;

/* The rows of each column of L below the diagonal, as sets of bits. */
typedef struct {
    int words, entries;
    uint64_t *bits;
    int *count;
} pattern;

static uint64_t *column_of(const pattern *p, int j)
{
    return p->bits + (size_t)j * p->words;
}

/* The first row of column j after row i, or -1. */
static int next_row(const pattern *p, int j, int i)
{
    const uint64_t *column = column_of(p, j);
    uint64_t wanted = ~(uint64_t)1 << i % 64;
    for (int w = i / 64; w < p->words; w++, wanted = ~(uint64_t)0)
        if (column[w] & wanted)
            return 64 * w + __builtin_ctzll(column[w] & wanted);
    return -1;
}

/* A column hands its rows on to the first of them, its parent in the elimination tree. */
static pattern pattern_of(const dd_graph *graph, const dd_ordering *o)
{
    pattern p = {.words = o->n / 64 + 1};
    DD_NEW(p.bits, (size_t)o->n * p.words);
    DD_NEW(p.count, o->n);
    for (int j = 0; j < o->n; j++) {
        uint64_t *column = column_of(&p, j);
        for (dd_global e = graph->start[o->unknown[j]]; e < graph->start[o->unknown[j] + 1]; e++) {
            int i = o->step[graph->column[e]];
            if (i > j)
                column[i / 64] |= (uint64_t)1 << i % 64;
        }
        column[j / 64] &= ~((uint64_t)1 << j % 64);
        int parent = next_row(&p, j, j);
        for (int w = j / 64; w < p.words && parent >= 0; w++) {
            column_of(&p, parent)[w] |= column[w];
            p.count[j] += column[w] ? __builtin_popcountll(column[w]) : 0;
        }
        p.entries += p.count[j];
    }
    return p;
}

/* Cuts each run of nested columns into strips of nearly equal width, and lists their rows. */
static void cut_strips(dd_strips *s, const pattern *p)
{
    DD_NEW_UNSET(s->strip, s->n);
    DD_NEW_UNSET(s->row, 0);
    for (int j = 0, end = 0; j < s->n;) {
        if (j == end)
            do
                end++;
            while (end < s->n && p->count[end - 1] == p->count[end] + 1 && next_row(p, end - 1, end - 1) == end);
        int pieces = (end - j + DD_STRIP_WIDTH - 1) / DD_STRIP_WIDTH, width = (end - j + pieces - 1) / pieces;
        j += width;
        s->strip[s->strips++] = (dd_strip){width, p->count[j - 1]};
        DD_GROW(s->row, s->rows + p->count[j - 1]);
        for (int i = next_row(p, j - 1, j - 1); i >= 0; i = next_row(p, j - 1, i))
            s->row[s->rows++] = i;
    }
}

/* Of a column of L: the first column, first entry and rows of its strip. */
typedef struct {
    int first, entry;
    dd_strip strip;
    const int *row;
} home;

static home *homes_of(const dd_strips *s)
{
    home *homes, h = {.row = s->row};
    DD_NEW_UNSET(homes, s->n);
    for (int k = 0; k < s->strips; k++) {
        h.strip = s->strip[k];
        for (int j = 0; j < h.strip.width; j++)
            homes[h.first + j] = h;
        h.first += h.strip.width;
        h.entry += dd_strip_row(h.strip.width, h.strip.width + h.strip.rows);
        h.row += h.strip.rows;
    }
    return homes;
}

/* Where row i starts in a strip. The search goes on from row *below of those under the triangle. */
static int find_row(const home *h, int i, int *below)
{
    if (i < h->first + h->strip.width)
        return h->entry + dd_strip_row(h->strip.width, i - h->first);
    while (h->row[*below] < i)
        ++*below;
    return h->entry + dd_strip_row(h->strip.width, h->strip.width + *below);
}

/* The columns of an update that go to the same strip share one list of targets. */
static void aim_updates(dd_strips *s, const home *homes)
{
    DD_NEW_UNSET(s->aim, s->rows);
    DD_NEW_UNSET(s->target, 0);
    for (int k = 0, first = 0, targets = 0; k < s->strips; first += s->strip[k++].rows) {
        const int *row = s->row + first, rows = s->strip[k].rows;
        for (int j = 0, rows_at = 0; j < rows; j++) {
            const home *h = &homes[row[j]];
            if (j == 0 || row[j - 1] < h->first) {
                rows_at = targets - j;
                DD_GROW(s->target, targets + rows - j);
                for (int i = j, below = 0; i < rows; i++)
                    s->target[targets++] = find_row(h, row[i], &below);
            }
            s->aim[first + j] = (dd_aim){rows_at, row[j] - h->first};
        }
    }
}

/* Where entry (i, j) of L is in the factor, counted from the first strip. */
static int find_entry(const home *homes, const pattern *p, int i, int j)
{
    const home *h = &homes[j];
    int below = 0;
    for (int stride = 1 << (31 - __builtin_clz(p->count[j])); stride > 0; stride /= 2)
        below += below + stride < h->strip.rows && h->row[below + stride] <= i ? stride : 0;
    return find_row(h, i, &below) + j - h->first;
}

static void list_moves(dd_strips *s, const dd_graph *graph, const dd_local *step, const home *homes, const pattern *p)
{
    DD_NEW_UNSET(s->unknown, s->n);
    DD_NEW_UNSET(s->move, 0);
    for (int unknown = 0, kept = 0; unknown < graph->n; unknown++) {
        int i = step[unknown];
        if (i < 0)
            continue;
        s->unknown[kept++] = (dd_move){unknown, i};
        DD_GROW(s->move, s->moves + graph->start[unknown + 1] - graph->start[unknown]);
        for (int e = graph->start[unknown]; e < graph->start[unknown + 1]; e++) {
            int j = step[graph->column[e]];
            if (j >= 0 && j <= i)
                s->move[s->moves++] = (dd_move){e, j == i ? i : s->n + find_entry(homes, p, i, j)};
            else if (j > i && !s->cholesky)
                s->move[s->moves++] = (dd_move){e, dd_strips_length(s) - 1 - find_entry(homes, p, j, i)};
        }
    }
}

/* An empty lane repeats the work of a full one. */
static void factorise(const dd_analysis *self, void *storage, const double *const *values, dd_pivots *seen, void *work,
                      bool threaded)
{
    (void)work, (void)threaded;
    const double *filled[DD_LANES];
    for (int m = 0; m < self->costs.batch; m++)
        filled[m] = values[m] ? values[m] : values[0];
    self->kernels->factorise_lanes(&((const lanes *)self)->strips, storage, filled, seen);
}

/* An empty lane solves for zeros in the work space. */
static void solve(const dd_analysis *self, const void *storage, double *const *x, void *work, bool threaded)
{
    (void)threaded;
    double *filled[DD_LANES], *idle = (double *)work + self->ordering.n * self->costs.batch;
    bool cleared = false;
    for (int m = 0; m < self->costs.batch; m++) {
        filled[m] = x[m] ? x[m] : idle;
        if (!x[m] && !cleared)
            cleared = memset(idle, 0, self->graph.n * sizeof *idle);
    }
    self->kernels->solve_lanes(&((const lanes *)self)->strips, storage, filled, work);
}

static void release(dd_analysis *self)
{
    dd_strips *s = &((lanes *)self)->strips;
    void *arrays[] = {s->strip, s->row, s->aim, s->target, s->move, s->unknown};
    for (int k = 0; k < DD_LENGTH(arrays); k++)
        dd_free(arrays[k]);
}

static dd_analysis *lay_out(const dd_analysis *common, dd_ordering ordering, const pattern *p)
{
    lanes *l;
    DD_NEW(l, 1);
    dd_strips *s = &l->strips;
    *s = (dd_strips){.cholesky = common->symmetry != DD_GENERAL, .n = ordering.n, .entries = p->entries};
    cut_strips(s, p);
    home *homes = homes_of(s);
    aim_updates(s, homes);
    list_moves(s, &common->graph, ordering.step, homes, p);
    dd_free(homes);

    size_t vector = common->kernels->lanes * sizeof(double);
    l->common = *common;
    l->common.ordering = ordering;
    l->common.factorise = factorise;
    l->common.solve = solve;
    l->common.release = release;
    l->common.costs = (dd_costs){.solver = DD_LOCAL_SPARSE,
                                 .batch = common->kernels->lanes,
                                 .factor_bytes = dd_whole_lines(dd_strips_length(s) * vector),
                                 .solve_work_bytes = dd_whole_lines(s->n * vector + common->graph.n * sizeof(double)),
                                 .solve_flops = 4.0 * s->entries + s->n};
    for (int j = 0; j < s->n; j++)
        l->common.costs.factor_flops += (s->cholesky ? 1.0 : 2.0) * p->count[j] * (p->count[j] + 1);
    return &l->common;
}

dd_analysis *dd_lanes_analyse(const dd_analysis *common)
{
    const dd_graph *graph = &common->graph;
    dd_local kept = 0;
    for (dd_local i = 0; i < graph->n; i++)
        kept += graph->kept[i];
    if (kept == 0 || kept > MOST_UNKNOWNS || graph->start[graph->n] > 4 * MOST_ENTRIES)
        return NULL;
    dd_separator *tree;
    int nodes;
    dd_ordering ordering = dd_order_dissection(graph, 1, &tree, &nodes);
    pattern p = pattern_of(graph, &ordering);
    dd_analysis *analysis = p.entries <= MOST_ENTRIES ? lay_out(common, ordering, &p) : NULL;
    if (!analysis)
        dd_ordering_free(&ordering);
    dd_free(tree);
    dd_free(p.bits);
    dd_free(p.count);
    return analysis;
}
