/* Pools. */
#include "base/memory.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static void a_pool_frees_what_is_left_in_it(void **state)
{
    (void)state;
    char *outside = dd_alloc(10, 1);
    dd_pool_enter(dd_pool_create());
    char *inside = dd_alloc(100, 1);
    DD_GROW(outside, 1000);
#pragma omp parallel for num_threads(4)
    for (int k = 0; k < 4000; k++) {
        void *block = dd_alloc(k, 1);
        dd_free(k % 2 ? block : NULL);
    }
    size_t before = dd_allocated();
    dd_pool_enter(dd_pool_create());
    dd_alloc(7, 1);
    dd_pool *inner = dd_pool_leave(), *pool = dd_pool_leave();
    size_t with_inner = dd_allocated();
    dd_pool_clear(inner);
    assert_true(with_inner > before && dd_allocated() == with_inner - 7);
    dd_pool_enter(inner);
    dd_alloc(7, 1);
    dd_pool_leave();
    DD_GROW(inside, 5000);
    dd_free(pool);
    assert_int_equal(dd_allocated(), 1000);
    dd_free(outside);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_pool_frees_what_is_left_in_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
