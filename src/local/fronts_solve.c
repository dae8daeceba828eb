/* fronts_solve.c: substitution up the tree and down again. Each front has its own piece of the work space and takes
 * from its children or its parent, so no two threads add to one place. */
#include "base/threads.h"
#include "local/fronts.h"

#include <string.h>

typedef struct {
    const dd_fronts *tree;
    const void *storage;
    double *x, *work;
    dd_dense_mode how;
} front_sweep;

static double *rows_of(const front_sweep *s, const dd_front *f)
{
    return s->work + f->first + f->rows_at;
}

static void ascend(const front_sweep *s, dd_subtree job)
{
    const dd_fronts *tree = s->tree;
    for (int k = job.first; k <= job.last; k++) {
        const dd_front *f = &tree->front[k];
        double *y = rows_of(s, f);
        for (int i = 0; i < f->pivots; i++)
            y[i] = s->x[tree->common.ordering.unknown[f->first + i]];
        memset(y + f->pivots, 0, f->update_rows * sizeof *y);
        for (int c = 0; c < 2 && f->child[c] >= 0; c++) {
            const dd_front *child = &tree->front[f->child[c]];
            const double *update = rows_of(s, child) + child->pivots;
            for (int i = 0; i < child->update_rows; i++)
                y[tree->in_parent[child->rows_at + i]] += update[i];
        }
        dd_view t = dd_front_panel(tree, f, s->storage, tree->common.symmetry == DD_GENERAL);
        dd_dense_forward(s->how, t.ld, f->pivots, t, y);
    }
}

static void descend(const front_sweep *s, dd_subtree job)
{
    const dd_fronts *tree = s->tree;
    for (int k = job.last; k >= job.first; k--) {
        const dd_front *f = &tree->front[k];
        double *y = rows_of(s, f);
        const double *known = f->parent < 0 ? y : rows_of(s, &tree->front[f->parent]);
        for (int i = 0; i < f->update_rows; i++)
            y[f->pivots + i] = known[tree->in_parent[f->rows_at + i]];
        dd_view l = dd_front_panel(tree, f, s->storage, 0);
        dd_dense_backward(s->how, l.ld, f->pivots, l, y);
        if (tree->common.symmetry == DD_GENERAL)
            dd_dense_unswap(f->pivots, dd_front_swaps(tree, f, s->storage), y);
        for (int i = 0; i < f->pivots; i++)
            s->x[tree->common.ordering.unknown[f->first + i]] = y[i];
    }
}

static void run_stages(front_sweep s)
{
    const dd_fronts *tree = s.tree;
    for (int turn = 0; turn < 2 * tree->stages; turn++) {
        int stage = DD_MIN(turn, 2 * tree->stages - 1 - turn);
        s.how.tasks = tree->stage[stage + 1] - tree->stage[stage] < dd_threads();
#pragma omp for schedule(dynamic)
        for (int j = tree->stage[stage]; j < tree->stage[stage + 1]; j++)
            (turn == stage ? ascend : descend)(&s, tree->job[j]);
    }
}

void dd_fronts_solve(const dd_analysis *self, const void *storage, double *const *x, void *work, bool threaded)
{
    front_sweep s = {(const dd_fronts *)self, storage, *x, work, {self->kernels, false}};
    if (threaded && dd_threads() > 1 && s.tree->stages > 1) {
#pragma omp parallel
        run_stages(s);
    } else {
        ascend(&s, (dd_subtree){.last = s.tree->count - 1});
        descend(&s, (dd_subtree){.last = s.tree->count - 1});
    }
}
