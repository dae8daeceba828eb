/* probe.h: setting up the instruments of a run. All functions are collective. */
#ifndef DD_PROBE_H
#define DD_PROBE_H

#include "input/config.h"

/* Sets the number of threads and gives run.threads its default. */
dd_status dd_probe_choose_threads(dd_config *config, dd_error *err);

/* Pins the threads, then starts counters and measures the machine as the run.* keys ask. Ranks may differ in status. */
dd_status dd_probe_start(const dd_config *config, dd_error *err);
void dd_probe_stop(void); /* also without a start */

/* Refuses the run (DD_SYSTEM) if this rank, or the ranks of its node together, cannot have that many bytes. */
dd_status dd_probe_check_memory(double rank_bytes, dd_error *err);

#endif
