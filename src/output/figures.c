#include "output/figures.h"

#include "base/memory.h"
#include "base/threads.h"
#include "comm/world.h"
#include "probe/machine.h"
#include "probe/ranks.h"

#include <math.h>

enum { VALUES = sizeof(dd_rank_figures) / sizeof(double) };

static void measure_rank(const dd_result *result, dd_rank_figures *mine)
{
    for (dd_region r = 0; r < DD_REGIONS; r++)
        mine->region[r] = dd_region_tally(r);
    mine->seconds = result->seconds;
    mine->to_solution = result->seconds.assemble + result->seconds.setup + result->seconds.solve;
    mine->communication = mine->region[DD_REGION_HALO].seconds + mine->region[DD_REGION_REDUCE].seconds;
    mine->peak_bytes = DD_SIMULATED ? (double)dd_allocated_peak() : dd_peak_resident_bytes();
    mine->estimated_bytes = result->share.estimated_bytes;
    mine->subdomains = (double)dd_box_size(&result->share.subdomains);
    mine->leads_node = dd_this_node.rank == 0;
}

/* MPI's minimum and maximum may or may not keep a NAN; the sum does. */
static void combine(dd_figures *figures)
{
    figures->min = figures->max = figures->sum;
    double *min = (double *)&figures->min, *max = (double *)&figures->max, *sum = (double *)&figures->sum;
    dd_reduce(dd_world, min, VALUES, MPI_DOUBLE, MPI_MIN);
    dd_reduce(dd_world, max, VALUES, MPI_DOUBLE, MPI_MAX);
    dd_reduce(dd_world, sum, VALUES, MPI_DOUBLE, MPI_SUM);
    for (int i = 0; i < VALUES; i++)
        if (isnan(sum[i]))
            min[i] = max[i] = NAN;
}

/* Each rank's bytes, in order, on rank 0. */
static void *gather(const void *mine, size_t size)
{
    int ranks = dd_rank() == 0 ? dd_ranks() : 0, *counts, *starts;
    DD_NEW(counts, ranks);
    DD_NEW(starts, ranks);
    for (int r = 0; r < ranks; r++) {
        counts[r] = (int)size;
        starts[r] = r * (int)size;
    }
    void *all = dd_zeros(ranks, size);
    MPI_Gatherv(mine, (int)size, MPI_BYTE, all, counts, starts, MPI_BYTE, 0, dd_world.comm);
    dd_free(counts);
    dd_free(starts);
    return all;
}

dd_figures *dd_figures_collect(const dd_config *config, const dd_result *result)
{
    dd_figures *figures = dd_alloc(1, sizeof *figures);
    *figures = (dd_figures){.config = config, .result = result, .ranks = dd_ranks(), .threads = dd_threads()};
    measure_rank(result, &figures->sum);
    combine(figures);
    figures->nodes = (int)figures->sum.leads_node;
    if (result->dry_run) {
        figures->shares = gather(&result->share, sizeof result->share);
    } else {
        dd_affinity *places = dd_read_affinities();
        figures->places = gather(places, figures->threads * sizeof *places);
        dd_free(places);
    }
    return figures;
}

void dd_figures_free(dd_figures *figures)
{
    dd_free(figures->places);
    dd_free(figures->shares);
    dd_free(figures);
}
