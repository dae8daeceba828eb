/* Lions' Robin iteration on two elements of the thesis: Crouzeix-Raviart with rho = beta, and the hybridised
 * Raviart-Thomas element for Darcy flow with rho = 1 / beta. */
#include "methods/robin.h"

#include <math.h>

/* K times the geometric mean of the lowest wavenumber and the highest. Only a coarse space lets mixed-robin tune it to
 * the subdomains, as lions does. In layers thinner than a cell, a side of cr feels its mass, and one of rt0 no more. */
static double automatic_rho(const dd_run *run, dd_medium medium)
{
    bool darcy = run->model.element.kind == DD_RT0;
    double h = dd_longest_edge(run);
    if (run->problem.tensor && run->survey.diagonal.most <= 4 * run->survey.diagonal.least)
        medium.diffusion = run->survey.diagonal.least; /* a mild tensor keeps the thesis's single parameter */
    double lowest =
        dd_lowest_wavenumber(darcy && !run->two_level ? dd_domain_length(run) : dd_longest_side(run), medium);
    return darcy ? medium.diffusion * sqrt(fmin(lowest, 9 / h) / h)
                 : fmax(medium.diffusion * sqrt(lowest / h), medium.reaction * h / 6);
}

/* Turns beta into rho, and back. */
static double converted(const dd_run *run, double parameter)
{
    return run->model.element.kind == DD_RT0 ? 1 / parameter : parameter;
}

static dd_status configure(dd_run *run, dd_error *err)
{
    if (dd_config_is(run->config, "method.beta", "auto") && dd_problem_is_uniform(&run->problem)) {
        double beta = converted(run, automatic_rho(run, dd_uniform_medium(run)));
        if (isnormal(beta))
            dd_config_resolve(run->config, "method.beta", "%.17g", beta);
    }
    if (dd_config_is(run->config, "solver.stop", "discrete-error"))
        run->criterion = DD_ON_ERROR;
    dd_robin_configure(run);
    return dd_require_damping(run, err);
}

static void prepare(dd_scheme *scheme)
{
    double rho = converted(scheme->run, dd_config_number(scheme->run->config, "method.beta"));
    dd_robin_prepare_unknowns((dd_robin *)scheme, rho, automatic_rho, NULL);
}

static dd_scheme *create(dd_run *run)
{
    return &dd_robin_create(run, dd_side_unknowns, prepare)->transmission.scheme;
}

#define LIONS_METHOD(its_name, element)                                                 \
    {                                                                                   \
        .name = (its_name),                                                             \
        .options = (const dd_option[]){{"method.element", element},                     \
                                       {"method.beta", "auto"},                         \
                                       {"method.theta", "1"},                           \
                                       {"method.sweep", "additive"},                    \
                                       {"decomposition.overlap", "0"},                  \
                                       {"method.coarse", "none|auto|faces"},            \
                                       {"solver.acceleration", "none|gmres"},           \
                                       {"solver.stop", "residual|discrete-error"},      \
                                       {NULL, NULL}},                                   \
        .disjoint = true, .scalable = "faces", .configure = configure, .create = create \
    }

const dd_method dd_method_lions = LIONS_METHOD("lions", "cr");
const dd_method dd_method_mixed_robin = LIONS_METHOD("mixed-robin", "rt0");
