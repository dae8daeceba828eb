#include "mesh/grid.h"

#include <stdlib.h>

int dd_grid_owner(const dd_grid *grid, int d, int cell)
{
    if (!grid->cuts[d])
        return dd_part_holding(cell, grid->subdomains.hi[d], grid->cells.hi[d]);
    int low = 0, high = grid->subdomains.hi[d];
    while (high - low > 1) {
        int middle = (low + high) / 2;
        *(grid->cuts[d][middle] <= cell ? &low : &high) = middle;
    }
    return low;
}

void dd_grid_widths(const dd_grid *grid, int d, int *fewest, int *most)
{
    int cells = grid->cells.hi[d], parts = grid->subdomains.hi[d];
    *fewest = cells / parts;
    *most = (cells - 1) / parts + 1;
    for (int i = 0; grid->cuts[d] && i < parts; i++) {
        *fewest = DD_MIN(*fewest, grid->cuts[d][i + 1] - grid->cuts[d][i]);
        *most = DD_MAX(*most, grid->cuts[d][i + 1] - grid->cuts[d][i]);
    }
}

bool dd_grid_neighbour(const dd_grid *grid, const int index[3], int side, int neighbour[3])
{
    for (int d = 0; d < 3; d++)
        neighbour[d] = index[d];
    neighbour[side / 2] += side % 2 ? 1 : -1;
    return dd_box_holds(&grid->subdomains, neighbour);
}

int dd_grid_side_towards(const int index[3], const int other[3])
{
    int side = -1, distance = 0;
    for (int d = 0; d < 3; d++) {
        distance += abs(other[d] - index[d]);
        side = other[d] == index[d] ? side : 2 * d + (other[d] > index[d]);
    }
    return distance == 1 ? side : -1;
}

dd_box dd_grid_near(const dd_grid *grid, const int index[3], const dd_grid *other, int reach)
{
    if (grid->finer == other)
        return dd_box_grow(dd_grid_core(grid, index), reach, grid->cells);
    dd_box near = dd_box_grow(grid == other ? dd_grid_core(grid, index) : dd_box_of(index), reach, other->cells);
    for (int d = 0; d < grid->dim; d++) {
        near.lo[d] = dd_grid_owner(other, d, near.lo[d]);
        near.hi[d] = dd_grid_owner(other, d, near.hi[d] - 1) + 1;
    }
    return near;
}
