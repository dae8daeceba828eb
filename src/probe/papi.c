/* papi.c: all that the program needs of PAPI. */
#include "probe/counting.h"

#include <stdio.h>

static void refuse(dd_events *events, dd_reason *why, int e, const char *reason, const char *detail)
{
    if (events->counted[e])
        snprintf(why[e], sizeof why[e], "%s%.200s", reason, detail);
    events->counted[e] = false;
}

#ifdef DD_PAPI

#include <papi.h>
#include <pthread.h>
#include <string.h>
#include <strings.h>

static int library_status = PAPI_ENOINIT;

static unsigned long thread_id(void)
{
    return (unsigned long)pthread_self();
}

void dd_meters_open(void)
{
    int version = PAPI_library_init(PAPI_VER_CURRENT);
    library_status = version == PAPI_VER_CURRENT ? PAPI_thread_init(thread_id) : version < 0 ? version : PAPI_EINVAL;
}

void dd_meters_close(void)
{
    if (library_status == PAPI_OK)
        PAPI_shutdown();
    library_status = PAPI_ENOINIT;
}

static const char *message(int status)
{
    const char *text = PAPI_strerror(status);
    return text ? text : "unknown error";
}

/* These happen inside the kernel, so PAPI's default, user mode alone, would count a false zero. */
static bool happens_in_kernel(const char *name)
{
    return strcasecmp(name, "perf::CONTEXT-SWITCHES") == 0 || strcasecmp(name, "perf::CPU-MIGRATIONS") == 0;
}

/* Only adding an event proves that it can be counted: a query also succeeds for hardware that is not there. */
static void add_event(dd_meter *meter, dd_events *events, dd_reason *why, int e)
{
    char name[DD_EVENT_NAME + 16];
    snprintf(name, sizeof name, "%s%s", events->name[e], happens_in_kernel(events->name[e]) ? ":u=1:k=1" : "");
    int code = 0, lookup = PAPI_event_name_to_code(name, &code);
    int status = lookup == PAPI_OK ? PAPI_add_event(meter->set, code) : lookup;
    const PAPI_component_info_t *cpu = PAPI_get_component_info(0);
    bool disabled = cpu && cpu->disabled; /* then it knows no native names at all */
    if (status == PAPI_OK)
        meter->event[meter->count++] = e;
    else if (lookup != PAPI_OK && (!disabled || strncasecmp(name, "PAPI_", 5) == 0))
        refuse(events, why, e, "PAPI knows no such name", "; see papi_avail and papi_native_avail");
    else if (disabled)
        refuse(events, why, e, "PAPI's CPU component is disabled: ", cpu->disabled_reason);
    else if (status == PAPI_ECNFLCT || status == PAPI_ECOUNT)
        refuse(events, why, e, "no room beside the earlier events, so use another run: ", message(status));
    else
        refuse(events, why, e, "PAPI says: ", message(status));
}

void dd_meter_start(dd_meter *meter, dd_events *events, dd_reason why[DD_MAX_EVENTS])
{
    *meter = (dd_meter){.set = PAPI_NULL};
    int status = library_status == PAPI_OK ? PAPI_register_thread() : library_status;
    if (status == PAPI_OK)
        status = PAPI_create_eventset(&meter->set);
    for (int e = 0; status == PAPI_OK && e < events->count; e++)
        if (events->counted[e])
            add_event(meter, events, why, e);
    if (meter->count > 0)
        status = PAPI_start(meter->set);
    for (int e = 0; status != PAPI_OK && e < events->count; e++) {
        refuse(events, why, e, "PAPI did not start: ", message(status));
        meter->count = 0;
    }
}

bool dd_meter_read(dd_meter *meter, double counts[DD_MAX_EVENTS])
{
    long long now[DD_MAX_EVENTS];
    if (meter->count == 0 || PAPI_read(meter->set, now) != PAPI_OK)
        return false;
    for (int i = 0; i < meter->count; i++) {
        counts[meter->event[i]] = (double)(now[i] - meter->last[i]);
        meter->last[i] = now[i];
    }
    return true;
}

void dd_meter_stop(dd_meter *meter)
{
    if (meter->count > 0)
        PAPI_stop(meter->set, meter->last);
    if (meter->set != PAPI_NULL) {
        PAPI_cleanup_eventset(meter->set);
        PAPI_destroy_eventset(&meter->set);
        PAPI_unregister_thread();
    }
}

#else

void dd_meters_open(void)
{
}

void dd_meters_close(void)
{
}

void dd_meter_start(dd_meter *meter, dd_events *events, dd_reason why[DD_MAX_EVENTS])
{
    *meter = (dd_meter){0};
    for (int e = 0; e < events->count; e++)
        refuse(events, why, e, "this build has no PAPI", "; rebuild with PAPI=1");
}

bool dd_meter_read(dd_meter *meter, double counts[DD_MAX_EVENTS])
{
    (void)meter, (void)counts;
    return false;
}

void dd_meter_stop(dd_meter *meter)
{
    (void)meter;
}

#endif
