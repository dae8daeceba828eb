/* fronts_solve.c: substitution up the tree and down again. Each front has its own part of the work space and takes
 * from its children or its parent, so no two threads add to one place. */
#include "base/threads.h"
#include "local/fronts.h"

typedef struct {
    const dd_fronts *tree;
    const void *storage;
    double *x, *work;
    int vectors;
    ptrdiff_t stride, work_stride; /* from one vector to the next */
    dd_dense_mode how;
} front_sweep;

static double *rows_of(double *work, const dd_front *f)
{
    return work + f->first + f->rows_at;
}

/* y = U^-T x, or L^-1 x. Each front serves all vectors while it is in cache. */
static void ascend(const front_sweep *s, dd_subtree job)
{
    const dd_fronts *tree = s->tree;
    for (const dd_front *f = tree->front + job.first; f <= tree->front + job.last; f++)
        for (int v = 0; v < s->vectors; v++) {
            double *x = s->x + v * s->stride, *work = s->work + v * s->work_stride, *y = rows_of(work, f);
            for (int i = 0; i < f->pivots; i++)
                y[i] = x[tree->common.ordering.unknown[f->first + i]];
            memset(y + f->pivots, 0, f->kept_rows * sizeof *y);
            for (int c = 0; c < 2 && f->child[c] >= 0; c++) {
                const dd_front *child = &tree->front[f->child[c]];
                const double *update = rows_of(work, child) + child->pivots;
                for (int i = 0; i < child->kept_rows; i++)
                    y[tree->in_parent[child->rows_at + i]] += update[i];
            }
            dd_view t = dd_front_panel(tree, f, s->storage, tree->common.symmetry == DD_GENERAL);
            dd_dense_forward(s->how, f->pivots + f->kept_rows, f->pivots, t, y);
        }
}

/* x = P^T L^-T y. */
static void descend(const front_sweep *s, dd_subtree job)
{
    const dd_fronts *tree = s->tree;
    for (int k = job.last; k >= job.first; k--)
        for (int v = 0; v < s->vectors; v++) {
            const dd_front *f = &tree->front[k];
            double *x = s->x + v * s->stride, *work = s->work + v * s->work_stride, *y = rows_of(work, f);
            const double *known = f->parent < 0 ? y : rows_of(work, &tree->front[f->parent]);
            for (int i = 0; i < f->kept_rows; i++)
                y[f->pivots + i] = known[tree->in_parent[f->rows_at + i]];
            dd_dense_backward(s->how, f->pivots + f->kept_rows, f->pivots, dd_front_panel(tree, f, s->storage, 0), y);
            if (tree->common.symmetry == DD_GENERAL)
                dd_dense_unswap(f->pivots, dd_front_swaps(tree, f, s->storage), y);
            for (int i = 0; i < f->pivots; i++)
                x[tree->common.ordering.unknown[f->first + i]] = y[i];
        }
}

/* Through the stages and back again. */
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

void dd_fronts_solve(const dd_analysis *self, const void *storage, double *const *x, int vectors, ptrdiff_t stride,
                     void *work, bool threaded)
{
    ptrdiff_t work_stride = (ptrdiff_t)(self->costs.solve_work_bytes / sizeof(double));
    front_sweep s = {(const dd_fronts *)self, storage, *x, work, vectors, stride, work_stride, {self->kernels, false}};
    if (threaded && dd_threads() > 1 && s.tree->stages > 1) {
#pragma omp parallel
        run_stages(s);
    } else {
        ascend(&s, (dd_subtree){.last = s.tree->count - 1});
        descend(&s, (dd_subtree){.last = s.tree->count - 1});
    }
}
