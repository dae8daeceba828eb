/* seating.c: which thread of a node goes on which CPU, by arithmetic alone. */
#include "base/memory.h"
#include "probe/machine.h"

#include <limits.h>
#include <string.h>

/* Threads seated so far: on each core, and on each CPU in the topology's order. */
typedef struct {
    int core[DD_MAX_CPUS], cpu[DD_MAX_CPUS];
} occupancy;

static bool touches(const dd_topology *topology, const dd_cpus *mask, int core)
{
    for (int i = topology->first[core]; i < topology->first[core + 1]; i++)
        if (dd_cpus_has(mask, topology->number[i]))
            return true;
    return false;
}

static int cores_in(const dd_topology *topology, const dd_cpus *mask)
{
    int count = 0;
    for (int core = 0; core < topology->cores; core++)
        count += touches(topology, mask, core);
    return count;
}

static bool same(const dd_cpus *a, const dd_cpus *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* Fills the mask's cores level by level, the emptiest first. Only the last level leaves a choice. */
static void share_cores(const dd_topology *topology, const dd_cpus *mask, int threads, bool scatter, occupancy *load,
                        int *quota)
{
    for (int level = 0; threads > 0; level++) {
        int open[DD_MAX_CPUS], count = 0;
        for (int core = 0; core < topology->cores; core++)
            if (load->core[core] == level && touches(topology, mask, core))
                open[count++] = core;
        int taken = DD_MIN(count, threads);
        for (int k = 0; k < taken; k++) {
            int core = open[scatter ? k * count / taken : k];
            load->core[core]++;
            quota[core]++;
        }
        threads -= taken;
    }
}

static int take_cpu(const dd_topology *topology, const dd_cpus *mask, int core, occupancy *load)
{
    int best = topology->first[core], least = INT_MAX;
    for (int i = topology->first[core]; i < topology->first[core + 1]; i++)
        if (dd_cpus_has(mask, topology->number[i]) && load->cpu[i] < least) {
            best = i;
            least = load->cpu[i];
        }
    load->cpu[best]++;
    return topology->number[best];
}

/* Seats all ranks that have this mask, in order along its cores. */
static void seat_group(const dd_topology *topology, int ranks, const dd_cpus *masks, const dd_cpus *mask, int threads,
                       bool scatter, occupancy *load, int *cpu)
{
    int members = 0, quota[DD_MAX_CPUS] = {0}, core = 0;
    for (int r = 0; r < ranks; r++)
        members += same(&masks[r], mask);
    share_cores(topology, mask, members * threads, scatter, load, quota);
    for (int r = 0; r < ranks; r++)
        for (int t = 0; t < threads && same(&masks[r], mask); t++) {
            while (quota[core] == 0)
                core++;
            quota[core]--;
            cpu[r * threads + t] = take_cpu(topology, mask, core, load);
        }
}

dd_crowding dd_seat(const dd_topology *topology, int ranks, const dd_cpus *masks, int threads, bool scatter, int *cpu)
{
    occupancy load = {0};
    int *width;
    DD_NEW(width, ranks);
    for (int r = 0; r < ranks; r++)
        width[r] = cores_in(topology, &masks[r]);
    for (int i = 0; i < ranks * threads; i++)
        cpu[i] = -1;
    for (int cores = 1; cores <= topology->cores; cores++) /* narrow masks have the least choice, so go first */
        for (int r = 0; r < ranks; r++)
            if (width[r] == cores && cpu[r * threads] < 0)
                seat_group(topology, ranks, masks, &masks[r], threads, scatter, &load, cpu);
    dd_free(width);
    dd_crowding most = {0, 0};
    for (int i = 0; i < topology->cpus; i++)
        most = (dd_crowding){DD_MAX(most.per_core, load.core[i]), DD_MAX(most.per_cpu, load.cpu[i])};
    return most;
}

double dd_core_share(const dd_topology *topology, int ranks, const dd_cpus *masks, int r)
{
    double share = 1e-9; /* so that three thirds make one */
    for (int core = 0; core < topology->cores; core++) {
        if (!touches(topology, &masks[r], core))
            continue;
        int users = 0;
        for (int other = 0; other < ranks; other++)
            users += touches(topology, &masks[other], core);
        share += 1.0 / users;
    }
    return share;
}

int dd_numa_of(const dd_topology *topology, const dd_cpus *set)
{
    int numa = -1;
    for (int i = 0; i < topology->cpus; i++) {
        if (!dd_cpus_has(set, topology->number[i]))
            continue;
        if (numa >= 0 && numa != topology->numa[i])
            return -1;
        numa = topology->numa[i];
    }
    return numa;
}
