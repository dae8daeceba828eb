/* placement.h: how many threads a rank runs, and where. The functions that take a config are collective. */
#ifndef DD_PLACEMENT_H
#define DD_PLACEMENT_H

#include "input/config.h"
#include "probe/seating.h"

typedef struct {
    char host[64];
    dd_cpus cpus; /* empty if unknown */
    int numa;     /* -1 if unknown, or if there are several */
} dd_place;

typedef struct {
    const char *policy;   /* as applied on this rank: "compact", "scatter" or "none" */
    dd_crowding crowding; /* the worst of the job; 0 if unknown */
} dd_pinning;

/* Sets the same number of threads on all ranks, and leaves it in run.threads. */
void dd_choose_threads(dd_config *config);

/* Pins as run.pin asks, and warns if threads have to share a core. */
void dd_pin(const dd_config *config);
dd_pinning dd_pinning_applied(void);

/* Where each of this rank's threads may run at this moment, in a block from dd_alloc. */
dd_place *dd_read_places(void);

#endif
