/* lanes.c: the analysis of a small matrix for the lane kernels: the exact pattern of its factor, cut into supernodes.
 */
#include "local/lanes.h"
#include "base/memory.h"
#include "base/simd.h"
#include "local/backend.h"

#include <string.h>

/* Beyond these a batch outgrows the caches, and the fronts are large enough to fill vectors by themselves. */
enum { MOST_UNKNOWNS = 5000, MOST_ENTRIES = 160000 };

typedef struct {
    dd_analysis common;
    dd_lane_layout supernodes;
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
static pattern pattern_of(const dd_sparsity *graph, const dd_ordering *o)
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

/* Cuts each run of nested columns into supernodes of nearly equal width, and lists their rows. */
static void cut_strips(dd_lane_layout *s, const pattern *p)
{
    DD_NEW_UNSET(s->supernode, s->n);
    DD_NEW_UNSET(s->row, p->entries);
    for (int j = 0, end = 0; j < s->n;) {
        if (j == end)
            do
                end++;
            while (end < s->n && p->count[end - 1] == p->count[end] + 1 && next_row(p, end - 1, end - 1) == end);
        int pieces = (end - j + DD_SUPERNODE - 1) / DD_SUPERNODE, width = (end - j + pieces - 1) / pieces;
        j += width;
        s->supernode[s->supernodes++] = (dd_supernode){width, p->count[j - 1]};
        s->tallest = DD_MAX(s->tallest, p->count[j - 1]);
        for (int i = next_row(p, j - 1, j - 1); i >= 0; i = next_row(p, j - 1, i))
            s->row[s->rows++] = i;
    }
}

/* Deals the columns to the streams in the order in which a solve reads them, each to the shortest. */
static void deal_columns(dd_lane_layout *s, const int *count)
{
    int length[DD_STREAMS] = {0}, start[DD_STREAMS], *stream, columns = s->cholesky ? s->n : 2 * s->n;
    DD_NEW_UNSET(stream, 2 * s->n);
    s->diagonal[1] = DD_NEW_UNSET(s->diagonal[0], 2 * s->n) + s->n;
    for (int turn = 0; turn < columns; turn++) {
        int part = turn / s->n, j = part ? 2 * s->n - 1 - turn : turn, shortest = 0;
        for (int k = 1; k < DD_STREAMS; k++)
            shortest = length[k] < length[shortest] ? k : shortest;
        stream[part * s->n + j] = shortest;
        s->diagonal[part][j] = length[shortest] - part;
        length[shortest] += count[j] + 1 - part;
    }
    for (int k = 0; k < DD_STREAMS; s->length += length[k++])
        start[k] = s->length;
    for (int k = 0; k < columns; k++)
        s->diagonal[k / s->n][k % s->n] += start[stream[k]];
    dd_free(stream);
}

/* The supernode of a column. */
typedef struct {
    int first;
    dd_supernode supernode;
    const int *row;
} home;

static home *homes_of(const dd_lane_layout *s)
{
    home *homes, h = {.row = s->row};
    DD_NEW_UNSET(homes, s->n);
    for (int k = 0; k < s->supernodes; k++, h.first += h.supernode.width, h.row += h.supernode.rows) {
        h.supernode = s->supernode[k];
        for (int j = 0; j < h.supernode.width; j++)
            homes[h.first + j] = h;
    }
    return homes;
}

/* The number of row i within a supernode. The search goes on from row *below of those under the triangle. */
static int find_row(const home *h, int i, int *below)
{
    if (i < h->first + h->supernode.width)
        return i - h->first;
    while (h->row[*below] < i)
        ++*below;
    return h->supernode.width + *below;
}

/* The columns of an update that go to the same supernode share one list of targets. Returns the length of all lists,
 * and writes them once there is room. */
static int aim_updates(dd_lane_layout *s, const home *homes)
{
    int targets = 0;
    for (int k = 0, first = 0; k < s->supernodes; first += s->supernode[k++].rows) {
        const int *row = s->row + first, rows = s->supernode[k].rows;
        for (int j = 0, rows_at = 0; j < rows; j++) {
            home h = homes[row[j]];
            if (j == 0 || row[j - 1] < h.first) {
                rows_at = targets - j;
                targets += rows - j;
                for (int i = j, below = 0; i < rows && s->target; i++)
                    s->target[rows_at + i] = find_row(&h, row[i], &below);
            }
            s->scatter[first + j] = (dd_scatter){rows_at, row[j] - h.first};
        }
    }
    return targets;
}

/* Where entry (i, j), i >= j, of L or of U^T is in the factor. */
static int find_entry(const dd_lane_layout *s, const home *homes, int part, int i, int j)
{
    const home *h = &homes[j];
    int below = 0;
    for (int left = h->supernode.rows; left > 1; left -= left / 2)
        below += h->row[below + left / 2] <= i ? left / 2 : 0;
    return s->diagonal[part][j] + find_row(h, i, &below) - (j - h->first);
}

/* Adds an entry to the last move, if it lies within that move's lanes and at most `gap` entries on; else to a new one.
 */
static void add_move(dd_moves *moves, int from, int to, int lanes, int gap, int spare)
{
    dd_move *last = moves->count > 0 ? &moves->move[moves->count - 1] : NULL;
    if (!last || from >= last->from + DD_MIN(lanes, last->count + gap + 1)) {
        last = &moves->move[moves->count++];
        last->from = from;
        for (int k = 0; k < DD_LANES; k++)
            last->to[k] = spare;
    }
    last->count = from - last->from + 1;
    last->to[last->count - 1] = to;
}

static void list_moves(dd_lane_layout *s, const dd_sparsity *graph, const dd_local *step, const home *homes, int lanes)
{
    DD_NEW_UNSET(s->unknowns.move, s->n);
    DD_NEW_UNSET(s->entries.move, graph->start[graph->n] / lanes + 1);
    for (int unknown = 0; unknown < graph->n; unknown++) {
        int i = step[unknown];
        if (i < 0)
            continue;
        add_move(&s->unknowns, unknown, i, lanes, 0, s->n);
        for (int e = graph->start[unknown]; e < graph->start[unknown + 1]; e++) {
            int j = step[graph->column[e]];
            if (j >= 0 && (j <= i || !s->cholesky))
                add_move(&s->entries, e, find_entry(s, homes, j > i, DD_MAX(i, j), DD_MIN(i, j)), lanes, lanes,
                         s->length);
        }
    }
}

/* An empty lane repeats the work of a full one. */
static void factorise(const dd_analysis *self, void *storage, const double *const *values, dd_pivots *seen, void *work,
                      bool threaded)
{
    (void)threaded;
    const double *filled[DD_LANES];
    for (int m = 0; m < self->costs.batch; m++)
        filled[m] = values[m] ? values[m] : values[0];
    self->lane_kernels->factorise_lanes(&((const lanes *)self)->supernodes, storage, filled, seen, work);
}

/* An empty lane solves for zeros in the work space. */
static void solve(const dd_analysis *self, const void *storage, double *const *x, void *work, bool threaded)
{
    (void)threaded;
    double *filled[DD_LANES], *idle = (double *)work + (self->ordering.n + 1) * self->costs.batch;
    bool cleared = false;
    for (int m = 0; m < self->costs.batch; m++) {
        filled[m] = x[m] ? x[m] : idle;
        if (!x[m] && !cleared)
            cleared = memset(idle, 0, self->graph.n * sizeof *idle);
    }
    self->lane_kernels->solve_lanes(&((const lanes *)self)->supernodes, storage, filled, work);
}

static void release(dd_analysis *self)
{
    dd_lane_layout *s = &((lanes *)self)->supernodes;
    DD_FREE_ALL(s->diagonal[0], s->supernode, s->row, s->scatter, s->target, s->entries.move, s->unknowns.move);
}

static dd_analysis *lay_out(const dd_analysis *common, dd_ordering ordering, const pattern *p)
{
    lanes *l;
    DD_NEW(l, 1);
    dd_lane_layout *s = &l->supernodes;
    *s = (dd_lane_layout){.cholesky = common->symmetry != DD_GENERAL, .n = ordering.n};
    cut_strips(s, p);
    deal_columns(s, p->count);
    home *homes = homes_of(s);
    DD_NEW_UNSET(s->scatter, s->rows);
    DD_NEW_UNSET(s->target, aim_updates(s, homes));
    aim_updates(s, homes);
    list_moves(s, &common->graph, ordering.step, homes, common->lane_kernels->lanes);
    dd_free(homes);

    size_t vector = common->lane_kernels->lanes * sizeof(double);
    l->common = *common;
    l->common.ordering = ordering;
    l->common.factorise = factorise;
    l->common.solve = solve;
    l->common.release = release;
    l->common.fill.bytes = (double)(s->length * vector);
    for (int j = 0; j < s->n; j++)
        dd_fill_add_pivot(&l->common.fill, s->cholesky, p->count[j], p->count[j]);
    l->common.costs =
        (dd_costs){.solver = DD_LOCAL_SPARSE,
                   .batch = common->lane_kernels->lanes,
                   .factor_bytes = dd_whole_lines((s->length + 1) * vector),
                   .factor_work_bytes = dd_whole_lines(2 * DD_SUPERNODE * (DD_SUPERNODE + s->tallest) * vector),
                   .solve_work_bytes = dd_whole_lines((s->n + 1) * vector + common->graph.n * sizeof(double)),
                   .factor_flops = l->common.fill.factor_flops,
                   .solve_flops = l->common.fill.solve_flops};
    return &l->common;
}

dd_analysis *dd_lanes_analyse(const dd_analysis *common, const dd_kernels *kernels)
{
    dd_analysis in_lanes = *common;
    in_lanes.lane_kernels = kernels;
    const dd_sparsity *graph = &common->graph;
    dd_local kept = 0;
    for (dd_local i = 0; i < graph->n; i++)
        kept += graph->kept[i];
    if (kept == 0 || kept > MOST_UNKNOWNS || graph->start[graph->n] > 4 * MOST_ENTRIES)
        return NULL;
    dd_separator *tree;
    int nodes;
    dd_ordering ordering = dd_order_dissection(graph, 1, &tree, &nodes);
    pattern p = pattern_of(graph, &ordering);
    dd_analysis *analysis = p.entries <= MOST_ENTRIES ? lay_out(&in_lanes, ordering, &p) : NULL;
    if (!analysis)
        dd_ordering_free(&ordering);
    dd_free(tree);
    dd_free(p.bits);
    dd_free(p.count);
    return analysis;
}
