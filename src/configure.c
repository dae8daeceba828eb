/* From the keys to a run that is ready to be allocated. */
#include "run.h"

#include "base/memory.h"
#include "comm/world.h"

#include <math.h>
#include <string.h>

/* A coarse space asks for a Krylov method, and that for the residual, unless the user has said otherwise. */
static dd_status choose_iteration(dd_job *job, dd_error *err)
{
    dd_run *run = &job->run;
    dd_config *config = run->config;
    if (dd_config_is(config, "method.coarse", "auto")) {
        dd_config_resolve(config, "method.coarse", "%s", job->method->scalable);
        if (dd_config_is(config, "method.coarse", "none")) {
            dd_warn("method.coarse=auto: %s has no coarse space, and runs on one level", job->method->name);
            dd_config_default(config, "solver.acceleration", "gmres");
        }
    }
    run->two_level = !dd_config_is(config, "method.coarse", "none");
    run->multiplicative = dd_config_is(config, "method.sweep", "multiplicative");
    if (run->two_level && dd_config_is(config, "solver.acceleration", "none"))
        dd_config_default(config, "solver.acceleration", "gmres");
    bool needs_plain = dd_config_given(config, "solver.stop") && !dd_config_is(config, "solver.stop", "residual");
    if (needs_plain && !run->two_level)
        dd_config_default(config, "solver.acceleration", "none");
    run->acceleration = dd_config_is(config, "solver.acceleration", "gmres") ? DD_GMRES
                        : dd_config_is(config, "solver.acceleration", "cg")  ? DD_CG
                                                                             : DD_PLAIN;
    if (run->acceleration != DD_PLAIN && needs_plain)
        return dd_config_reject(config, "solver.stop", err,
                                "this needs solver.acceleration=none; %s allows only residual",
                                dd_config_text(config, "solver.acceleration"));
    if (run->acceleration != DD_PLAIN)
        dd_config_default(config, "solver.stop", "residual");
    if (dd_config_is(config, "method.coarse", "faces") && run->acceleration != DD_GMRES)
        return dd_config_reject(config, "method.coarse", err, "this needs solver.acceleration=gmres");
    if (dd_config_is(config, "method.coarse", "faces") && run->multiplicative)
        return dd_config_reject(config, "method.coarse", err, "this needs method.sweep=additive");
    run->krylov.restart = (int)dd_config_integer(config, "solver.restart");
    run->krylov.left = run->acceleration == DD_GMRES && dd_config_is(config, "solver.side", "left");
    run->monitor = (dd_monitor){.tolerance = dd_config_number(config, "solver.tolerance"),
                                .limit = dd_config_integer(config, "solver.max_iterations"),
                                .scale = 1,
                                .progress = dd_config_number(config, "run.progress")};
    return DD_OK;
}

static dd_status refuse_velocity(const dd_job *job, dd_error *err)
{
    char key[] = "problem.velocity_x", others[512] = "";
    for (int d = 0; dd_formula_is_zero(job->run.problem.velocity[d].formula); d++)
        key[sizeof key - 2]++;
    for (const dd_method *const *method = dd_methods; *method; method++)
        if ((*method)->takes_velocity)
            snprintf(others + strlen(others), sizeof others - strlen(others), "%s%s", *others ? ", " : "",
                     (*method)->name);
    return dd_config_reject(job->run.config, key, err, "%s needs b = 0; the methods that take a velocity are %s",
                            job->method->name, others);
}

static dd_status check_problem(const dd_job *job, dd_error *err)
{
    const dd_run *run = &job->run;
    const dd_config *config = run->config;
    const dd_problem *problem = &run->problem;
    if (problem->advective && !job->method->takes_velocity)
        return refuse_velocity(job, err);
    if (run->overlap > 0 && job->method->disjoint)
        return dd_config_reject(config, "decomposition.overlap", err,
                                "the subdomains of %s do not overlap; it allows only 0", job->method->name);
    if (dd_config_has(config, "method.degree") &&
        dd_config_integer(config, "method.degree") != run->model.element.degree)
        return dd_config_reject(config, "method.degree", err, "element %s has degree %d; only dg and iph take another",
                                dd_config_text(config, "method.element"), run->model.element.degree);
    if (!problem->parabolic && !problem->reactive && !memchr(problem->neumann_side, false, 2 * (size_t)problem->dim))
        return dd_config_reject(config, "problem.neumann_sides", err,
                                "with no Dirichlet side and no reaction the steady problem is singular; keep one side "
                                "Dirichlet, or set problem.reaction");
    if (dd_config_has(config, "check.l2") && !problem->has_exact)
        return dd_config_reject(config, "check.l2", err, "there is no error to check; set problem.exact");
    return DD_OK;
}

