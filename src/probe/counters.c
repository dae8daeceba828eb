/* counters.c: a meter on each thread. */
#include "base/memory.h"
#include "base/threads.h"
#include "probe/counting.h"
#include "probe/ranks.h"

#include <pthread.h>
#include <stdalign.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    alignas(64) dd_meter meter; /* threads share no cache line */
    pthread_t owner;
    bool read;
    double counts[DD_MAX_EVENTS];
} thread_counters;

static dd_events events;
static thread_counters *team;
static int team_size;

/* The calling thread's counters. OpenMP may replace its threads when teams change in size; a new one has none. */
static thread_counters *own_counters(void)
{
    int t = dd_thread();
    return t < team_size && pthread_equal(team[t].owner, pthread_self()) ? &team[t] : NULL;
}

static void warn_by_reason(dd_reason *why)
{
    bool told[DD_MAX_EVENTS] = {false};
    for (int first = 0; first < events.count; first++) {
        if (events.counted[first] || told[first])
            continue;
        char names[700] = "";
        for (int e = first; e < events.count; e++)
            if (!events.counted[e] && strcmp(why[e], why[first]) == 0) {
                size_t used = strlen(names);
                snprintf(names + used, sizeof names - used, "%s%s", e > first ? ", " : "", events.name[e]);
                told[e] = true;
            }
        dd_warn("run.counters: cannot count %s (%s)", names, *why[first] ? why[first] : "another rank was refused");
    }
}

void dd_counters_start(const dd_events *wanted)
{
    events = *wanted;
    if (events.count == 0)
        return;
    for (int e = 0; e < events.count; e++)
        events.counted[e] = true;
    dd_reason why[DD_MAX_EVENTS] = {""};
    team_size = dd_threads();
    DD_NEW(team, team_size);
    dd_meters_open();
#pragma omp parallel
#pragma omp critical
    {
        team[dd_thread()].owner = pthread_self();
        dd_meter_start(&team[dd_thread()].meter, &events, why);
    }
    dd_reduce(dd_world, events.counted, sizeof events.counted, MPI_UNSIGNED_CHAR, MPI_BAND);
    warn_by_reason(why);
    if (!memchr(events.counted, true, sizeof events.counted))
        dd_counters_stop();
}

void dd_counters_stop(void)
{
    if (!team)
        return;
#pragma omp parallel
#pragma omp critical
    {
        thread_counters *own = own_counters();
        if (own)
            dd_meter_stop(&own->meter);
    }
    dd_meters_close();
    dd_free(team);
    team = NULL;
}

bool dd_counters_running(void)
{
    return team != NULL;
}

const dd_events *dd_counters_events(void)
{
    return &events;
}

/* Each thread reads its own counters: reading another's interrupts it, one at a time, and PAPI 7.0 gets it wrong. */
void dd_counters_collect(double counts[DD_MAX_EVENTS])
{
#pragma omp parallel
    {
        thread_counters *own = own_counters();
        if (own)
            own->read = dd_meter_read(&own->meter, own->counts);
    }
    for (int t = 0; t < team_size; t++) {
        if (!team[t].read) {
            dd_warn("run.counters: the counters of thread %d could no longer be read, so none is reported", t);
            memset(events.counted, 0, sizeof events.counted);
            dd_counters_stop();
            return;
        }
        team[t].read = false;
        for (int e = 0; e < events.count; e++)
            counts[e] += team[t].counts[e];
    }
}
