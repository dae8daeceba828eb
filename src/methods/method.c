/* What several methods ask of a run as they read their keys. */
#include "methods/method.h"

#include <math.h>

static double longest(const dd_run *run, bool subdomain)
{
    double length = 0;
    for (int d = 0; d < run->grid.dim; d++) {
        int fewest, most;
        dd_grid_widths(&run->grid, d, &fewest, &most);
        length = fmax(length, (subdomain ? most : 1) * dd_cell_edge(&run->model, 1, d));
    }
    return length;
}

double dd_longest_edge(const dd_run *run)
{
    return longest(run, false);
}

double dd_longest_side(const dd_run *run)
{
    return longest(run, true);
}

double dd_domain_length(const dd_run *run)
{
    double length = 0;
    for (int d = 0; d < run->grid.dim; d++)
        length = fmax(length, run->problem.high[d] - run->problem.low[d]);
    return length;
}

double dd_lowest_wavenumber(double length, dd_medium medium)
{
    return fmax(1 / length, medium.diffusion > 0 ? sqrt(medium.reaction / medium.diffusion) - 2 * DD_PI / length : 0);
}

dd_medium dd_uniform_medium(const dd_run *run)
{
    const dd_problem *problem = &run->problem;
    double shift = problem->parabolic ? 1 / dd_config_number(run->config, "time.step") : 0;
    return (dd_medium){dd_formula_at(problem->diffusion[0][0].formula, problem->low, 0),
                       fmax(0, dd_formula_at(problem->reaction.formula, problem->low, 0) + shift)};
}

dd_status dd_require_width(const dd_run *run, int cells, const char *key, dd_error *err)
{
    for (int d = 0; d < run->grid.dim; d++) {
        int fewest, most;
        dd_grid_widths(&run->grid, d, &fewest, &most);
        if (fewest < cells && run->grid.subdomains.hi[d] > 1)
            return dd_config_reject(run->config, key, err,
                                    "needs subdomains of at least %d cells a side, but one has %d along %c; use fewer "
                                    "subdomains, or method.coarse=none",
                                    cells, fewest, "xyz"[d]);
    }
    return DD_OK;
}

dd_status dd_require_damping(const dd_run *run, dd_error *err)
{
    if (dd_config_number(run->config, "method.theta") <= 1)
        return DD_OK;
    return dd_config_reject(run->config, "method.theta", err, "%s takes a value in (0, 1]",
                            dd_config_text(run->config, "method.name"));
}

void dd_read_stabilisation(dd_run *run)
{
    if (dd_config_is(run->config, "method.stabilisation", "asgs"))
        run->model.form.tau_length = dd_config_number(run->config, "method.tau_length");
}
