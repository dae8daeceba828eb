/* fronts.h: the multifrontal method. Each node of the dissection tree has a dense front, whose rows are its pivots and
 * then its update rows: the later unknowns that they touch. Eliminating the pivots leaves an update on those rows,
 * which the parent adds to its own front. The root's update rows are retained unknowns, and its update is S - A_GG. */
#ifndef DD_FRONTS_H
#define DD_FRONTS_H

#include "local/backend.h"
#include "local/dense.h"

typedef struct {
    dd_local first, pivots, update_rows;
    dd_local kept_rows;   /* the first update rows, which are not retained: a solve reads no others */
    dd_local pivot_rows;  /* the first update rows, which are pivots of the parent */
    int child[2], parent; /* or -1 */
    int depth;            /* its parity is the end of the stack that takes the update */
    size_t rows_at;       /* in `update_row` and `in_parent`; its rows are at first + rows_at in a solve's work */
    size_t panel_at;      /* in L and in U^T */
    int subtree;          /* the first front of the subtree under this one */
    size_t stack;         /* the most doubles that the updates of that subtree take at one time */
} dd_front;

/* The fronts first..last, for one thread: a whole subtree, or one front above those. */
typedef struct {
    int first, last;
    size_t update_at; /* of the last, from its end of the shared stack */
} dd_subtree;

/* The storage holds the panels of L, then for LU those of U^T and the swaps. */
typedef struct {
    dd_analysis common;
    int count;
    dd_front *front;      /* [count], in postorder */
    dd_local *update_row; /* steps, ascending in each front */
    dd_local *in_parent;  /* the row of each in the parent's front */
    size_t panels;        /* doubles in L */
    int widest;           /* the most update rows of a front */

    /* A stage has the jobs of one depth in the tree: stage 0 whole subtrees, and the last one the root. */
    int threads, stages, *stage; /* its jobs are stage[s]..stage[s + 1] - 1 */
    dd_subtree *job;
    size_t shared_stack;            /* doubles, for the updates of two stages */
    size_t job_stack, job_stack_at; /* doubles for each thread in stage 0, and where in the shared stack they start */
} dd_fronts;

/* Part 0 of the storage is L, and part 1 is U^T. */
static inline dd_view dd_front_panel(const dd_fronts *tree, const dd_front *f, const void *storage, int part)
{
    return (dd_view){(double *)storage + part * tree->panels + f->panel_at, f->pivots + f->update_rows};
}

static inline int *dd_front_swaps(const dd_fronts *tree, const dd_front *f, const void *storage)
{
    return (int *)((double *)storage + 2 * tree->panels) + f->first;
}

/* The leading dimension of an update: whole cache lines, and an odd number so that columns spread over the cache. */
static inline size_t dd_update_ld(const dd_front *f)
{
    return ((size_t)f->update_rows + 7) / 8 * 8 | (f->update_rows > 64 ? 8 : 0);
}

static inline size_t dd_update_size(const dd_front *f)
{
    return dd_update_ld(f) * f->update_rows;
}

size_t dd_fronts_work_bytes(const dd_fronts *tree);
void dd_fronts_factorise(const dd_analysis *self, void *storage, const double *const *values, double *const *schur,
                         dd_pivots *seen, void *work, bool threaded);
void dd_fronts_solve(const dd_analysis *self, const void *storage, double *const *x, int vectors, ptrdiff_t stride,
                     void *work, bool threaded);

#endif
