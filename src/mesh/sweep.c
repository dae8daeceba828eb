/* The stages of a sweep. */
#include "mesh/grid.h"

int dd_order_stage(dd_order order, const dd_grid *grid, const int index[3])
{
    int stage = 0;
    for (int d = 2; d >= 0 && order.kind != DD_AT_ONCE; d--) {
        int i = order.kind == DD_COLOURS_FROM_HIGH ? grid->subdomains.hi[d] - 1 - index[d] : index[d];
        stage = order.kind == DD_WAVEFRONT ? order.slope * stage + i : 2 * stage + i % 2;
    }
    return stage;
}

int dd_order_stages(dd_order order, const dd_grid *grid)
{
    int last[3];
    for (int d = 0; d < 3; d++)
        last[d] = order.kind == DD_WAVEFRONT ? grid->subdomains.hi[d] - 1 : grid->subdomains.hi[d] > 1;
    if (order.kind == DD_COLOURS_FROM_HIGH)
        order.kind = DD_COLOURS;
    return dd_order_stage(order, grid, last) + 1;
}
