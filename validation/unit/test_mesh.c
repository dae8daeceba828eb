/* The arithmetic of boxes, rank maps and numberings. */
#include "base/memory.h"
#include "mesh/lattice.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static dd_grid grid_of(int px, int py, int pz)
{
    return (dd_grid){.dim = pz > 1 ? 3 : 2,
                     .cells = {.hi = {3 * px + 1, 4 * py + 3, pz > 1 ? 2 * pz + 1 : 1}},
                     .subdomains = {.hi = {px, py, pz}}};
}

static void check_map(dd_grid grid, int ranks)
{
    dd_global total = 0, patches = 0;
    int parts[3] = {DD_MAX(1, grid.subdomains.hi[0] / 2), DD_MAX(1, grid.subdomains.hi[1] / 3), 1};
    for (int rank = 0; rank < ranks; rank++) {
        dd_grid_distribute(&grid, rank, ranks);
        assert_true(grid.count >= 1);
        assert_true(grid.count <= 2 * (dd_box_size(&grid.subdomains) / ranks + 1));
        DD_FOR_BOX (index, grid.mine)
            assert_int_equal(dd_grid_rank(&grid, index), rank);
        dd_grid coarser = dd_grid_coarsen(&grid, parts);
        DD_FOR_BOX (index, coarser.mine)
            assert_int_equal(dd_grid_rank(&coarser, index), rank);
        total += grid.count;
        patches += coarser.count;
    }
    assert_int_equal(total, dd_box_size(&grid.subdomains));
    assert_int_equal(patches, parts[0] * parts[1]);
}

static void any_number_of_ranks_shares_the_subdomains(void **state)
{
    (void)state;
    static const int grids[][3] = {{1, 1, 1}, {7, 1, 1}, {3, 3, 1}, {2, 9, 1}, {13, 11, 1}, {3, 4, 5}, {2, 2, 2}};
    for (int k = 0; k < DD_LENGTH(grids); k++)
        for (int ranks = 1; ranks <= grids[k][0] * grids[k][1] * grids[k][2]; ranks++)
            check_map(grid_of(grids[k][0], grids[k][1], grids[k][2]), ranks);
}

static void even_counts_get_square_blocks(void **state)
{
    (void)state;
    dd_grid grid = grid_of(96, 96, 1);
    for (int side = 2; side <= 32; side++)
        for (int rank = 0; 96 % side == 0 && rank < side * side; rank++) {
            dd_grid_distribute(&grid, rank, side * side);
            assert_int_equal(dd_box_side(&grid.mine, 0), 96 / side);
            assert_int_equal(dd_box_side(&grid.mine, 1), 96 / side);
        }
}

static void owners_invert_cores_on_a_huge_mesh(void **state)
{
    (void)state;
    dd_grid grid = {.dim = 2, .cells = {.hi = {999999937, 1000, 1}}, .subdomains = {.hi = {70001, 7, 1}}};
    for (int i = 0; i < grid.subdomains.hi[0]; i++) {
        dd_box core = dd_grid_core(&grid, (int[3]){i, i % 7, 0});
        assert_int_equal(dd_grid_owner(&grid, 0, core.lo[0]), i);
        assert_int_equal(dd_grid_owner(&grid, 0, core.hi[0] - 1), i);
        assert_int_equal(dd_grid_owner(&grid, 1, core.hi[1] - 1), i % 7);
    }
}

static void neighbours_never_share_a_stage(void **state)
{
    (void)state;
    dd_grid grid = grid_of(5, 4, 3);
    const dd_order orders[] = {{DD_COLOURS, 0}, {DD_COLOURS_FROM_HIGH, 0}, {DD_WAVEFRONT, 2}};
    for (int k = 0; k < DD_LENGTH(orders); k++)
        DD_FOR_BOX (index, grid.subdomains) {
            int stage = dd_order_stage(orders[k], &grid, index);
            assert_in_range(stage, 0, dd_order_stages(orders[k], &grid) - 1);
            dd_box near = dd_grid_near(&grid, index, &grid, 1);
            DD_FOR_BOX (other, near)
                assert_true(memcmp(index, other, sizeof other) == 0 ||
                            dd_order_stage(orders[k], &grid, other) != stage);
        }
}

static void owned_extents_partition_the_unknowns(void **state)
{
    (void)state;
    dd_slots slots = {0};
    for (int kind = 0; kind < DD_KINDS; kind++)
        for (int k = 0; k < kind % 3; k++)
            dd_slots_add(&slots, kind, (double[3]){0});
    dd_grid grid = grid_of(3, 2, 4);
    dd_layout layout = {&grid, &slots, .eliminated = {true, false, false, true, true, true}};
    dd_numbering all = {&slots, dd_layout_domain(&layout, 1)};
    int *owners = dd_zeros(dd_numbering_size(all), sizeof *owners);
    DD_FOR_BOX (index, grid.subdomains) {
        dd_numbering own = {&slots, dd_layout_unknowns(&layout, index, DD_OWNED)};
        dd_runs runs = {0};
        dd_runs_add_box(&runs, all, own.points, NULL);
        dd_place *places = dd_numbering_places(own), *place = places;
        assert_int_equal(runs.total, dd_numbering_size(own));
        for (const struct dd_index_run *run = runs.run; run < runs.run + runs.count; run++)
            for (dd_local i = run->first; i < run->first + run->length; i++) {
                assert_int_equal(dd_numbering_find(all, (int[3]){0}, *place++), i);
                owners[i]++;
            }
        DD_FREE_ALL(runs.run, places);
    }
    for (dd_local i = 0; i < dd_numbering_size(all); i++)
        assert_int_equal(owners[i], 1);
    dd_free(owners);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_number_of_ranks_shares_the_subdomains), cmocka_unit_test(even_counts_get_square_blocks),
        cmocka_unit_test(owners_invert_cores_on_a_huge_mesh), cmocka_unit_test(neighbours_never_share_a_stage),
        cmocka_unit_test(owned_extents_partition_the_unknowns)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
