/* survey.h: the ranges of the coefficients, as assembly meets them at its quadrature points. */
#ifndef DD_SURVEY_H
#define DD_SURVEY_H

#include "input/problem.h"

typedef struct {
    double least, most;
} dd_range;

/* Ranges alone, of which one that has seen nothing has least > most. */
typedef struct {
    dd_range diffusion[3]; /* of k such that K >= diag(k); that is K's own diagonal, if it has no other entries */
    dd_range diagonal;     /* of the entries on K's diagonal */
    dd_range velocity[3], reaction;
    dd_range damping;   /* c - max(div b, 0) / 2, which the energy estimate has in place of c */
    dd_range peclet;    /* of a cell: |b| h / (2 K), along any axis */
    dd_range stretch;   /* the aspect ratio of a cell, in coordinates that make K the identity */
    dd_range inflow[6]; /* -b . n on the Neumann sides */
} dd_survey;

dd_survey dd_survey_empty(void);

/* The largest component of b. */
double dd_survey_speed(const dd_survey *survey);

/* The Peclet number, across the domain, of the flow that enters by a Neumann side. It amplifies errors by its
 * exponential. */
double dd_survey_inflow(const dd_survey *survey, const dd_problem *problem, int side);

#endif
