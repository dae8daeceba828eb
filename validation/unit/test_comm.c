/* Sums and exchanges, on any number of ranks up to 12. */
#include "base/memory.h"
#include "comm/exchange.h"
#include "comm/sum.h"
#include "comm/world.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum { TERMS = 1201 };

/* Term k of each sum goes to rank k mod ranks, after shuffling by the stride in the closure. */
static void wild_terms(void *closure, int s, double *terms)
{
    int k = (s * dd_ranks() + dd_rank()) * *(int *)closure % TERMS;
    terms[0] = sin(k) * pow(10, k % 61 - 30);
    terms[1] = k == 0 ? 0.1 : (k % 2 ? 1 : -1) * ldexp(1 + (k + 1 - (k + 1) % 2) / 3e3, 20); /* pairs that cancel */
    terms[2] = 0x1p-1074;
    terms[3] = k == 7 ? INFINITY : 1;
}

static void sums_do_not_depend_on_their_order(void **state)
{
    (void)state;
    double first[4], sums[4];
    int mine = (TERMS - dd_rank() + dd_ranks() - 1) / dd_ranks();
    dd_sum(mine, wild_terms, &(int){1}, 4, first);
    assert_true(first[1] == 0.1);
    assert_true(first[2] == TERMS * 0x1p-1074);
    assert_true(isnan(first[3]));
    for (int stride = 2; stride < 50; stride++) {
        dd_sum(mine, wild_terms, &stride, 4, sums);
        assert_memory_equal(sums, first, 3 * sizeof *sums);
    }
}

static double label(const dd_numbering *domain, dd_place place)
{
    return 1 + dd_numbering_find(*domain, (int[3]){0}, place);
}

/* From the unknowns that a subdomain owns to those of another's grown box. The closure is the layout. */
static void link_to_overlap(const void *layout, const int from[3], const int to[3], bool at_source, dd_runs *runs)
{
    dd_box owned = dd_layout_unknowns(layout, from, DD_OWNED),
           grown = dd_layout_unknowns(layout, to, dd_overlap_extent(4));
    dd_numbering block = {((const dd_layout *)layout)->slots, at_source ? owned : grown};
    dd_runs_add_box(runs, block, dd_box_meet(owned, grown), NULL);
}

/* The overlap is wider than a subdomain, so that links reach beyond the nearest neighbours. */
static void ghosts_hold_what_their_owners_hold(void **state)
{
    (void)state;
    dd_slots slots = {0};
    dd_slots_add(&slots, 0, (double[3]){0});
    dd_slots_add(&slots, 3, (double[3]){0});
    dd_slots_add(&slots, 3, (double[3]){0});
    dd_grid grid = {.dim = 2, .cells = {.hi = {9, 11, 1}}, .subdomains = {.hi = {4, 3, 1}}};
    dd_grid_distribute(&grid, dd_rank(), dd_ranks());
    dd_layout layout = {&grid, &slots, .eliminated = {true, false, false, true}};
    dd_numbering domain = {&slots, dd_layout_domain(&layout, 1)};
    dd_extent extents[2] = {DD_OWNED, dd_overlap_extent(4)};
    dd_space spaces[2] = {{0}, {0}};
    double *labels[2];
    for (int k = 0; k < 2; k++) {
        DD_FOR_BOX (index, grid.mine)
            dd_space_append(&spaces[k],
                            (dd_global)dd_count_unknowns(&slots, dd_layout_unknowns(&layout, index, extents[k])));
        labels[k] = dd_vector(&spaces[k]);
        DD_FOR_BOX (index, grid.mine) {
            dd_numbering own = {&slots, dd_layout_unknowns(&layout, index, extents[k])};
            dd_place *places = dd_numbering_places(own);
            for (dd_local i = 0; i < dd_numbering_size(own); i++)
                dd_block(&spaces[k], labels[k], dd_grid_local(&grid, index))[i] = label(&domain, places[i]);
            dd_free(places);
        }
    }
    dd_exchange *exchange =
        dd_exchange_create(&(dd_exchange_spec){&grid, &grid, 5, &spaces[0], link_to_overlap, .closure = &layout});
    double *ghosted = dd_vector(&spaces[1]);
    dd_exchange_into(exchange, labels[0], &spaces[1], ghosted);
    assert_memory_equal(ghosted, labels[1], dd_space_total(&spaces[1]) * sizeof *ghosted);
    DD_FREE_ALL(ghosted, labels[0], labels[1], spaces[0].start, spaces[1].start);
}

static void all_ranks_hear_of_a_failure_on_the_last(void **state)
{
    (void)state;
    dd_error err = {0};
    assert_int_equal(dd_agree(&err), DD_OK);
    if (dd_rank() == dd_ranks() - 1)
        dd_fail(&err, DD_BAD_INPUT, "the cause");
    assert_int_equal(dd_agree(&err), DD_BAD_INPUT);
    assert_string_equal(err.message, "the cause");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(sums_do_not_depend_on_their_order),
                                       cmocka_unit_test(ghosts_hold_what_their_owners_hold),
                                       cmocka_unit_test(all_ranks_hear_of_a_failure_on_the_last)};
    dd_world_start(&argc, &argv);
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    dd_sum_release();
    dd_world_stop();
    return failed;
}
