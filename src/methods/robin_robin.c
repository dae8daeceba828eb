/* The Robin-Robin method (Burman and Zunino's method b): the Robin iteration with a datum at each quadrature point of
 * an interface, rho = sqrt((b . n)^2 + lambda harmonic) / 2, and the local term (rho - b . n / 2) u v. */
#include "methods/robin.h"

#include "fem/seam.h"

#include <math.h>

static dd_status configure(dd_run *run, dd_error *err)
{
    dd_robin_configure(run);
    dd_penalised_configure(run, 0);
    run->broken = true;
    run->footprint.krylov_layers = run->grid.dim == 2 ? 3.0 / run->model.element.degree : 8;
    run->footprint.per_interface *= run->footprint.krylov_layers;
    return err->status;
}

typedef struct {
    dd_robin *robin;
    int s;
    dd_local datum;
    double lambda; /* NAN for auto: 4 pi^2 harmonic / (length h) */
    double length;
    dd_builder trace;
} interface;

static void add_point(void *context, const dd_seam_point *at)
{
    interface *face = context;
    dd_robin *robin = face->robin;
    const dd_model *model = robin->sides.model;
    double lambda = isnan(face->lambda) ? 4 * DD_PI * DD_PI * at->harmonic / (face->length * at->h) : face->lambda;
    double rho = sqrt(at->speed * at->speed + lambda * at->harmonic) / 2;
    dd_block(&robin->sides.space, robin->rho, face->s)[face->datum] = rho;
    dd_block(&robin->sides.space, robin->one, face->s)[face->datum] = rho > 0 ? sqrt(at->weight) : 0;
    for (int i = 0; i < at->functions; i++) {
        dd_builder_add(&face->trace, face->datum, at->own.column[i], sqrt(at->weight) * at->own.value[i]);
        for (int j = 0; j < at->functions && at->own.value[i] != 0; j++)
            dd_values_of(&model->matrix, face->s)[dd_seam_entry(model, face->s, at, i, j)] +=
                at->weight * (rho - at->speed / 2) * at->own.value[i] * at->own.value[j];
    }
    face->datum++;
}

static void assemble(dd_scheme *scheme)
{
    dd_robin *robin = (dd_robin *)scheme;
    const dd_run *run = scheme->run;
    /* The longest wave that the local solves must damp: with a coarse space, that of a subdomain. */
    double length = dd_longest_side(run), lambda = dd_config_number(run->config, "method.robin_lambda");
    for (int d = 0; d < run->grid.dim && !run->two_level; d++)
        length = fmax(length, run->problem.high[d] - run->problem.low[d]);
#pragma omp parallel for schedule(static)
    for (int s = 0; s < run->grid.count; s++) {
        interface face = {robin, s, .lambda = lambda, .length = length};
        dd_seam_walk(&run->model, s, add_point, &face);
        dd_builder_finish(&face.trace, &robin->sides.trace[s]);
    }
    dd_transmission_assemble(&robin->transmission);
}

static dd_scheme *create(dd_run *run)
{
    return &dd_robin_create(run, dd_seam_points, assemble)->transmission.scheme;
}

const dd_method dd_method_robin_robin = {
    .name = "robin-robin",
    .options = (const dd_option[]){DD_PENALISED_OPTIONS,
                                   {"method.robin_lambda", "auto"},
                                   {"decomposition.overlap", "0"},
                                   {"method.coarse", "none|auto|faces"},
                                   {NULL, NULL}},
    .takes_velocity = true,
    .disjoint = true,
    .scalable = "faces",
    .advice = "another method.robin_lambda, or a larger penalty method.gamma_bc",
    .if_singular = "try a larger penalty method.gamma_bc or method.gamma_ip",
    .configure = configure,
    .create = create,
};
