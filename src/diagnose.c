/* What the coefficients and the iteration show: warnings on the discretisation, and the causes of a failure. */
#include "run.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>

/* Where each begins to matter. */
static const double HIGH_PECLET = 5, HIGH_STRETCH = 10, HIGH_INFLOW = 4, HIGH_CONTRAST = 1e3;

static const char *const side_names[6] = {"left", "right", "bottom", "top", "front", "back"};

static bool oscillates(const dd_run *run)
{
    const dd_model *model = &run->model;
    bool stabilised = model->form.tau_length > 0 || model->form.gamma_ip > 0 || model->element.kind == DD_DG;
    return !stabilised && run->survey.peclet.most > HIGH_PECLET;
}

static const char *stabilisation_for(const dd_run *run)
{
    return run->model.form.nitsche            ? "method.gamma_ip=0.02 (method.stabilisation=asgs serves element q1)"
           : run->model.element.kind == DD_Q1 ? "method.stabilisation=asgs"
                                              : "method.element=q1 with method.stabilisation=asgs";
}

/* The Neumann side by which the flow enters most strongly, if that matters; else -1. */
static int inflow_side(const dd_run *run)
{
    int worst = -1;
    double strongest = HIGH_INFLOW;
    for (int side = 0; side < 2 * run->grid.dim; side++)
        if (dd_survey_inflow(&run->survey, &run->problem, side) > strongest)
            strongest = dd_survey_inflow(&run->survey, &run->problem, worst = side);
    return worst;
}

/* True the first time that it holds. */
static bool is_news(bool holds, bool *told)
{
    bool news = holds && !*told;
    *told |= holds;
    return news;
}

void dd_warn_of_discretisation(dd_job *job)
{
    const dd_run *run = &job->run;
    const dd_survey *survey = &run->survey;
    if (is_news(oscillates(run), &job->warned.peclet))
        dd_warn("the cell Peclet number reaches %.3g, and the advection is not stabilised: the solution will oscillate "
                "wherever it has a layer. Use %s, or a finer mesh",
                survey->peclet.most, stabilisation_for(run));
    dd_element_kind element = run->model.element.kind;
    if (is_news((element == DD_CR || element == DD_RT0) && survey->stretch.most > 0.999 * HIGH_STRETCH,
                &job->warned.stretch))
        dd_warn("the cells are stretched %.3g:1, counting the anisotropy of K, and the error of element %s grows with "
                "the square of that. Use cells of a lower aspect ratio, or a method with q1, p1 or iph",
                survey->stretch.most, dd_config_text(run->config, "method.element"));
    int side = inflow_side(run);
    if (is_news(side >= 0, &job->warned.inflow))
        dd_warn("there is inflow through the Neumann side `%s`, at a Peclet number of %.3g across the domain: errors "
                "grow with its exponential. Take that side out of problem.neumann_sides",
                side_names[side], dd_survey_inflow(survey, &run->problem, side));
}

/* The first few causes that apply, as sentences. */
typedef struct {
    char text[720];
    int count;
} causes;

DD_PRINTF(3, 4) static void add(causes *found, bool applies, const char *format, ...)
{
    if (!applies || found->count == 2)
        return;
    char cause[320];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    size_t used = strlen(found->text);
    snprintf(found->text + used, sizeof found->text - used, "%s%s",
             found->count++ ? ". Also, " : ". Likely cause: ", cause);
}

/* Those that can make a matrix singular, or indefinite. */
static void add_faults_of_problem(const dd_run *run, causes *found)
{
    const dd_survey *survey = &run->survey;
    double reaction = survey->reaction.least + run->model.shift;
    bool insulated = !memchr(run->problem.neumann_side, false, 2 * (size_t)run->grid.dim);
    add(found, reaction < 0 && run->slowest_rate == 0,
        "problem.reaction falls to %.3g, so that the problem may not be positive definite", survey->reaction.least);
    add(found, run->survey.diagonal.least == 0 && reaction == 0 && !run->problem.advective,
        "problem.diffusion is 0 in places where there is no reaction either, so that nothing sets u there; make it "
        "positive");
    add(found, insulated && run->slowest_rate < 1e-8 * run->survey.diagonal.most / pow(dd_longest_edge(run), 2),
        "with no Dirichlet side, only problem.reaction and the time step hold u, and they are weak beside the "
        "diffusion");
    add(found, inflow_side(run) >= 0, "the flow enters through a Neumann side");
    add(found, run->suspect[0], "%s", run->suspect);
    add(found, oscillates(run), "the advection is not stabilised, at a cell Peclet number of %.3g; use %s",
        survey->peclet.most, stabilisation_for(run));
}

static void add_contrast(const dd_run *run, causes *found, const char *remedy)
{
    dd_range diffusion = run->survey.diagonal;
    add(found, diffusion.least > 0 && diffusion.most > HIGH_CONTRAST * diffusion.least,
        "the diffusion ranges from %.3g to %.3g%s", diffusion.least, diffusion.most, remedy);
    add(found, run->survey.stretch.most > HIGH_STRETCH,
        "the cells are stretched %.3g:1, counting the anisotropy of K%s", run->survey.stretch.most, remedy);
}

