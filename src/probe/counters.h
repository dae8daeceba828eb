/* counters.h: the events of run.counters, counted on every thread. Called by the main thread. */
#ifndef DD_COUNTERS_H
#define DD_COUNTERS_H

#include "probe/events.h"

/* Collective. Warns, once per reason, of events that some thread cannot count. */
void dd_counters_start(const dd_events *wanted);
void dd_counters_stop(void); /* also without a start */

bool dd_counters_running(void);
const dd_events *dd_counters_events(void);

/* Adds to counts what all threads have counted since the last call. */
void dd_counters_collect(double counts[DD_MAX_EVENTS]);

#endif
