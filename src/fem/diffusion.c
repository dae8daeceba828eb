/* The diffusion tensor at points of the mesh, its eigenvalues, and the check that it is positive. */
#include "fem/tile.h"

#include <math.h>

/* The smallest and largest eigenvalue of a symmetric matrix, from the roots of its characteristic polynomial. */
static void eigenvalues(int dim, const dd_tensor *tensor, int k, double *smallest, double *largest)
{
    double a[3][3] = {{0}}, mean = 0, squares = 0;
    for (int d = 0; d < dim; d++)
        mean += ((const double *)tensor->entry[d][d])[k] / dim;
    for (int d = 0; d < dim; d++)
        for (int e = 0; e < dim; e++) {
            a[d][e] = (tensor->entry[d][e] ? ((const double *)tensor->entry[d][e])[k] : 0) - (d == e) * mean;
            squares += a[d][e] * a[d][e];
        }
    double radius = sqrt(squares / (dim == 2 ? 2 : 6));
    *smallest = mean - radius;
    *largest = mean + radius;
    if (dim == 2 || radius == 0)
        return;
    double determinant = a[0][0] * a[1][1] * a[2][2] + 2 * a[0][1] * a[1][2] * a[0][2] - a[0][0] * a[1][2] * a[1][2] -
                         a[1][1] * a[0][2] * a[0][2] - a[2][2] * a[0][1] * a[0][1];
    double angle = acos(fmax(-1, fmin(1, determinant / (2 * radius * radius * radius)))) / 3;
    *smallest = mean + 2 * radius * cos(angle + 2 * DD_PI / 3);
    *largest = mean + 2 * radius * cos(angle);
}

void dd_largest_eigenvalue(const dd_tile *tile, const dd_tensor *tensor, int sample, dd_lanes *largest)
{
    *largest = tensor->entry[0][0][sample];
    double smallest;
    for (int lane = 0; lane < DD_LANES && tile->model->problem->tensor; lane++)
        eigenvalues(tile->dim, tensor, sample * DD_LANES + lane, &smallest, (double *)largest + lane);
}

/* Whether a tensor is plainly positive definite, by its leading minors. */
static bool is_definite(int dim, const dd_tensor *tensor, int k)
{
    double a[3][3] = {{0}, {0}, {0, 0, 1}};
    for (int d = 0; d < dim; d++)
        for (int e = d; e < dim; e++)
            a[d][e] = tensor->entry[d][e] ? ((const double *)tensor->entry[d][e])[k] : 0;
    double second = a[0][0] * a[1][1] - a[0][1] * a[0][1], mixed = a[0][0] * a[1][2] - a[0][1] * a[0][2];
    return a[0][0] > 0 && second > 0 && second * (a[0][0] * a[2][2] - a[0][2] * a[0][2]) > mixed * mixed;
}

static void check_diffusion(const dd_tile *tile, const dd_tensor *tensor, int points, const double (*xi)[3])
{
    const dd_problem *problem = tile->model->problem;
    bool inverted = tile->fe->kind == DD_RT0;
    int padded = tile->chunks * DD_LANES, count = points * padded;
    for (int d = 0; d < (problem->tensor ? tile->dim : 1); d++) {
        int bad = dd_first_outside((const double *)tensor->entry[d][d], count, inverted ? 0x1p-1000 : 0);
        if (bad >= 0)
            dd_tile_fault(tile, bad % padded, xi[bad / padded], DD_BAD_INPUT, problem->diffusion[d][d].key,
                          ((const double *)tensor->entry[d][d])[bad] < 0
                              ? "the diffusion is negative; it must be 0 or more everywhere"
                              : "the diffusion is 0, but element rt0 inverts it; make it positive");
    }
    for (int k = 0; k < count && problem->tensor; k++) {
        double smallest, largest;
        if (is_definite(tile->dim, tensor, k))
            continue;
        eigenvalues(tile->dim, tensor, k, &smallest, &largest);
        if (smallest < -1e-7 * largest || inverted) {
            int d = tensor->entry[0][1] || tensor->entry[0][2] ? 0 : 1, e = tensor->entry[0][1] ? 1 : tile->dim - 1;
            dd_tile_fault(tile, k % padded, xi[k / padded], DD_BAD_INPUT, problem->diffusion[d][e].key,
                          "the diffusion tensor has a negative eigenvalue (or, for rt0, a zero one); its entries off "
                          "the diagonal are too large");
            return;
        }
    }
}

dd_tensor dd_sample_diffusion(dd_tile *tile, int points, const double (*xi)[3])
{
    const dd_problem *problem = tile->model->problem;
    dd_tensor tensor = {{{dd_sample(tile, &problem->diffusion[0][0], points, xi)}}};
    for (int d = 1; d < tile->dim; d++) {
        tensor.entry[d][d] =
            problem->tensor ? dd_sample(tile, &problem->diffusion[d][d], points, xi) : tensor.entry[0][0];
        for (int e = 0; e < d && problem->tensor; e++)
            if (!dd_formula_is_zero(problem->diffusion[e][d].formula))
                tensor.entry[d][e] = tensor.entry[e][d] = dd_sample(tile, &problem->diffusion[e][d], points, xi);
    }
    check_diffusion(tile, &tensor, points, xi);
    return tensor;
}

dd_medium dd_model_medium(const dd_model *model, const double x[3], int axis)
{
    const dd_problem *problem = model->problem;
    int entry = problem->tensor ? axis : 0;
    double diffusion[2], reaction[2];
    for (int high = 0; high < 2; high++) {
        double inside[3] = {x[0], x[1], x[2]};
        inside[axis] += (high - 0.5) * dd_cell_edge(model, 1, axis) / 2;
        diffusion[high] = dd_formula_at(problem->diffusion[entry][entry].formula, inside, model->time);
        reaction[high] = dd_formula_at(problem->reaction.formula, inside, model->time);
    }
    return (dd_medium){dd_harmonic_mean(diffusion[0], diffusion[1]),
                       fmax(0, fmin(reaction[0], reaction[1]) + model->shift)};
}