/* Equal steps, so that one factorisation serves them all. */
static dd_status count_steps(dd_job *job, dd_error *err)
{
    dd_config *config = job->run.config;
    double end = dd_config_number(config, "time.end"), steps = end / dd_config_number(config, "time.step");
    if (!(steps <= 1e9))
        return dd_config_reject(config, "time.step", err, "this takes more than 1e9 steps to time.end, the limit");
    job->steps = DD_MAX(1, (dd_global)ceil(steps * (1 - 1e-9)));
    if (fabs(steps - (double)job->steps) > 1e-9 * steps) {
        dd_warn("time.step does not divide time.end: taking %lld steps of %.6g", (long long)job->steps,
                end / (double)job->steps);
        dd_config_resolve(config, "time.step", "%.17g", end / (double)job->steps);
    }
    return DD_OK;
}

static dd_status choose_solvers(dd_job *job, dd_error *err)
{
    dd_config *config = job->run.config;
    dd_solving *solving = &job->run.solving;
    /* Further levels cost diffusion in 2D little. In 3D their overlap is dear, CG must iterate on them, and a flow
     * takes many more iterations. */
    bool flat = job->run.grid.dim == 2, flow = flat && job->run.problem.advective;
    dd_config_default(config, "solver.coarse_direct",
                      flow                                     ? "100000"
                      : flat && job->run.acceleration != DD_CG ? "5000"
                                                               : "20000");
    dd_config_default(config, "solver.coarse_patch", job->run.grid.dim == 2 ? "8" : "4");
    dd_config_default(config, "solver.coarse_cycles", job->run.acceleration == DD_CG ? "0" : "2");
    solving->coarse_cycles = (int)dd_config_integer(config, "solver.coarse_cycles");
    if (solving->coarse_cycles > 0 && job->run.acceleration == DD_CG)
        return dd_config_reject(config, "solver.coarse_cycles", err, "CG needs an exact coarse solve; use 0");
    solving->coarse_direct = dd_config_integer(config, "solver.coarse_direct");
    solving->coarse_patch = (int)dd_config_integer(config, "solver.coarse_patch");
    solving->local = dd_config_is(config, "solver.local", "band")     ? DD_LOCAL_BAND
                     : dd_config_is(config, "solver.local", "sparse") ? DD_LOCAL_SPARSE
                                                                      : DD_LOCAL_AUTO;
    solving->symmetry = job->run.problem.advective ? DD_GENERAL : DD_SYMMETRIC;
    solving->census = &job->census;
    if (!dd_kernels_choose(dd_config_text(config, "run.kernels")))
        return dd_config_reject(config, "run.kernels", err, "this processor cannot run them; use auto");
    return DD_OK;
}

static dd_status configure(dd_job *job, dd_error *err)
{
    dd_run *run = &job->run;
    dd_config *config = run->config;
    job->method = dd_method_named(dd_config_text(config, "method.name"));
    if (dd_config_adopt(config, job->method->name, job->method->options, err) || choose_iteration(job, err) ||
        dd_job_decompose(job, err))
        return err->status;
    const int *cells = run->grid.cells.hi;
    run->overlap =
        (int)DD_MIN(dd_config_integer(config, "decomposition.overlap"), DD_MAX(cells[0], DD_MAX(cells[1], cells[2])));
    run->model.problem = &run->problem;
    run->model.layout.grid = &run->grid;
    run->multiplier_error = NAN;
    if (check_problem(job, err) || (run->problem.parabolic && count_steps(job, err)) || choose_solvers(job, err) ||
        job->method->configure(run, err))
        return err->status;

    dd_model_define(&run->model);
    return DD_OK;
}

dd_status dd_job_configure(dd_job *job, dd_error *err)
{
    configure(job, err);
    return dd_agree(err);
}

void dd_job_free(dd_job *job)
{
    dd_run *run = &job->run;
    dd_krylov_free(&run->krylov);
    dd_model_free(&run->model);
    dd_problem_free(&run->problem);
    dd_config_free(run->config);
    DD_FREE_ALL(run->monitor.history, job->cuts[0], job->cuts[1], job->cuts[2], job->refine, job->iterations_per_step);
}
