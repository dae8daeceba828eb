/* tally.h: what the regions of this rank have gathered. */
#ifndef DD_TALLY_H
#define DD_TALLY_H

#include "probe/counters.h"
#include "probe/region.h"

/* Doubles throughout, so that ranks can combine tallies as plain arrays. */
typedef struct {
    double calls, seconds, flops, bytes, messages, message_bytes;
    double counts[DD_MAX_EVENTS]; /* summed over threads; NAN if not counted */
} dd_tally;

const char *dd_region_name(dd_region region);
dd_tally dd_region_tally(dd_region region);
void dd_region_reset(void); /* all tallies start again from zero */

/* From now on, charged work also takes the time that a machine with these rates would need. For simulated runs. */
void dd_region_model(double flops_per_second, double bytes_per_second);

#endif
