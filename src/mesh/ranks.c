/* Which rank holds each subdomain, and each patch of a coarse level. */
#include "mesh/grid.h"

#include <math.h>

/* Ranks first .. first + ranks - 1 share the subdomains of box. */
typedef struct {
    dd_box box;
    int first, ranks;
} share;

/* Halves a share across the axis that leaves the lightest load per rank; near ties go to the longest. */
static void bisect(share whole, share *low, share *high)
{
    double best = INFINITY, size = (double)dd_box_size(&whole.box);
    *low = *high = whole;
    for (int d = 0; d < 3; d++) {
        int side = dd_box_side(&whole.box, d);
        if (side < 2)
            continue;
        double layer = size / side, half = floor(whole.ranks / 2.0);
        double cut = fmin(fmax(round(side * half / whole.ranks), 1), side - 1);
        double ranks = round(whole.ranks * cut / side);
        ranks = fmax(ranks, fmax(1, whole.ranks - (side - cut) * layer));
        ranks = fmin(ranks, fmin(whole.ranks - 1, cut * layer));
        double load = fmax(cut * layer / ranks, (side - cut) * layer / (whole.ranks - ranks));
        double cost = load * (1 + 0.25 / side);
        if (cost > best)
            continue;
        best = cost;
        *low = *high = whole;
        low->box.hi[d] = high->box.lo[d] = whole.box.lo[d] + (int)cut;
        low->ranks = (int)ranks;
        high->first += low->ranks;
        high->ranks -= low->ranks;
    }
}

/* The grid of ranks with the lightest, then the roundest, largest block; empty if that is uneven or long and thin. */
static dd_box arrange_ranks(const dd_grid *grid, int ranks)
{
    const int *parts = grid->subdomains.hi;
    double best = INFINITY, ideal = ceil((double)dd_box_size(&grid->subdomains) / ranks);
    dd_box blocks = {.hi = {0}};
    for (int x = 1; x <= DD_MIN(ranks, parts[0]); x++)
        for (int y = 1; ranks % x == 0 && y <= DD_MIN(ranks / x, parts[1]); y++) {
            int count[3] = {x, y, ranks / x / y};
            if (ranks / x % y != 0 || count[2] > parts[2])
                continue;
            double load = 1, surface = 0; /* per subdomain */
            for (int d = 0; d < 3; d++) {
                load *= ceil((double)parts[d] / count[d]);
                surface += d < grid->dim ? (double)count[d] / parts[d] : 0;
            }
            double roundness = surface * pow(load, 1.0 / grid->dim) / grid->dim, cost = load * (1 + roundness / 64);
            if (load <= 1.1 * ideal && roundness < 1.5 && cost < best) {
                best = cost;
                blocks = (dd_box){.hi = {count[0], count[1], count[2]}};
            }
        }
    return blocks;
}

void dd_grid_distribute(dd_grid *grid, int rank, int ranks)
{
    share mine = {grid->subdomains, 0, ranks}, low, high;
    grid->ranks = ranks;
    grid->blocks = arrange_ranks(grid, ranks);
    if (dd_box_is_empty(&grid->blocks))
        while (mine.ranks > 1) {
            bisect(mine, &low, &high);
            mine = rank < high.first ? low : high;
        }
    else {
        int block[3];
        dd_box_at(&grid->blocks, rank, block);
        mine.box = dd_grid_core(&(dd_grid){.cells = grid->subdomains, .subdomains = grid->blocks}, block);
    }
    grid->mine = mine.box;
    grid->count = (int)DD_MIN(dd_box_size(&mine.box), INT32_MAX);
}

/* A patch lives with its middle cell. */
static int middle_cell(const dd_grid *grid, int d, int index)
{
    return (dd_grid_first_cell(grid, d, index) + dd_grid_first_cell(grid, d, index + 1) - 1) / 2;
}

dd_grid dd_grid_coarsen(const dd_grid *finer, const int parts[3])
{
    dd_grid grid = {.dim = finer->dim, .cells = finer->subdomains, .finer = finer, .ranks = finer->ranks};
    for (int d = 0; d < 3; d++) {
        grid.subdomains.hi[d] = parts[d];
        for (int i = 0; i < parts[d]; i++) {
            grid.mine.lo[d] += middle_cell(&grid, d, i) < finer->mine.lo[d];
            grid.mine.hi[d] += middle_cell(&grid, d, i) < finer->mine.hi[d];
        }
    }
    grid.count = (int)dd_box_size(&grid.mine);
    return grid;
}

int dd_grid_rank(const dd_grid *grid, const int index[3])
{
    int at[3] = {index[0], index[1], index[2]};
    for (; grid->finer; grid = grid->finer)
        for (int d = 0; d < 3; d++)
            at[d] = middle_cell(grid, d, at[d]);
    if (!dd_box_is_empty(&grid->blocks)) {
        for (int d = 0; d < 3; d++)
            at[d] = dd_part_holding(at[d], grid->blocks.hi[d], grid->subdomains.hi[d]);
        return (int)dd_box_index(&grid->blocks, at);
    }
    share holder = {grid->subdomains, 0, grid->ranks}, low, high;
    while (holder.ranks > 1) {
        bisect(holder, &low, &high);
        holder = dd_box_holds(&low.box, at) ? low : high;
    }
    return holder.first;
}
