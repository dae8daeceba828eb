#include "algebra/batches.h"

#include "base/memory.h"

#include <stdlib.h>

static bool are_alike(const dd_batch *a, const dd_batch *b)
{
    return a->stage == b->stage && a->pattern == b->pattern;
}

static int compare_batches(const void *first, const void *second)
{
    const dd_batch *a = first, *b = second;
    return are_alike(a, b)        ? a->member[0] - b->member[0]
           : a->stage != b->stage ? a->stage - b->stage
                                  : a->pattern - b->pattern;
}

dd_batches dd_batches_create(const dd_matrix *matrix, dd_order order)
{
    const dd_grid *grid = matrix->layout->grid;
    dd_batches all = {matrix->count, dd_order_stages(order, grid), .batch = dd_alloc(matrix->count, sizeof(dd_batch))};
    for (int s = 0; s < all.count; s++)
        all.batch[s] =
            (dd_batch){dd_order_stage(order, grid, matrix->subdomain[s].index), matrix->subdomain[s].pattern, 1, {s}};
    qsort(all.batch, all.count, sizeof *all.batch, compare_batches);
    DD_NEW(all.companions, matrix->patterns);
    for (int b = 0, alike = 0; b < all.count; b++) {
        alike = b > 0 && are_alike(&all.batch[b - 1], &all.batch[b]) ? alike + 1 : 1;
        all.companions[all.batch[b].pattern] = DD_MAX(all.companions[all.batch[b].pattern], alike);
    }
    return all;
}

void dd_batches_merge(dd_batches *batches, const int *width)
{
    int singles = batches->count;
    DD_NEW(batches->first, batches->stages + 1);
    batches->count = 0;
    for (const dd_batch *single = batches->batch; single < batches->batch + singles; single++) {
        dd_batch *last = &batches->batch[DD_MAX(batches->count, 1) - 1];
        if (batches->count > 0 && are_alike(last, single) && last->count < width[last->pattern])
            last->member[last->count++] = single->member[0];
        else {
            batches->first[single->stage + 1]++;
            batches->batch[batches->count++] = *single;
        }
    }
    for (int stage = 0; stage < batches->stages; stage++)
        batches->first[stage + 1] += batches->first[stage];
}
