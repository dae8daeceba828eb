/* The time loop, of which a steady run is a single step: assemble, factorise if the matrix is new, solve. */
#include "run.h"

#include "base/memory.h"
#include "comm/sum.h"
#include "comm/world.h"
#include "iterate/vector.h"
#include "output/vtk.h"
#include "probe/region.h"

#include <math.h>

typedef struct {
    dd_job *job;
    dd_scheme *scheme;
    dd_referee referee;
    dd_vtk *vtk;
    double *earlier[2]; /* the solutions of the last two steps */
    bool loaded;        /* some step's data have not been zero */
    double mark;        /* of the stopwatch */
} stepper;

/* Charges the time since the last call. The ranks have just agreed on a status, so none waits on another's account. */
static dd_status charge(stepper *loop, double *account, dd_error *err)
{
    const dd_error *fault = &loop->job->run.model.fault->error;
    if (fault->status != DD_OK)
        dd_fail(err, fault->status, "%s", fault->message);
    dd_agree(err);
    double now = dd_clock();
    if (account)
        *account += now - loop->mark;
    loop->mark = now;
    return err->status;
}

static dd_status check_numbering(const dd_run *run, dd_extent columns, dd_error *err)
{
    const double most = 1e9;
    DD_FOR_BOX (index, run->grid.mine) {
        double n = dd_count_unknowns(run->model.layout.slots, dd_layout_points(&run->model.layout, index, columns));
        if (n > most)
            return dd_config_reject(run->config, "decomposition.subdomains", err,
                                    "a subdomain has %.3g unknowns, and the limit is %g; use more subdomains", n, most);
    }
    return DD_OK;
}

static dd_status draw(stepper *loop, dd_error *err)
{
    dd_model *model = &loop->job->run.model;
    if (loop->vtk)
        dd_vtk_write(loop->vtk, model->time, model->matrix.count, dd_model_draw, model, err);
    return charge(loop, NULL, err);
}

static dd_status begin(stepper *loop, dd_error *err)
{
    dd_run *run = &loop->job->run;
    dd_model *model = &run->model;
    dd_extent columns = dd_extent_grow(run->rows, run->halo ? model->stencil.reach : 0);
    if (dd_config_has(run->config, "output.vtk") &&
        !(loop->vtk = dd_vtk_open(dd_config_text(run->config, "output.vtk"), run->problem.parabolic, err)))
        return err->status;
    check_numbering(run, columns, err);
    if (charge(loop, NULL, err))
        return err->status;
    dd_region_begin(DD_REGION_ASSEMBLE);
    dd_model_allocate(model, run->rows, columns);
    model->time = run->problem.parabolic ? dd_config_number(run->config, "time.end") : 0;
    dd_model_check_data(model);
    model->time = 0;
    if (run->problem.parabolic) {
        dd_model_start(model);
        loop->earlier[0] = dd_vector(&model->space);
        loop->earlier[1] = dd_vector(&model->space);
    }
    dd_region_end(DD_REGION_ASSEMBLE);
    if (charge(loop, &loop->job->result.assemble, err) || (run->problem.parabolic && draw(loop, err)))
        return err->status;
    dd_region_begin(DD_REGION_PLAN);
    loop->scheme = loop->job->method->create(run);
    dd_referee_create(&loop->referee, loop->scheme, run->criterion);
    dd_region_end(DD_REGION_PLAN);
    return charge(loop, &loop->job->result.setup, err);
}

/* du/dt = (u - u1) / dt, or after the first step of BDF2, (3 u - 4 u1 + u2) / (2 dt). True if the matrix changes. */
static bool advance_time(stepper *loop, dd_global step)
{
    dd_run *run = &loop->job->run;
    dd_model *model = &run->model;
    double end = dd_config_number(run->config, "time.end"), rate = (double)loop->job->steps / end, shift = model->shift;
    bool second_order = step > 0 && dd_config_is(run->config, "time.scheme", "bdf2");
    double *oldest = loop->earlier[1];
    loop->earlier[1] = loop->earlier[0];
    loop->earlier[0] = oldest;
    dd_axpby(&model->space, 1, model->solution, 0, loop->earlier[0]);
    dd_axpby(&model->space, second_order ? 2 * rate : rate, model->solution, 0, model->history);
    if (second_order)
        dd_axpby(&model->space, -rate / 2, loop->earlier[1], 1, model->history);
    model->shift = second_order ? 1.5 * rate : rate;
    model->time = end * ((double)(step + 1) / (double)loop->job->steps);
    return model->shift != shift || run->problem.varying;
}

static dd_status assemble(stepper *loop, bool new_matrix, dd_error *err)
{
    dd_scheme *scheme = loop->scheme;
    dd_run *run = scheme->run;
    dd_region_begin(DD_REGION_ASSEMBLE);
    dd_model_assemble(&run->model, new_matrix);
    if (new_matrix) {
        if (scheme->assemble)
            scheme->assemble(scheme);
        run->matrices++;
        run->survey = dd_model_survey(&run->model);
        run->slowest_rate = dd_model_slowest_rate(&run->model, &run->survey);
        dd_warn_of_discretisation(loop->job);
    }
    dd_region_end(DD_REGION_ASSEMBLE);
    return charge(loop, &loop->job->result.assemble, err);
}

static dd_status set_up(stepper *loop, dd_error *err)
{
    dd_scheme *scheme = loop->scheme;
    dd_monitor *monitor = &scheme->run->monitor;
    const dd_result *result = &loop->job->result;
    dd_region_begin(DD_REGION_LOCAL_MATRIX);
    if (scheme->prepare)
        scheme->prepare(scheme);
    dd_region_end(DD_REGION_LOCAL_MATRIX);
    if (charge(loop, &loop->job->result.setup, err))
        return err->status;
    dd_release_warnings(true); /* all data have now been sampled */
    if (dd_monitor_is_due(monitor))
        dd_note("assembled, after %.1f s; factorising", result->assemble + result->setup + result->solve);
    scheme->factorise(scheme, err);
    if (charge(loop, &loop->job->result.setup, err) == DD_OK && dd_monitor_is_due(monitor))
        dd_note("factorised, after %.1f s; iterating", result->assemble + result->setup + result->solve);
    return err->status;
}

