/* counting.h: the events of run.counters, and their counts on every thread. */
#ifndef DD_COUNTING_H
#define DD_COUNTING_H

#include "base/status.h"

/* ---- events.c: their names, and the figures that follow from their counts ---- */

enum { DD_MAX_EVENTS = 32, DD_EVENT_NAME = 256, DD_MAX_DERIVED = 16 };

typedef struct {
    int count;
    char name[DD_MAX_EVENTS][DD_EVENT_NAME];
    bool counted[DD_MAX_EVENTS]; /* on every thread of every rank, so far */
} dd_events;

/* Events and groups, separated by spaces or commas; each is taken once. False if they are too many or too long. */
bool dd_events_parse(dd_events *events, const char *text);

typedef struct {
    const char *name;
    double value;
} dd_named_value;

/* The figures whose events are all in the list, from their counts over that many seconds. Returns how many. */
int dd_events_derive(const dd_events *events, const double *counts, double seconds,
                     dd_named_value figures[DD_MAX_DERIVED]);

/* ---- papi.c: the counters of one thread. Without PAPI nothing can be counted. ---- */

#ifdef DD_PAPI
enum { DD_HAVE_PAPI = 1 };
#else
enum { DD_HAVE_PAPI = 0 };
#endif

typedef struct {
    int set;
    int count, event[DD_MAX_EVENTS]; /* those that are running, by their place in the list */
    long long last[DD_MAX_EVENTS];
} dd_meter;

typedef char dd_reason[256];

/* Once, by the main thread, around all use of meters. */
void dd_meters_open(void);
void dd_meters_close(void);

/* Starts, for the calling thread, those events that are marked as counted. Unmarks one that it cannot, and says why. */
void dd_meter_start(dd_meter *meter, dd_events *events, dd_reason why[DD_MAX_EVENTS]);

/* By the thread that started it: sets counts, at the running events, to what has happened since the last call. */
bool dd_meter_read(dd_meter *meter, double counts[DD_MAX_EVENTS]);
void dd_meter_stop(dd_meter *meter);

/* ---- counters.c: those of all threads. Called by the main thread. ---- */

/* Collective. Warns, once per reason, of events that some thread cannot count. */
void dd_counters_start(const dd_events *wanted);
void dd_counters_stop(void); /* also without a start */

bool dd_counters_running(void);
const dd_events *dd_counters_events(void);

/* Adds to counts what all threads have counted since the last call. */
void dd_counters_collect(double counts[DD_MAX_EVENTS]);

#endif
