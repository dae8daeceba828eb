#include "krylov/krylov.h"

#include "base/memory.h"

enum { GROUP = 8 }; /* basis vectors come in groups, large enough for huge pages */

double *dd_krylov_work(dd_krylov *krylov, const dd_space *space, int k)
{
    if (!krylov->work[k])
        krylov->work[k] = dd_vector(space);
    return krylov->work[k];
}

void dd_krylov_reserve(dd_krylov *krylov, const dd_space *space, int vectors)
{
    if (vectors <= krylov->vectors)
        return;
    dd_global stride = dd_space_total(space) + 72, n = krylov->vectors + GROUP; /* staggered across cache sets */
    double *group = dd_alloc(GROUP * stride, sizeof *group);
    DD_GROW(krylov->basis, n);
    for (int k = 0; k < GROUP; k++)
        krylov->basis[krylov->vectors++] = group + k * stride;
    DD_GROW(krylov->triangle, n * (n + 1) / 2);
    DD_GROW(krylov->rotation, n);
    DD_GROW(krylov->rhs, n);
    DD_GROW(krylov->column, n);
    DD_GROW(krylov->correction, n);
}
