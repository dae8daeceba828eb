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
    set->words += *bits == 0; /* the word counts only if it is new */
    *bits |= (uint64_t)1 << (step & 63);
}

/* Empties the set, and lists its steps from `from` on. */
static dd_local drain(step_set *set, dd_local from, dd_local *list)
{
    for (int k = 1; k < set->words; k++) { /* insertion sort */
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
    size_t total = 0, steps = o->n + o->retained;
    DD_NEW(set.bits, steps / 64 + 1);
    DD_NEW_UNSET(set.word, steps / 64 + 2);
    DD_NEW_UNSET(row, steps);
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
        f->kept_rows = f->update_rows = drain(&set, end, tree->update_row + total);
        while (f->kept_rows > 0 && tree->update_row[total + f->kept_rows - 1] >= o->n)
            f->kept_rows--;
        total += f->update_rows;
        DD_GROW(tree->in_parent, total);

        for (dd_local i = 0; i < f->update_rows; i++)
            row[tree->update_row[f->rows_at + i]] = f->pivots + i;
        for (int c = 0; c < 2 && f->child[c] >= 0; c++) {
            dd_front *child = &tree->front[f->child[c]];
            for (size_t i = child->rows_at; i < child->rows_at + child->update_rows; i++) {
                dd_local step = tree->update_row[i];
                tree->in_parent[i] = step < end ? step - f->first : row[step];
                child->pivot_rows += step < end;
            }
        }
    }
    DD_FREE_ALL(set.bits, set.word, row);
    return total;
}

/* The update of the first child waits while the second is worked on, and both while their parent is. */
static void measure_subtrees(dd_fronts *tree)
{
    for (int k = 0; k < tree->count; k++) {
        dd_front *f = &tree->front[k];
        size_t waiting = 0;
        for (int c = 0; c < 2 && f->child[c] >= 0; c++) {
            f->stack = DD_MAX(f->stack, waiting + tree->front[f->child[c]].stack);
            waiting += dd_update_size(&tree->front[f->child[c]]);
        }
        f->stack = DD_MAX(f->stack, waiting + dd_update_size(f));
        f->subtree = f->child[0] < 0 ? k : tree->front[f->child[0]].subtree;
    }
}

/* Cuts the tree at the depth that gives each thread a few subtrees. */
static void schedule(dd_fronts *tree)
{
    int deepest = 0, jobs = 0;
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
                tree->job[jobs++] = (dd_subtree){stage == 0 ? tree->front[k].subtree : k, k, updates};
                updates += dd_update_size(&tree->front[k]);
                tree->job_stack = DD_MAX(tree->job_stack, stage == 0 ? tree->front[k].stack : 0);
            }
        if (stage == 0) {
            tree->job_stack_at = deepest % 2 ? 0 : updates;
            before = tree->threads * tree->job_stack;
        }
        tree->shared_stack = DD_MAX(tree->shared_stack, before + updates);
        before = updates;
    }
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
    DD_FREE_ALL(tree->front, tree->update_row, tree->in_parent, tree->stage, tree->job);
}

static const dd_backend fronts_backend = {
    .pivots = true, .factorise = dd_fronts_factorise, .solve = dd_fronts_solve, .release = release};

dd_analysis *dd_fronts_analyse(const dd_analysis *common)
{
    dd_fronts *tree;
    DD_NEW(tree, 1);
    tree->common = *common;
    tree->common.backend = &fronts_backend;
    build_tree(tree);
    size_t rows = find_update_rows(tree), n = tree->common.ordering.n, parts = common->symmetry == DD_GENERAL ? 2 : 1;
    dd_costs costs = {.solver = DD_LOCAL_SPARSE, .batch = 1};
    for (dd_front *f = tree->front; f < tree->front + tree->count; f++) {
        f->panel_at = tree->panels;
        tree->panels += (size_t)f->pivots * (f->pivots + f->update_rows);
        tree->widest = DD_MAX(tree->widest, f->update_rows);
        double p = f->pivots, b = f->update_rows, kept = f->kept_rows;
        costs.factor_flops += parts * p * (p * p / 3 + p * b + b * b);
        costs.solve_flops += 2 * p * (p + 2 * kept);
        for (dd_local k = 0; k < f->pivots; k++) { /* the pivot that has k others after it */
            tree->common.fill.factor_flops += dd_pivot_flops(parts == 1, k + b, k + b);
            tree->common.fill.solve_flops += dd_substitution_flops(k + kept, k + kept);
        }
        tree->common.fill.bytes += parts * dd_trapezoid_bytes(p + kept, p) + (parts - 1) * p * sizeof(int);
    }
    measure_subtrees(tree);
    schedule(tree);
    tree->common.top_separator = tree->count > 1 ? tree->front[tree->count - 1].pivots : 0;
    costs.factor_bytes = dd_whole_lines(parts * tree->panels * sizeof(double) + (parts - 1) * n * sizeof(int));
    costs.factor_work_bytes = dd_fronts_work_bytes(tree);
    costs.solve_work_bytes = dd_whole_lines((n + rows) * sizeof(double));
    tree->common.costs = costs;
    return &tree->common;
}
