/* events.h: the names in run.counters, and the figures that follow from their counts. No PAPI, no MPI. */
#ifndef DD_EVENTS_H
#define DD_EVENTS_H

#include "base/status.h"

enum { DD_MAX_EVENTS = 32, DD_EVENT_NAME = 256, DD_MAX_DERIVED = 16 };

typedef struct {
    int count;
    char name[DD_MAX_EVENTS][DD_EVENT_NAME];
    bool counted[DD_MAX_EVENTS]; /* on every thread of every rank, so far */
} dd_events;

/* Events and groups, separated by spaces or commas; each event is taken once. False if they are too many or too long.
 */
bool dd_events_parse(dd_events *events, const char *text);

typedef struct {
    const char *name;
    double value;
} dd_derived;

/* The figures whose events are all in the list, from their counts over that many seconds. Returns how many. */
int dd_events_derive(const dd_events *events, const double *counts, double seconds, dd_derived figures[DD_MAX_DERIVED]);

#endif
