/* fronts_analyse.c: the rows of each front, its place in memory, and the threads' schedule. */
#include "base/memory.h"
#include "base/threads.h"
#include "local/fronts.h"

enum { LEAF = 16 };         /* unknowns that are not worth dissecting */
enum { SMALL_JOB = 30000 }; /* entries of L that are not worth a job */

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

/* The update rows are the later steps among the pivots' neighbours and the children's rows. Returns their total. */
static size_t find_update_rows(dd_fronts *tree)
{
    const dd_sparsity *graph = &tree->common.graph;
    const dd_ordering *o = &tree->common.ordering;
    step_set set = {0};
    dd_local *row;
    size_t total = 0;
    DD_NEW(set.bits, o->n / 64 + 1);
    DD_NEW_UNSET(set.word, o->n / 64 + 2);
    DD_NEW_UNSET(row, o->n);
    DD_NEW_UNSET(tree->update_row, 6 * (size_t)o->n);
    DD_NEW_UNSET(tree->in_parent, 6 * (size_t)o->n);
    for (dd_front *f = tree->front; f < tree->front + tree->count; f++) {
        dd_local end = f->first + f->pivots;
        for (dd_local k = f->first; k < end; k++)
            for (dd_global e = graph->start[o->unknown[k]]; e < graph->start[o->unknown[k] + 1]; e++)
                if (o->step[graph->column[e]] >= end)
                    insert(&set, o->step[graph->column[e]]);
        for (int c = 0; c < 2 && f->child[c] >= 0; c++)
            for (dd_local i = 0; i < tree->front[f->child[c]].update_rows; i++)
                insert(&set, tree->update_row[tree->front[f->child[c]].rows_at + i]);
        DD_GROW(tree->update_row, total + 64 * (size_t)set.words);
        f->rows_at = total;
        total += f->update_rows = drain(&set, end, tree->update_row + total);
        DD_GROW(tree->in_parent, total);

        for (dd_local i = 0; i < f->update_rows; i++)
            row[tree->update_row[f->rows_at + i]] = f->pivots + i;
        for (int c = 0; c < 2 && f->child[c] >= 0; c++) {
            const dd_front *child = &tree->front[f->child[c]];
            for (size_t i = child->rows_at; i < child->rows_at + child->update_rows; i++)
                tree->in_parent[i] =
                    tree->update_row[i] < end ? tree->update_row[i] - f->first : row[tree->update_row[i]];
        }
    }
    dd_free(set.bits);
    dd_free(set.word);
    dd_free(row);
    return total;
}

/* Of the subtree under a front: its first front, and the most doubles that its updates take at one time. */
typedef struct {
    int first;
    size_t stack;
} subtree_size;

static subtree_size *measure_subtrees(const dd_fronts *tree)
{
    subtree_size *under;
    DD_NEW_UNSET(under, tree->count);
    for (int k = 0; k < tree->count; k++) {
        const dd_front *f = &tree->front[k];
        size_t waiting = 0, most = 0;
        for (int c = 0; c < 2 && f->child[c] >= 0; c++) {
            most = DD_MAX(most, waiting + under[f->child[c]].stack);
            waiting += dd_update_size(&tree->front[f->child[c]]);
        }
        under[k] =
            (subtree_size){f->child[0] < 0 ? k : under[f->child[0]].first, DD_MAX(most, waiting + dd_update_size(f))};
    }
    return under;
}

/* Cuts the tree at the depth that gives each thread a few subtrees. */
static void schedule(dd_fronts *tree)
{
    subtree_size *under = measure_subtrees(tree);
    int deepest = 0, jobs = 0;
    tree->stack = under[tree->count - 1].stack;
    tree->threads = dd_threads();
    while (1 << deepest < 4 * (tree->threads - 1) && tree->panels >> deepest > 2 * SMALL_JOB)
        deepest++;
    tree->stages = deepest + 1;
    DD_NEW(tree->stage, tree->stages + 1);
    DD_NEW(tree->job, 2 << deepest);
    size_t before = 0;
    for (int stage = 0; stage < tree->stages; tree->stage[++stage] = jobs) {
        size_t updates = 0;
        for (int k = 0; k < tree->count; k++)
            if (tree->front[k].depth == deepest - stage) {
                tree->job[jobs++] = (dd_subtree){stage == 0 ? under[k].first : k, k, updates};
                updates += dd_update_size(&tree->front[k]);
                tree->job_stack = DD_MAX(tree->job_stack, stage == 0 ? under[k].stack : 0);
            }
        if (stage == 0) {
            tree->job_stack_at = deepest % 2 ? 0 : updates;
            before = tree->threads * tree->job_stack;
        }
        tree->shared_stack = DD_MAX(tree->shared_stack, before + updates);
        before = updates;
    }
    dd_free(under);
}

static void build_tree(dd_fronts *tree)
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
                tree->front[f->child[c]] = (dd_front){.parent = k, .depth = f->depth + 1};
    }
    dd_free(node);
}

static void release(dd_analysis *self)
{
    dd_fronts *tree = (dd_fronts *)self;
    void *arrays[] = {tree->front, tree->update_row, tree->in_parent, tree->stage, tree->job};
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
    build_tree(tree);
    size_t rows = find_update_rows(tree), n = tree->common.ordering.n, parts = common->symmetry == DD_GENERAL ? 2 : 1;
    dd_costs costs = {.solver = DD_LOCAL_SPARSE, .batch = 1};
    for (dd_front *f = tree->front; f < tree->front + tree->count; f++) {
        f->panel_at = tree->panels;
        tree->panels += (size_t)f->pivots * (f->pivots + f->update_rows);
        tree->widest = DD_MAX(tree->widest, f->update_rows);
        double p = f->pivots, b = f->update_rows;
        costs.factor_flops += parts * p * (p * p / 3 + p * b + b * b);
        costs.solve_flops += 2 * p * (p + 2 * b);
        for (dd_local below = f->update_rows; below < f->update_rows + f->pivots; below++)
            dd_fill_add_pivot(&tree->common.fill, parts == 1, below, below);
        tree->common.fill.bytes += parts * dd_trapezoid_bytes(p + b, p) + (parts - 1) * p * sizeof(int);
    }
    schedule(tree);
    costs.factor_bytes = dd_whole_lines(parts * tree->panels * sizeof(double) + (parts - 1) * n * sizeof(int));
    costs.factor_work_bytes = dd_fronts_work_bytes(tree);
    costs.solve_work_bytes = dd_whole_lines((n + rows) * sizeof(double));
    tree->common.costs = costs;
    return &tree->common;
}

dd_local dd_fronts_top_separator(const dd_analysis *fronts)
{
    const dd_fronts *tree = (const dd_fronts *)fronts;
    return tree->count > 1 ? tree->front[tree->count - 1].pivots : 0;
}
