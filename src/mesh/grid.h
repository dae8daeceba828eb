/* grid.h: the grid of subdomains, and the rank that holds each. All by arithmetic: nothing is stored per subdomain. */
#ifndef DD_GRID_H
#define DD_GRID_H

#include "mesh/box.h"

typedef struct dd_grid {
    int dim;
    dd_box cells;       /* the whole mesh */
    dd_box subdomains;  /* the whole grid */
    const int *cuts[3]; /* along each axis, the first cell of each subdomain and then the end; NULL for equal parts */
    const struct dd_grid *finer; /* on a coarse level, the grid whose subdomains are our cells */
    int ranks;
    dd_box blocks; /* the ranks, if they form a grid; if this is empty they share by bisection */
    dd_box mine;   /* this rank's subdomains, which it counts s = 0, 1, ...; may be empty on a coarse level */
    int count;
} dd_grid;

/* Gives each of the ranks a compact block. dim, cells, subdomains and cuts are set; ranks <= subdomains. */
void dd_grid_distribute(dd_grid *grid, int rank, int ranks);

/* The grid whose subdomains are patches of the finer one's, parts[d] along each axis. */
dd_grid dd_grid_coarsen(const dd_grid *finer, const int parts[3]);

int dd_grid_rank(const dd_grid *grid, const int index[3]);

int dd_grid_owner(const dd_grid *grid, int d, int cell); /* the index, along d, of that cell's subdomain */

/* The fewest and the most cells of any subdomain along axis d. */
void dd_grid_widths(const dd_grid *grid, int d, int *fewest, int *most);

/* The subdomain across a side; false at the boundary. */
bool dd_grid_neighbour(const dd_grid *grid, const int index[3], int side, int neighbour[3]);

/* The side of one subdomain across which another lies, or -1. */
int dd_grid_side_towards(const int index[3], const int other[3]);

/* The subdomains of other within reach of one of grid. The two are the same grid, or one is the other's finer.
 * reach counts cells of the coarser. */
dd_box dd_grid_near(const dd_grid *grid, const int index[3], const dd_grid *other, int reach);

/* Which of so many equal parts of a range holds an item. */
static inline int dd_part_holding(int item, int parts, int items)
{
    return (int)((((dd_global)item + 1) * parts - 1) / items);
}

static inline int dd_grid_first_cell(const dd_grid *grid, int d, int index)
{
    return grid->cuts[d] ? grid->cuts[d][index] : (int)((dd_global)index * grid->cells.hi[d] / grid->subdomains.hi[d]);
}

/* The cells that a subdomain owns. */
static inline dd_box dd_grid_core(const dd_grid *grid, const int index[3])
{
    dd_box core;
    for (int d = 0; d < 3; d++) {
        core.lo[d] = dd_grid_first_cell(grid, d, index[d]);
        core.hi[d] = dd_grid_first_cell(grid, d, index[d] + 1);
    }
    return core;
}

static inline int dd_grid_local(const dd_grid *grid, const int index[3])
{
    return (int)dd_box_index(&grid->mine, index);
}

/* The order of a sweep, of which more than one stage makes a multiplicative method: the subdomains of a stage work at
 * once, and see the results of earlier stages. */
typedef struct {
    enum { DD_AT_ONCE, DD_COLOURS, DD_COLOURS_FROM_HIGH, DD_WAVEFRONT } kind;
    int slope; /* a wavefront's stage is ix + slope iy + slope^2 iz */
} dd_order;

int dd_order_stage(dd_order order, const dd_grid *grid, const int index[3]);
int dd_order_stages(dd_order order, const dd_grid *grid);

#endif
