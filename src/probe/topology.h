/* topology.h: the processors of this node. All that the program needs of hwloc; without it, every CPU passes for a
 * core and nothing can be bound. */
#ifndef DD_TOPOLOGY_H
#define DD_TOPOLOGY_H

#include "base/types.h"

#ifdef DD_HWLOC
enum { DD_HAVE_HWLOC = 1 };
#else
enum { DD_HAVE_HWLOC = 0 };
#endif

enum { DD_MAX_CPUS = 2048 };

/* A set of hardware threads, by the operating system's numbers. */
typedef struct {
    uint64_t word[DD_MAX_CPUS / 64];
} dd_cpus;

static inline bool dd_cpus_has(const dd_cpus *set, int cpu)
{
    return set->word[cpu / 64] >> cpu % 64 & 1;
}

static inline void dd_cpus_add(dd_cpus *set, int cpu)
{
    if (cpu >= 0 && cpu < DD_MAX_CPUS)
        set->word[cpu / 64] |= UINT64_C(1) << cpu % 64;
}

/* A core's CPUs follow one another, and so do the cores of a cache, of a NUMA node and of a socket. */
typedef struct {
    int cpus, cores;
    int number[DD_MAX_CPUS], numa[DD_MAX_CPUS]; /* [cpus]: the operating system's numbers; numa is -1 if unknown */
    int first[DD_MAX_CPUS + 1];                 /* core c has the CPUs from first[c] to before first[c + 1] */
    double cache_bytes;                         /* of all last-level caches; 0 if unknown */
} dd_topology;

const dd_topology *dd_topology_load(void); /* the same one until it is unloaded */
void dd_topology_unload(void);

/* For the calling thread, once the topology is loaded. Binding returns 0 or an errno. */
int dd_bind_thread(int cpu);
dd_cpus dd_thread_cpus(void);

#endif
