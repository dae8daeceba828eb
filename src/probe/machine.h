/* machine.h: the processors and the memory of this node. No MPI. */
#ifndef DD_MACHINE_H
#define DD_MACHINE_H

#include "base/types.h"

/* ---- hwloc.c: the topology. Without hwloc, every CPU passes for a core and nothing can be bound. ---- */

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

/* ---- seating.c: which thread goes on which CPU. masks[r] holds the CPUs that rank r may use. ---- */

/* The most threads that share one core, and one CPU. */
typedef struct {
    int per_core, per_cpu;
} dd_crowding;

/* cpu[r * threads + t] is the CPU of thread t of rank r, or -1 if its mask has none. Ranks with the same mask take
 * consecutive parts of it. Cores are taken from the first on, or with scatter at even distances. */
dd_crowding dd_seat(const dd_topology *topology, int ranks, const dd_cpus *masks, int threads, bool scatter, int *cpu);

/* The cores that rank r has to itself, when each core is shared out among the ranks that may use it. */
double dd_core_share(const dd_topology *topology, int ranks, const dd_cpus *masks, int r);

/* The NUMA node that holds all of these CPUs, or -1. */
int dd_numa_of(const dd_topology *topology, const dd_cpus *set);

/* ---- resources.c: what Linux allows. root stands before the paths /proc and /sys: "" for this machine. ---- */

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
