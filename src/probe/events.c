/* events.c: the names in run.counters, and the figures that follow from their counts. */
#include "probe/counting.h"

#include <assert.h>
#include <string.h>
#include <strings.h>

static const struct {
    const char *name, *events;
} GROUPS[] = {
    {"none", ""},
    {"flops", "PAPI_DP_OPS PAPI_TOT_CYC PAPI_TOT_INS"},
    {"cache", "PAPI_L1_DCM PAPI_L1_DCA PAPI_L2_DCM PAPI_TOT_INS"},
    {"memory", "PAPI_L3_TCM PAPI_L3_TCA PAPI_DP_OPS PAPI_TLB_DM"},
    {"branch", "PAPI_BR_MSP PAPI_BR_CN PAPI_TOT_CYC PAPI_TOT_INS"},
    {"software", "perf::TASK-CLOCK perf::PAGE-FAULTS perf::CONTEXT-SWITCHES perf::CPU-MIGRATIONS"},
};

/* scale * above / below, where no event below stands for the seconds. A miss of the last cache moves 64 bytes. */
static const struct {
    const char *name;
    double scale;
    const char *above, *below;
} RATIOS[] = {
    {"ipc", 1, "PAPI_TOT_INS", "PAPI_TOT_CYC"},
    {"gflops", 1e-9, "PAPI_DP_OPS", NULL},
    {"flops_per_cycle", 1, "PAPI_DP_OPS", "PAPI_TOT_CYC"},
    {"l1_miss_rate", 1, "PAPI_L1_DCM", "PAPI_L1_DCA"},
    {"l2_miss_rate", 1, "PAPI_L2_DCM", "PAPI_L1_DCM"},
    {"l3_miss_rate", 1, "PAPI_L3_TCM", "PAPI_L3_TCA"},
    {"l1_misses_per_kinst", 1e3, "PAPI_L1_DCM", "PAPI_TOT_INS"},
    {"gbytes_per_second", 64e-9, "PAPI_L3_TCM", NULL},
    {"bytes_per_flop", 64, "PAPI_L3_TCM", "PAPI_DP_OPS"},
    {"branch_miss_rate", 1, "PAPI_BR_MSP", "PAPI_BR_CN"},
    {"busy_threads", 1e-9, "perf::TASK-CLOCK", NULL},
};
static_assert(DD_LENGTH(RATIOS) <= DD_MAX_DERIVED, "callers have room for every figure");

static int find(const dd_events *events, const char *name)
{
    for (int e = 0; e < events->count; e++)
        if (strcasecmp(events->name[e], name) == 0)
            return e;
    return -1;
}

static const char *members(const char *group)
{
    for (int g = 0; g < DD_LENGTH(GROUPS); g++)
        if (strcasecmp(GROUPS[g].name, group) == 0)
            return GROUPS[g].events;
    return NULL;
}

static bool add(dd_events *events, const char *text)
{
    static const char SEPARATORS[] = " \t,";
    while (*(text += strspn(text, SEPARATORS))) {
        char word[DD_EVENT_NAME] = "";
        size_t length = strcspn(text, SEPARATORS);
        if (length >= sizeof word)
            return false;
        memcpy(word, text, length);
        text += length;
        const char *group = members(word);
        if (group) {
            if (!add(events, group))
                return false;
        } else if (find(events, word) < 0) {
            if (events->count == DD_MAX_EVENTS)
                return false;
            memcpy(events->name[events->count++], word, sizeof word);
        }
    }
    return true;
}

bool dd_events_parse(dd_events *events, const char *text)
{
    *events = (dd_events){0};
    return add(events, text);
}

int dd_events_derive(const dd_events *events, const double *counts, double seconds,
                     dd_named_value figures[DD_MAX_DERIVED])
{
    int count = 0;
    for (int r = 0; r < DD_LENGTH(RATIOS); r++) {
        int above = find(events, RATIOS[r].above), below = RATIOS[r].below ? find(events, RATIOS[r].below) : 0;
        if (above >= 0 && below >= 0)
            figures[count++] = (dd_named_value){RATIOS[r].name, RATIOS[r].scale * counts[above] /
                                                                    (RATIOS[r].below ? counts[below] : seconds)};
    }
    return count;
}
