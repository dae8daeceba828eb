/* seating.h: which thread of a node goes on which CPU. Arithmetic alone: masks[r] holds the CPUs that rank r may use.
 */
#ifndef DD_SEATING_H
#define DD_SEATING_H

#include "probe/topology.h"

/* The most threads that share one core, and one CPU. */
typedef struct {
    int per_core, per_cpu;
} dd_crowding;

/* cpu[r * threads + t] is the CPU of thread t of rank r, or -1 if its mask has none. Ranks with the same mask take
 * consecutive parts of it. Cores are taken from the first on, or with scatter at even distances. */
dd_crowding dd_seat(const dd_topology *topology, int ranks, const dd_cpus *masks, int threads, bool scatter, int *cpu);

/* The cores that rank r has to itself, when each core is shared out among the ranks that may use it. At least 1. */
int dd_own_cores(const dd_topology *topology, int ranks, const dd_cpus *masks, int r);

/* Whether the threads that may run in rank r's mask take more than half of its cores. With fewer, another job of the
 * same size could be there too, and both would pin themselves to the same cores. */
bool dd_fills_mask(const dd_topology *topology, int ranks, const dd_cpus *masks, int threads, int r);

/* The NUMA node that holds all of these CPUs, or -1. */
int dd_numa_of(const dd_topology *topology, const dd_cpus *set);

#endif
