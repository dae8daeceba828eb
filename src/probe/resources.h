/* resources.h: what Linux lets this process have, and what it has taken. No MPI.
 * root stands before the paths /proc and /sys: "" for this machine. */
#ifndef DD_RESOURCES_H
#define DD_RESOURCES_H

#include "base/types.h"

/* What follows the key, and any colon, on the first line of the file that starts with it. */
bool dd_system_text(const char *path, const char *key, char *text, size_t size);

/* The tightest limits of this process's control groups, v1 or v2, and their ancestors; INFINITY if there is none. */
double dd_cgroup_bytes(const char *root);
double dd_cpu_quota(const char *root); /* in cores */

/* Bytes that can still be taken: of the node without swapping; of the address space. INFINITY if unknown. */
double dd_available_bytes(const char *root);
double dd_address_space_left(void);

/* The peak of resident memory; NAN if unknown. It leaves out what is mapped and unmapped during a pause. */
double dd_peak_resident_bytes(void);
void dd_peak_pause(void);
void dd_peak_resume(void);

#endif