/* An early phase only prepares a start for the last, which alone needs a verdict. */
static dd_status solve_phase(stepper *loop, bool new_matrix, bool first, bool last, dd_error *err)
{
    dd_scheme *scheme = loop->scheme;
    dd_run *run = scheme->run;
    dd_result *result = &loop->job->result;
    const double *previous = loop->earlier[0];
    run->monitor.verdict = DD_RUNNING;
    if (assemble(loop, new_matrix, err) || (new_matrix && set_up(loop, err)))
        return err->status;
    if (first && previous)
        scheme->start_from(scheme, previous);
    if (last)
        dd_solve_to_verdict(&loop->referee, previous);
    else
        scheme->solve(scheme);
    charge(loop, &result->solve, err);
    loop->loaded |= loop->referee.residual.size > 0;
    if (last && scheme->measure && result->steps == loop->job->steps) {
        scheme->measure(scheme);
        charge(loop, NULL, err);
    }
    dd_model_complete(&run->model);
    if (charge(loop, &result->assemble, err) || run->monitor.verdict == DD_CONVERGED)
        return err->status;
    return dd_explain_verdict(loop->job, &loop->referee, err);
}

static dd_status take_step(stepper *loop, dd_global step, dd_error *err)
{
    dd_job *job = loop->job;
    dd_run *run = &job->run;
    dd_global before = run->monitor.total;
    bool new_matrix = !run->problem.parabolic || advance_time(loop, step);
    job->result.steps = job->steps > 0 ? step + 1 : 0;
    int phases = step == 0 ? DD_MAX(1, run->phases) : 1;
    for (int phase = 0; phase < phases && err->status == DD_OK; phase++) {
        if (step == 0 && loop->scheme->begin_phase)
            loop->scheme->begin_phase(loop->scheme, phase);
        solve_phase(loop, new_matrix, step == 0 && phase == 0, phase + 1 == phases, err);
    }
    if (job->steps > 0)
        DD_GROW(job->iterations_per_step, step + 1)[step] = run->monitor.total - before;
    if (err->status)
        return err->status;
    bool last = step + 1 >= job->steps;
    if (!last && dd_monitor_is_due(&run->monitor))
        dd_note("step %lld of %lld: t = %g, %lld iterations", (long long)step + 1, (long long)job->steps,
                run->model.time, (long long)(run->monitor.total - before));
    if ((last || (step + 1) % dd_config_integer(run->config, "output.interval") == 0) && draw(loop, err))
        return err->status;
    if (last || !dd_interrupted())
        return DD_OK;
    run->monitor.verdict = DD_INTERRUPTED;
    return dd_explain_verdict(job, &loop->referee, err);
}

static void fill_result(stepper *loop, dd_error *err)
{
    dd_job *job = loop->job;
    const dd_run *run = &job->run;
    dd_result *result = &job->result;
    bool singular = run->monitor.verdict == DD_RUNNING;
    dd_norms norms = singular ? (dd_norms){NAN, NAN, NAN, NAN, NAN, NAN} : dd_model_norms(&run->model);
    charge(loop, NULL, err);
    if (singular)
        dd_explain_singular(job, err);
    else if (norms.solution == 0 && !loop->loaded && err->status == DD_OK)
        dd_warn("all data are zero, and so is the solution; set problem.source, problem.dirichlet or problem.exact");
    dd_world_any(job->census.used, DD_LENGTH(job->census.used));
    const bool *used = job->census.used;
    result->local_solver = !used[DD_LOCAL_BAND] ? "sparse" : used[DD_LOCAL_SPARSE] ? "band and sparse" : "band";
    result->coarse_unknowns = job->census.coarse_unknowns;
    result->coarse_levels = job->census.coarse_levels;
    result->factorisations = job->census.factorisations;
    result->fallbacks = dd_world_total(job->census.fallbacks);
    result->converged = run->monitor.verdict == DD_CONVERGED;
    result->reason = dd_verdict_name(run->monitor.verdict);
    result->iterations = run->monitor.total;
    result->history = run->monitor.history;
    result->iterations_per_step = job->iterations_per_step;
    result->residual = singular ? NAN : loop->referee.residual.relative;
    result->error_multiplier = singular ? NAN : run->multiplier_error;
    result->solution_l2 = norms.solution;
    result->error_l2 = norms.l2;
    result->error_h1 = norms.h1;
    result->error_l2_cell_mean = norms.cell_mean;
    result->error_flux = norms.flux;
    result->mass_balance = norms.balance;
}

dd_status dd_job_solve(dd_job *job, dd_error *err)
{
    stepper loop = {.job = job};
    job->run.monitor.spoke_at = job->started = dd_clock();
    begin(&loop, err);
    for (dd_global step = 0; loop.scheme && step < DD_MAX(1, job->steps) && err->status == DD_OK; step++)
        take_step(&loop, step, err);
    if (err->status == DD_OK || err->status == DD_NOT_CONVERGED)
        fill_result(&loop, err);
    job->result.total = dd_clock() - job->started;
    dd_referee_free(&loop.referee);
    if (loop.scheme)
        loop.scheme->destroy(loop.scheme);
    dd_vtk_close(loop.vtk);
    dd_free(loop.earlier[0]);
    dd_free(loop.earlier[1]);
    return err->status;
}
