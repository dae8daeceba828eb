#include "krylov/monitor.h"

#include "base/memory.h"
#include "base/status.h"
#include "comm/sum.h"
#include "probe/region.h"

#include <math.h>

enum { PATIENCE = 1000 }; /* iterations without a new best, beyond as many again as it took to reach that */

void dd_monitor_begin(dd_monitor *monitor)
{
    monitor->outcome = DD_RUNNING;
    monitor->iterations = monitor->best_at = 0;
    monitor->last = NAN;
    monitor->best = monitor->size_at_best = INFINITY;
    if (!monitor->inner)
        DD_GROW(monitor->history, monitor->total + DD_MIN(monitor->limit, 10000));
}

bool dd_monitor_is_due(dd_monitor *monitor)
{
    if (monitor->progress == 0 || dd_clock() < monitor->spoke_at + monitor->progress)
        return false;
    monitor->spoke_at = dd_clock();
    return true;
}

static dd_outcome judge(const dd_monitor *monitor, double quantity, double size)
{
    if (isnan(quantity) || !(size < 1e100))
        return DD_DIVERGED;
    if (quantity <= monitor->tolerance)
        return DD_CONVERGED;
    if (!monitor->inner && dd_interrupted())
        return DD_INTERRUPTED;
    bool stuck = monitor->iterations > 2 * monitor->best_at + PATIENCE;
    if (!stuck && monitor->iterations < monitor->limit)
        return DD_RUNNING;
    return size > 1e4 * monitor->size_at_best ? DD_DIVERGED : stuck ? DD_STALLED : DD_AT_LIMIT;
}

bool dd_monitor_step(dd_monitor *monitor, double quantity, double size)
{
    monitor->iterations++;
    monitor->last = quantity;
    if (quantity < (1 - 1e-6) * monitor->best) {
        monitor->best = quantity;
        monitor->best_at = monitor->iterations;
        monitor->size_at_best = size;
    }
    monitor->outcome = judge(monitor, quantity, size);
    if (!monitor->inner) {
        DD_GROW(monitor->history, monitor->total + 1);
        monitor->history[monitor->total++] = quantity * monitor->scale;
        if (monitor->outcome == DD_RUNNING && dd_monitor_is_due(monitor))
            dd_note("iteration %lld: %.3e, on the way to %g", (long long)monitor->iterations, quantity * monitor->scale,
                    monitor->tolerance * monitor->scale);
    }
    return monitor->outcome == DD_RUNNING;
}

const char *dd_outcome_name(dd_outcome verdict)
{
    static const char *const names[] = {"singular", "tolerance", "iteration limit", "diverged",
                                        "stalled",  "breakdown", "interrupted",     "ill-conditioned"};
    return names[verdict];
}

void dd_iterate(dd_monitor *monitor, dd_progress (*step)(void *closure), void *closure)
{
    dd_progress reached;
    dd_monitor_begin(monitor);
    do
        reached = step(closure);
    while (dd_monitor_step(monitor, reached.quantity, reached.size));
}
