/* Plans of where threads go, on a node of two sockets of four cores, whose SMT siblings are CPUs i and i + 8. */
#include "probe/machine.h"

#include <stdlib.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

static dd_topology node;

static int describe_node(void **state)
{
    (void)state;
    node = (dd_topology){.cpus = 16, .cores = 8};
    for (int i = 0; i < 16; i++) {
        node.number[i] = i / 2 + 8 * (i % 2);
        node.numa[i] = i / 8;
        node.first[i / 2 + 1] = i + 1;
    }
    return 0;
}

#define MASK(bits) ((dd_cpus){{bits}})
#define WHOLE MASK(0xffff)

static void expect_seats(int ranks, const dd_cpus *masks, int threads, bool scatter, const int *expected, int per_core,
                         int per_cpu)
{
    int cpu[64];
    dd_crowding crowding = dd_seat(&node, ranks, masks, threads, scatter, cpu);
    for (int i = 0; i < ranks * threads; i++)
        assert_int_equal(cpu[i], expected[i]);
    assert_int_equal(crowding.per_core, per_core);
    assert_int_equal(crowding.per_cpu, per_cpu);
}

static void compact_fills_a_socket_and_scatter_uses_both(void **state)
{
    (void)state;
    dd_cpus masks[] = {WHOLE, WHOLE};
    expect_seats(1, masks, 4, false, (int[]){0, 1, 2, 3}, 1, 1);
    expect_seats(1, masks, 2, true, (int[]){0, 4}, 1, 1);
    expect_seats(2, masks, 2, false, (int[]){0, 1, 2, 3}, 1, 1);
    expect_seats(2, masks, 2, true, (int[]){0, 2, 4, 6}, 1, 1);
}

static void siblings_go_to_the_same_rank(void **state)
{
    (void)state;
    expect_seats(2, (dd_cpus[]){WHOLE, WHOLE}, 8, false, (int[]){0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15},
                 2, 1);
}

static void the_launchers_masks_are_kept(void **state)
{
    (void)state;
    dd_cpus by_socket[] = {MASK(0x0f0f), MASK(0xf0f0), MASK(0x0f0f), MASK(0xf0f0)};
    expect_seats(4, by_socket, 2, true, (int[]){0, 1, 4, 5, 2, 3, 6, 7}, 1, 1);
    expect_seats(2, (dd_cpus[]){MASK(0x000f), MASK(0x0001)}, 1, false, (int[]){1, 0}, 1, 1);
    expect_seats(1, &MASK(0x0404), 3, false, (int[]){2, 10, 2}, 3, 2);
    expect_seats(2, (dd_cpus[]){MASK(0x10000), WHOLE}, 1, false, (int[]){-1, 0}, 1, 1);
}

static void no_core_is_shared_while_one_is_free(void **state)
{
    (void)state;
    dd_cpus masks[] = {WHOLE, WHOLE, WHOLE, WHOLE, WHOLE, WHOLE, WHOLE};
    for (int scatter = 0; scatter < 2; scatter++)
        for (int ranks = 1; ranks <= 7; ranks++)
            for (int threads = 1; threads <= 9; threads++) {
                int cpu[63], on_core[8] = {0}, all = ranks * threads;
                dd_crowding crowding = dd_seat(&node, ranks, masks, threads, scatter, cpu);
                for (int i = 0; i < all; i++)
                    on_core[cpu[i] % 8]++;
                for (int core = 0; core < 8; core++)
                    assert_in_range(on_core[core], all / 8, (all + 7) / 8);
                assert_int_equal(crowding.per_cpu, (all + 15) / 16);
            }
}

static void ranks_share_out_their_cores(void **state)
{
    (void)state;
    dd_cpus masks[] = {MASK(0x0f0f), MASK(0xf0f0), MASK(0x0f0f)}, six[] = {MASK(0x3f), MASK(0x3f), MASK(0x3f)};
    assert_int_equal((int)dd_core_share(&node, 1, &WHOLE, 0), 8);
    assert_int_equal((int)dd_core_share(&node, 3, masks, 0), 2);
    assert_int_equal((int)dd_core_share(&node, 3, masks, 1), 4);
    assert_int_equal((int)dd_core_share(&node, 3, six, 2), 2);
    assert_float_equal(dd_core_share(&node, 2, ((dd_cpus[]){MASK(1), MASK(1)}), 1), 0.5, 1e-6);
}

static void a_set_has_a_numa_node_only_if_it_lies_in_one(void **state)
{
    (void)state;
    assert_int_equal(dd_numa_of(&node, &MASK(0x1020)), 1);
    assert_int_equal(dd_numa_of(&node, &MASK(0x0018)), -1);
}

static void hwloc_describes_the_same_node(void **state)
{
    (void)state;
    if (!DD_HAVE_HWLOC) {
        print_message("this build has no hwloc\n");
        skip();
    }
    unsetenv("HWLOC_COMPONENTS"); /* which would overrule the next */
    setenv("HWLOC_SYNTHETIC", "pack:2 [numa] l3:1(size=8000000) core:4 pu:2(indexes=2*8:1*2)", 1);
    const dd_topology *found = dd_topology_load();
    assert_memory_equal(found, &node, offsetof(dd_topology, first) + sizeof node.first);
    assert_true(found->cache_bytes == 16e6);
    dd_topology_unload();
    unsetenv("HWLOC_SYNTHETIC");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(compact_fills_a_socket_and_scatter_uses_both),
        cmocka_unit_test(siblings_go_to_the_same_rank),
        cmocka_unit_test(the_launchers_masks_are_kept),
        cmocka_unit_test(no_core_is_shared_while_one_is_free),
        cmocka_unit_test(ranks_share_out_their_cores),
        cmocka_unit_test(a_set_has_a_numa_node_only_if_it_lies_in_one),
        cmocka_unit_test(hwloc_describes_the_same_node),
    };
    return cmocka_run_group_tests(tests, describe_node, NULL);
}