static void add_fixed_parameters(const dd_config *config, causes *found)
{
    static const char *const tuned[] = {"method.gamma_it", "method.robin_lambda", "method.beta", "method.gamma"};
    for (int k = 0; k < DD_LENGTH(tuned); k++)
        add(found, dd_config_given(config, tuned[k]) && !dd_config_is(config, tuned[k], "auto"),
            "%s is fixed at %s; auto follows the coefficients", tuned[k], dd_config_text(config, tuned[k]));
}

/* Those that make an iteration slow, or unstable. */
static void add_faults_of_method(const dd_job *job, causes *found)
{
    const dd_run *run = &job->run;
    const dd_config *config = run->config;
    bool diverged = run->monitor.verdict == DD_DIVERGED;
    add(found, diverged && run->acceleration == DD_PLAIN,
        "the plain iteration is not a contraction here; use solver.acceleration=gmres%s",
        dd_config_has(config, "method.theta") ? ", or a smaller method.theta" : "");
    add(found, run->monitor.verdict == DD_BREAKDOWN && run->acceleration == DD_CG && found->count == 0,
        "CG met a direction of no positive energy; use a method with GMRES");
    add_fixed_parameters(config, found);
    add_contrast(run, found, job->method->disjoint ? "; try method.name=schwarz" : "; try more decomposition.overlap");
    add(found, run->acceleration == DD_PLAIN && !diverged,
        "the plain iteration is slow; use solver.acceleration=gmres");
    add(found, !run->two_level && strcmp(job->method->scalable, "none") != 0 && job->result.subdomains >= 16,
        "%lld subdomains have no coarse space; use method.coarse=auto", (long long)job->result.subdomains);
    add(found, run->acceleration == DD_GMRES && run->monitor.iterations > 2 * (dd_global)run->krylov.restart,
        "GMRES forgets its progress at each restart; raise solver.restart");
}

void dd_explain_singular(const dd_job *job, dd_error *err)
{
    const dd_run *run = &job->run;
    causes found = {.count = 0};
    add_faults_of_problem(run, &found);
    dd_range diffusion = run->survey.diagonal;
    add(&found, run->model.element.kind == DD_IPH && diffusion.most > 2 * diffusion.least,
        "K may vary within a cell by more than the penalty allows; raise method.alpha");
    add_contrast(run, &found, ", and rounding loses the weaker part");
    size_t used = strlen(err->message);
    snprintf(err->message + used, sizeof err->message - used, "%s", found.text);
}

/* What the second half of the last solve's history promises. */
static void describe_trend(const dd_monitor *monitor, char *text, size_t size)
{
    dd_global span = monitor->iterations / 2;
    const double *last = monitor->history + monitor->total - 1;
    double fall = span > 0 ? log(last[-span] / *last) / (double)span : NAN;
    if (fall > 1e-7)
        snprintf(text, size, "; at its present rate it needs a solver.max_iterations of about %.2g",
                 (double)monitor->iterations + log(*last / monitor->tolerance) / fall);
    else if (span > 0)
        snprintf(text, size, "; it has not fallen in the last %lld", (long long)span);
    else
        snprintf(text, size, "; raise solver.max_iterations");
}

dd_status dd_explain_verdict(const dd_job *job, const dd_referee *referee, dd_error *err)
{
    const dd_run *run = &job->run;
    const dd_monitor *monitor = &run->monitor;
    char when[96], state[320];
    int length = snprintf(when, sizeof when, "at iteration %lld", (long long)monitor->iterations);
    if (job->steps > 0)
        snprintf(when + length, sizeof when - length, " of time step %lld", (long long)job->result.steps);
    if (monitor->verdict == DD_INTERRUPTED)
        return dd_fail(err, DD_NOT_CONVERGED, "interrupted by a signal %s", when);

    causes found = {.count = 0};
    add_faults_of_problem(run, &found);
    const char *stop = dd_config_text(run->config, "solver.stop");
    double residual = referee->residual.relative;
    if (monitor->verdict == DD_ILL_CONDITIONED) {
        snprintf(state, sizeof state, "rounding alone may move the solution by %.1e of its size", referee->doubt);
        add_fixed_parameters(run->config, &found);
        add_contrast(run, &found, "");
    } else if (!isnan(referee->doubt))
        snprintf(state, sizeof state,
                 "solver.stop=%s met solver.tolerance, but the true residual of %.3g allows an error of %.2g times the "
                 "solution's variation%s, and going on has not mended that",
                 stop, residual, referee->doubt, job->steps > 0 ? " or change" : "");
    else {
        length = snprintf(state, sizeof state, "solver.stop=%s stands at %.3g, and the true residual at %.3g", stop,
                          monitor->iterations > 0 ? monitor->history[monitor->total - 1] : NAN, residual);
        if (monitor->verdict == DD_AT_LIMIT)
            describe_trend(monitor, state + length, sizeof state - length);
    }
    if (monitor->verdict != DD_ILL_CONDITIONED)
        add_faults_of_method(job, &found);
    return dd_fail(err, DD_NOT_CONVERGED, "not converged (%s) %s: %s%s", dd_verdict_name(monitor->verdict), when, state,
                   found.text);
}
