/* run.h: the driver's steps, from settings to a result. All ranks take each step, and agree on its status. */
#ifndef DD_RUN_H
#define DD_RUN_H

#include "methods/verdict.h"
#include "output/report.h"

/* A run, and what the driver alone knows of it. Start from {0} with run.config set. */
typedef struct {
    dd_run run;
    const dd_method *method;
    int *cuts[3], *refine;
    dd_global steps; /* 0 in a steady run */
    double started;  /* by dd_clock, when the work began */
    dd_census census;
    dd_global *iterations_per_step;
    struct {
        bool peclet, stretch, inflow;
    } warned;
    dd_result result;
} dd_job;

/* Resolves and checks all keys, in time and memory that do not grow with the mesh. */
dd_status dd_job_configure(dd_job *job, dd_error *err);

/* Its part that reads the problem and cuts the mesh, once the method is known. */
dd_status dd_job_decompose(dd_job *job, dd_error *err);

/* Sets the sizes in the result, and the estimate of this rank's memory. */
void dd_job_estimate(dd_job *job);

/* Fills in the result, unless the status is DD_SYSTEM or DD_BAD_INPUT. */
dd_status dd_job_solve(dd_job *job, dd_error *err);

void dd_job_free(dd_job *job);

/* From the survey of each new matrix; each once in a run. */
void dd_warn_of_discretisation(dd_job *job);

/* Fails with what was observed of the last solve, and its likely causes; or adds those to a failed factorisation. */
dd_status dd_explain_verdict(const dd_job *job, const dd_referee *referee, dd_error *err);
void dd_explain_singular(const dd_job *job, dd_error *err);

#endif
