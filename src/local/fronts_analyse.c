/* fronts_analyse.c: the rows of each front, its place in memory, and the threads' schedule. */
#include "base/memory.h"
#include "local/fronts.h"

enum { LEAF = 16 };       /* unknowns that are not worth dissecting */
enum { SUBTREES = 24 };   /* a subtree job holds at most this fraction of the factor, ... */
enum { SMALL_JOB = 30000 }; /* ... unless it has fewer entries than this */

/* A set of steps that gives them back in order, at a cost that depends on its size alone. */
typedef struct {
    uint64_t *bits;
    int *word, words; /* those that are not zero */
} step_set;

static inline void insert(step_set *set, dd_local step)
{
    uint64_t *bits = &set->bits[step >> 6];
    set->word[set->words] = step >> 6;
    set->words += *bits == 0;
    *bits |= (uint64_t)1 << (step & 63);
}

/* Empties the set, and lists its steps from `from` on. */
static dd_local drain(step_set *set, dd_local from, dd_local *list)
{
    for (int k = 1; k < set->words; k++) {
        int word = set->word[k], to = k;
        for (; to > 0 && set->word[to - 1] > word; to--)
            set->word[to] = set->word[to - 1];
        set->word[to] = word;
    }
    dd_local count = 0;
    for (int k = 0; k < set->words; k++) {
        for (uint64_t bits = set->bits[set->word[k]]; bits; bits &= bits - 1) {
            list[count] = 64 * set->word[k] + __builtin_ctzll(bits);
            count += list[count] >= from;
        }
        set->bits[set->word[k]] = 0;
    }
    set->words = 0;
    return count;
}

/* A border is what lies beyond the pivots among their neighbours and the children's borders. Returns their sum. */
static size_t find_borders(dd_fronts *tree)
{
    const dd_graph *graph = &tree->common.graph;
    const dd_ordering *o = &tree->common.ordering;
    step_set set = {0};
    dd_local *row;
    size_t total = 0;
    DD_NEW(set.bits, o->n / 64 + 1);
    DD_NEW_UNSET(set.word, o->n / 64 + 2);
    DD_NEW_UNSET(row, o->n);
    DD_NEW_UNSET(tree->border, 6 * (size_t)o->n);
    DD_NEW_UNSET(tree->in_parent, 6 * (size_t)o->n);
    for (dd_front *f = tree->front; f < tree->front + tree->count; f++) {
        dd_local end = f->first + f->pivots;
        for (dd_local k = f->first; k < end; k++)
            for (dd_global e = graph->start[o->unknown[k]]; e < graph->start[o->unknown[k] + 1]; e++)
                if (o->step[graph->column[e]] >= end)
                    insert(&set, o->step[graph->column[e]]);
        for (int c = 0; c < 2 && f->child[c] >= 0; c++)
            for (dd_local i = 0; i < tree->front[f->child[c]].border; i++)
                insert(&set, tree->border[tree->front[f->child[c]].border_at + i]);
        DD_GROW(tree->border, total + 64 * (size_t)set.words);
        f->border_at = total;
        total += f->border = drain(&set, end, tree->border + total);
        DD_GROW(tree->in_parent, total);

        for (dd_local i = 0; i < f->border; i++)
            row[tree->border[f->border_at + i]] = f->pivots + i;
        for (int c = 0; c < 2 && f->child[c] >= 0; c++) {
            const dd_front *child = &tree->front[f->child[c]];
            for (size_t i = child->border_at; i < child->border_at + child->border; i++)
                tree->in_parent[i] = tree->border[i] < end ? tree->border[i] - f->first : row[tree->border[i]];
        }
    }
    dd_free(set.bits);
    dd_free(set.word);
    dd_free(row);
    return total;
}

/* Of the subtree under a front. */
typedef struct {
    int first, stage;
    size_t stack;
} subtree;

