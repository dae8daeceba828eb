/* Lions' Robin iteration on two elements of the thesis: Crouzeix-Raviart with rho = beta, and the hybridised
 * Raviart-Thomas element for Darcy flow with rho = 1 / beta. */
#include "methods/robin.h"

#include <math.h>

static dd_status configure(dd_run *run, dd_error *err)
{
    /* Only a coarse space lets mixed-robin tune its parameter to the subdomains, as lions does. */
    double h = dd_longest_edge(run), balanced = sqrt(h * dd_longest_side(run));
    double beta = run->model.element.kind == DD_CR ? 1 / balanced : run->two_level ? balanced : sqrt(h);
    if (dd_config_is(run->config, "method.beta", "auto"))
        dd_config_resolve(run->config, "method.beta", "%.17g", beta);
    dd_robin_configure(run);
    return dd_require_damping(run, err);
}

static void assemble(dd_scheme *scheme)
{
    double beta = dd_config_number(scheme->run->config, "method.beta");
    dd_robin_assemble_unknowns((dd_robin *)scheme, scheme->run->model.element.kind == DD_CR ? beta : 1 / beta, NULL);
}

static dd_scheme *create(dd_run *run)
{
    return &dd_robin_create(run, dd_side_unknowns, assemble)->transmission.scheme;
}

#define LIONS_METHOD(its_name, element)                                                               \
    {                                                                                                 \
        .name = (its_name),                                                                           \
        .options = (const dd_option[]){{"method.element", element},                                   \
                                       {"method.beta", "auto"},                                       \
                                       {"method.theta", "1"},                                         \
                                       {"method.sweep", "additive"},                                  \
                                       {"decomposition.overlap", "0"},                                \
                                       {"method.coarse", "none|auto|faces"},                          \
                                       {"solver.acceleration", "none|gmres"},                         \
                                       {"solver.stop", "residual|discrete-error"},                    \
                                       {NULL, NULL}},                                                 \
        .disjoint = true, .scalable = "faces",                                                        \
        .advice = "another method.beta (auto suits a diffusion of order 1), or method.theta below 1", \
        .if_singular = "problem.diffusion must be positive", .configure = configure, .create = create \
    }

const dd_method dd_method_lions = LIONS_METHOD("lions", "cr");
const dd_method dd_method_mixed_robin = LIONS_METHOD("mixed-robin", "rt0");
