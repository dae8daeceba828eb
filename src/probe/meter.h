/* meter.h: the counters of one thread. All that the program needs of PAPI; without it nothing can be counted. */
#ifndef DD_METER_H
#define DD_METER_H

#include "probe/events.h"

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

#endif