static void list_jobs(dd_fronts *tree, const subtree *under)
{
    tree->stages = under[tree->count - 1].stage + 1;
    DD_NEW(tree->stage, tree->stages + 1);
    for (int stage = 0, jobs = 0; stage < tree->stages; tree->stage[++stage] = jobs)
        for (int k = 0; k < tree->count; k++) {
            int parent = tree->front[k].parent;
            if (under[k].stage != stage || (parent >= 0 && under[parent].stage == 0))
                continue;
            DD_GROW(tree->job, jobs + 1);
            tree->job[jobs++] = (dd_job){stage == 0 ? under[k].first : k, k};
            if (stage == 0)
                tree->job_stack = DD_MAX(tree->job_stack, under[k].stack);
        }
}

static void schedule(dd_fronts *tree)
{
    subtree *under;
    DD_NEW_UNSET(under, tree->count);
    for (int k = 0; k < tree->count; k++) {
        const dd_front *f = &tree->front[k];
        subtree own = {.first = f->child[0] < 0 ? k : under[f->child[0]].first};
        size_t waiting = 0, entries = f->panel_at - tree->front[own.first].panel_at;
        for (int c = 0; c < 2 && f->child[c] >= 0; c++) {
            own.stack = DD_MAX(own.stack, waiting + under[f->child[c]].stack);
            waiting += dd_update_size(&tree->front[f->child[c]]);
            if (entries > DD_MAX(tree->panels / SUBTREES, SMALL_JOB))
                own.stage = DD_MAX(own.stage, under[f->child[c]].stage + 1);
        }
        own.stack = DD_MAX(own.stack, waiting + dd_update_size(f));
        under[k] = own;
    }
    tree->stack = under[tree->count - 1].stack;
    list_jobs(tree, under);
    dd_free(under);
}

static void plant(dd_fronts *tree)
{
    dd_separator *node;
    tree->common.ordering = dd_order_dissection(&tree->common.graph, LEAF, &node, &tree->count);
    DD_NEW(tree->front, tree->count);
    tree->front[tree->count - 1].parent = -1;
    for (int k = tree->count - 1; k >= 0; k--) {
        dd_front *f = &tree->front[k];
        f->first = node[k].first;
        f->pivots = node[k].pivots;
        for (int c = 0; c < 2; c++)
            if ((f->child[c] = node[k].child[c]) >= 0)
                tree->front[f->child[c]] = (dd_front){.parent = k, .side = !f->side};
    }
    dd_free(node);
}

static void release(dd_analysis *self)
{
    dd_fronts *tree = (dd_fronts *)self;
    void *arrays[] = {tree->front, tree->border, tree->in_parent, tree->stage, tree->job};
    for (int k = 0; k < DD_LENGTH(arrays); k++)
        dd_free(arrays[k]);
}

dd_analysis *dd_fronts_analyse(const dd_analysis *common)
{
    dd_fronts *tree;
    DD_NEW(tree, 1);
    tree->common = *common;
    tree->common.factorise = dd_fronts_factorise;
    tree->common.solve = dd_fronts_solve;
    tree->common.release = release;
    plant(tree);
    size_t borders = find_borders(tree), n = tree->common.ordering.n, parts = common->symmetry == DD_GENERAL ? 2 : 1;
    dd_costs costs = {.solver = DD_LOCAL_SPARSE, .batch = 1};
    for (dd_front *f = tree->front; f < tree->front + tree->count; f++) {
        f->panel_at = tree->panels;
        tree->panels += (size_t)f->pivots * (f->pivots + f->border);
        tree->widest = DD_MAX(tree->widest, f->border);
        double p = f->pivots, b = f->border;
        costs.factor_flops += parts * p * (p * p / 3 + p * b + b * b);
        costs.solve_flops += 2 * p * (p + 2 * b);
    }
    schedule(tree);
    costs.factor_bytes = dd_whole_lines(parts * tree->panels * sizeof(double) + (parts - 1) * n * sizeof(int));
    costs.factor_work_bytes = dd_fronts_work_bytes(tree);
    costs.solve_work_bytes = dd_whole_lines((n + borders) * sizeof(double));
    tree->common.costs = costs;
    return &tree->common;
}

dd_local dd_fronts_top_separator(const dd_analysis *fronts)
{
    const dd_fronts *tree = (const dd_fronts *)fronts;
    return tree->count > 1 ? tree->front[tree->count - 1].pivots : 0;
}
