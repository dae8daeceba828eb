/* Counters per thread and region, against a mock of PAPI whose counts the test states. Its functions take the place
 * of the library's, so hardware events and their failures are tested on machines that have none. */
#include "base/threads.h"
#include "probe/region.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

enum { CYCLES, INSTRUCTIONS, BRANCHES, FLOPS, SWITCHES, KNOWN, SLOTS = 2 };

static _Thread_local long long happened[KNOWN];
static bool unreadable, disabled;

#ifdef DD_PAPI
#include <papi.h>

static _Thread_local int added[SLOTS], slots_used;

int PAPI_event_name_to_code(const char *in, int *out)
{
    static const char *const NAMES[KNOWN] = {"PAPI_TOT_CYC", "PAPI_TOT_INS", "PAPI_BR_CN", "PAPI_DP_OPS",
                                             "perf::CONTEXT-SWITCHES:u=1:k=1"};
    for (*out = 0; *out < KNOWN; ++*out)
        if (strcmp(in, NAMES[*out]) == 0)
            return PAPI_OK;
    return PAPI_ENOEVNT;
}

int PAPI_add_event(int EventSet, int Event)
{
    (void)EventSet;
    if (disabled || Event == FLOPS)
        return PAPI_ENOEVNT;
    if (slots_used == SLOTS)
        return PAPI_ECNFLCT;
    added[slots_used++] = Event;
    return PAPI_OK;
}

const PAPI_component_info_t *PAPI_get_component_info(int cidx)
{
    static const PAPI_component_info_t working, broken = {.disabled = 1, .disabled_reason = "no default PMU"};
    return disabled && cidx == 0 ? &broken : &working;
}

int PAPI_start(int EventSet)
{
    (void)EventSet;
    memset(happened, 0, sizeof happened);
    return PAPI_OK;
}

int PAPI_read(int EventSet, long long *values)
{
    (void)EventSet;
    for (int i = 0; i < slots_used; i++)
        values[i] = happened[added[i]];
    return unreadable ? PAPI_ESYS : PAPI_OK;
}

int PAPI_stop(int EventSet, long long *values)
{
    PAPI_read(EventSet, values);
    slots_used = 0;
    return PAPI_OK;
}
#endif

static char warnings[2048];

static void start_counting(const char *names)
{
    dd_events events;
    assert_true(dd_events_parse(&events, names));
    FILE *caught = tmpfile();
    int terminal = dup(STDERR_FILENO);
    dup2(fileno(caught), STDERR_FILENO);
    dd_counters_start(&events);
    dup2(terminal, STDERR_FILENO);
    close(terminal);
    rewind(caught);
    warnings[fread(warnings, 1, sizeof warnings - 1, caught)] = '\0';
    fclose(caught);
}

static int stop_counting(void **state)
{
    (void)state;
    dd_counters_stop();
    unreadable = disabled = false;
    return 0;
}

/* Thread t does t + 1 times the amount, and it takes a while. */
static void happen(int event, long long amount)
{
#pragma omp parallel
    happened[event] += (dd_thread() + 1) * amount;
    usleep(100);
}

static void counts_go_to_their_region_from_all_threads(void **state)
{
    (void)state;
    start_counting("PAPI_DP_OPS PAPI_TOT_CYC perf::CONTEXT-SWITCHES");
    happen(CYCLES, 1000000);
    for (int call = 0; call < 2; call++) {
        dd_region_begin(DD_REGION_FACTOR);
        happen(CYCLES, 100);
        dd_region_begin(DD_REGION_HALO);
        happen(CYCLES, 1);
        happen(SWITCHES, 7);
        dd_region_end(DD_REGION_HALO);
        happen(CYCLES, 10);
        dd_region_end(DD_REGION_FACTOR);
        happen(CYCLES, 1000000);
    }
    double weight = dd_threads() * (dd_threads() + 1.0);
    dd_tally factor = dd_region_tally(DD_REGION_FACTOR), halo = dd_region_tally(DD_REGION_HALO);
    assert_true(isnan(factor.counts[0]) && factor.counts[1] == 110 * weight && factor.counts[2] == 0);
    assert_true(isnan(halo.counts[0]) && halo.counts[1] == weight && halo.counts[2] == 7 * weight);
}

static void each_refusal_is_told_once_with_its_reason(void **state)
{
    (void)state;
    start_counting("PAPI_TOT_CYC BOGUS PAPI_DP_OPS PAPI_TOT_INS PAPI_BR_CN PAPI_BOGUS");
    assert_memory_equal(dd_counters_events()->counted, ((bool[]){true, false, false, true, false, false}), 6);
    assert_non_null(strstr(warnings, "count BOGUS, PAPI_BOGUS (PAPI knows no such name"));
    assert_non_null(strstr(warnings, "count PAPI_DP_OPS (PAPI says: Event does not exist)"));
    assert_non_null(strstr(warnings, "count PAPI_BR_CN (no room"));
    int lines = 0;
    for (const char *c = warnings; *c; c++)
        lines += *c == '\n';
    assert_int_equal(lines, 3);
}

static void a_disabled_component_gives_its_reason(void **state)
{
    (void)state;
    disabled = true;
    start_counting("PAPI_TOT_CYC perf::TASK-CLOCK");
    assert_non_null(
        strstr(warnings, "PAPI_TOT_CYC, perf::TASK-CLOCK (PAPI's CPU component is disabled: no default PMU)"));
    assert_false(dd_counters_running());
}

static void a_failed_reading_leaves_no_partial_count(void **state)
{
    (void)state;
    start_counting("PAPI_TOT_CYC");
    dd_region_begin(DD_REGION_VECTOR);
    assert_true(dd_region_tally(DD_REGION_VECTOR).counts[0] == 0);
    unreadable = true;
    dd_region_end(DD_REGION_VECTOR);
    assert_true(isnan(dd_region_tally(DD_REGION_VECTOR).counts[0]));
}

static void a_build_without_papi_says_so(void **state)
{
    (void)state;
    start_counting("flops");
    assert_non_null(strstr(warnings, "PAPI_DP_OPS, PAPI_TOT_CYC, PAPI_TOT_INS (this build has no PAPI"));
    assert_true(isnan(dd_region_tally(DD_REGION_FACTOR).counts[0]));
}

int main(void)
{
    const struct CMUnitTest with_papi[] = {
        cmocka_unit_test_teardown(counts_go_to_their_region_from_all_threads, stop_counting),
        cmocka_unit_test_teardown(each_refusal_is_told_once_with_its_reason, stop_counting),
        cmocka_unit_test_teardown(a_disabled_component_gives_its_reason, stop_counting),
        cmocka_unit_test_teardown(a_failed_reading_leaves_no_partial_count, stop_counting),
    };
    const struct CMUnitTest without[] = {cmocka_unit_test_teardown(a_build_without_papi_says_so, stop_counting)};
    dd_set_threads(3);
    return DD_HAVE_PAPI ? cmocka_run_group_tests(with_papi, NULL, NULL) : cmocka_run_group_tests(without, NULL, NULL);
}
