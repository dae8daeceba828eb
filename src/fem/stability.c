/* The slowest rate of the operator, which turns a residual into an error. It is the better of two estimates.
 *
 *   by energy:                 Poincare's inequality for K, plus c - div b / 2
 *   by the maximum principle:  c, plus a flow that carries everything from a Dirichlet side across the domain */
#include "fem/model.h"

#include "comm/sum.h"

#include <math.h>

/* A subdomain's least reaction, times its share of the cells. */
static void reaction_terms(void *closure, int s, double *mean)
{
    const dd_model *model = closure;
    const dd_grid *grid = model->layout.grid;
    dd_box core = dd_grid_core(grid, model->matrix.subdomain[s].index);
    *mean = model->surveys[s].reaction.least * (double)dd_box_size(&core) / (double)dd_box_size(&grid->cells);
}

static double rate_of_diffusion(const dd_model *model, const dd_survey *survey)
{
    const dd_problem *problem = model->problem;
    double to_boundary = 0, mixing = INFINITY, inflow = 0, mean_reaction;
    for (int d = 0; d < problem->dim; d++) {
        double half_wave = survey->diffusion[d].least * pow(DD_PI / (problem->high[d] - problem->low[d]), 2);
        int dirichlet_ends = !problem->neumann_side[2 * d] + !problem->neumann_side[2 * d + 1];
        to_boundary += half_wave * pow(dirichlet_ends / 2.0, 2);
        mixing = fmin(mixing, half_wave);
        inflow += fmax(dd_survey_inflow(survey, problem, 2 * d), dd_survey_inflow(survey, problem, 2 * d + 1));
    }
    /* Diffusion also brings every point within reach of a reaction that acts in a fraction of the domain. */
    dd_sum(model->matrix.count, reaction_terms, (void *)model, 1, &mean_reaction);
    double uneven = mean_reaction - survey->reaction.least, spread = survey->reaction.most - survey->reaction.least;
    double to_reaction = spread > 0 ? dd_harmonic_mean(uneven, mixing * uneven / spread) / 2 : 0;
    return fmax(to_boundary, to_reaction) * exp(-inflow);
}

static double rate_of_flushing(const dd_problem *problem, const dd_survey *survey)
{
    double rate = 0;
    for (int d = 0; d < problem->dim && problem->advective; d++) {
        double speed = fmax(problem->neumann_side[2 * d] ? 0 : survey->velocity[d].least,
                            problem->neumann_side[2 * d + 1] ? 0 : -survey->velocity[d].most);
        rate = fmax(rate, speed / (problem->high[d] - problem->low[d]));
    }
    return rate;
}

double dd_model_slowest_rate(const dd_model *model, const dd_survey *survey)
{
    double flushing = rate_of_flushing(model->problem, survey), within_cell = 0, shortest = INFINITY;
    for (int d = 0; d < model->fe.dim; d++) {
        within_cell += 4 * survey->diffusion[d].least / pow(dd_cell_edge(model, 1, d), 2);
        shortest = fmin(shortest, dd_cell_edge(model, 1, d));
    }
    /* Subgrid scales weigh all but the diffusion by 1 - tau c. */
    double weight = 1, length = model->form.tau_length * shortest;
    if (length > 0 && survey->reaction.most > 0)
        weight = 1 / (1 + survey->reaction.most / (4 * survey->diagonal.least / (length * length) + flushing));
    double by_energy = survey->damping.least + model->shift,
           by_maximum = survey->reaction.least + model->shift + flushing;
    double rate = fmax(rate_of_diffusion(model, survey) + fmin(by_energy, weight * by_energy), weight * by_maximum);
    return fmax(0, model->fe.hybrid ? fmin(rate, within_cell) : rate); /* traces feel no faster reaction */
}
