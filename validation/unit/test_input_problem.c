/* The problem: data derived from the exact solution, against derivatives worked by hand, and what is refused. */
#include "input/problem.h"
#include "test_input.h"

static const double x = 0.3, y = 0.7, z = 1.1, t = 0.4;

/* lines are those of the section [problem]. */
static dd_error read_problem(dd_problem *problem, int dim, const char *lines)
{
    char deck[512];
    dd_error err = {0};
    snprintf(deck, sizeof deck, "[problem]\n%s", lines);
    dd_config *config = config_of(deck);
    dd_status status = dd_problem_read(problem, config, dim, &err);
    assert_int_equal(status, err.status);
    return err;
}

static void assert_datum(dd_datum datum, const char *key, double wanted)
{
    assert_string_equal(datum.key, key);
    assert_near(key, dd_formula_at(datum.formula, (const double[]){x, y, z}, t), wanted, 1e-14);
}

static void data_default_to_zero(void **state)
{
    dd_problem p;
    (void)state;
    assert_int_equal(read_problem(&p, 2, "neumann_sides = top\nvelocity_x = 0*y").status, DD_OK);
    assert_false(p.tensor || p.has_exact || p.advective || p.reactive || p.parabolic || p.varying);
    assert_true(p.low[1] == 0 && p.high[1] == 1 && p.high[2] == 1 && p.neumann_side[3] && !p.neumann_side[2]);
    assert_datum(p.diffusion[0][0], "problem.diffusion", 1);
    assert_datum(p.velocity[2], "problem.velocity_z", 0);
    assert_datum(p.source, "problem.source", 0);
    assert_datum(p.dirichlet, "problem.dirichlet", 0);
    assert_datum(p.neumann[3], "problem.neumann", 0);
    assert_datum(p.initial, "problem.initial", 0);
}

static void data_follow_from_the_solution_with_scalar_diffusion(void **state)
{
    dd_problem p;
    (void)state;
    dd_error err = read_problem(&p, 2,
                                "exact = exp(-t)*x^3*sin(y)\ndiffusion = 1 + x*y\nvelocity_x = y\nvelocity_y = 2\n"
                                "reaction = t\nneumann_sides = left top\n[time]\nstep = 0.1\nend = 1");
    assert_int_equal(err.status, DD_OK);
    assert_true(p.has_exact && p.advective && p.reactive && p.parabolic && p.varying && !p.tensor);
    double u = exp(-t) * x * x * x * sin(y), ux = 3 * u / x, uy = u / tan(y), k = 1 + x * y;
    double divergence = k * (6 * u / (x * x) - u) + y * ux + x * uy;
    assert_datum(p.source, "problem.exact", -u - divergence + y * ux + 2 * uy + t * u);
    assert_datum(p.dirichlet, "problem.exact", u);
    assert_datum(p.initial, "problem.exact", u);
    assert_datum(p.exact_gradient[1], "problem.exact", uy);
    assert_datum(p.exact_flux[0], "problem.exact", -k * ux);
    assert_datum(p.neumann[0], "problem.exact", -k * ux);
    assert_datum(p.neumann[3], "problem.exact", k * uy);
}

static void data_follow_from_the_solution_with_a_tensor(void **state)
{
    dd_problem p;
    (void)state;
    dd_error err = read_problem(&p, 3,
                                "exact = x^2*y + y*z^2\ndiffusion_xx = 2 + x\ndiffusion_yz = z/4\ndirichlet = 5\n"
                                "neumann_sides = back\ndomain = 0 1 -1 1 1 3");
    assert_int_equal(err.status, DD_OK);
    assert_true(p.tensor && !p.varying && p.low[2] == 1 && p.high[2] == 3);
    /* K grad u = ((2 + x) 2 x y, x^2 + z^2 + y z^2/2, z (x^2 + z^2)/4 + 2 y z) */
    assert_datum(p.source, "problem.exact", -(4 * y + 4 * x * y + z * z / 2 + (x * x + 3 * z * z) / 4 + 2 * y));
    assert_datum(p.neumann[5], "problem.exact", z * (x * x + z * z) / 4 + 2 * y * z);
    assert_datum(p.diffusion[2][1], "problem.diffusion_yz", z / 4);
    assert_datum(p.diffusion[1][1], "problem.diffusion_yy", 1);
    assert_datum(p.diffusion[1][0], "problem.diffusion_xy", 0);
    assert_datum(p.dirichlet, "problem.dirichlet", 5);
}

static void time_is_zero_in_a_steady_run(void **state)
{
    dd_problem p;
    (void)state;
    listener ear = start_listening();
    dd_error err = read_problem(&p, 2, "exact = exp(t)*x\nreaction = 2 + t");
    const char *said = stop_listening(&ear);
    assert_true(strstr(said, "problem.reaction uses t") && strchr(said, '\n') == strrchr(said, '\n'));
    assert_true(err.status == DD_OK && !p.varying);
    assert_datum(p.source, "problem.exact", 2 * x);
}

static void senseless_problems_are_refused(void **state)
{
    static const struct {
        int dim;
        const char *lines, *cause;
    } cases[] = {{2, "source = x + z", "problem.source = x + z (a.ini:2): the formula uses z"},
                 {2, "velocity_z = 1", "z component"},
                 {2, "diffusion_xz = 0", "z component"},
                 {2, "neumann_sides = left front", "front and back"},
                 {3, "domain = 0 1 0 1", "give 6 numbers"},
                 {2, "domain = 0 1 1 1", "y1 must be greater than y0"},
                 {2, "domain = -1e308 1e308 0 1", "finite length"},
                 {2, "reaction = sqrt(-1)", "NaN"},
                 {2, "dirichlet = 1/0", "infinite"},
                 {2, "diffusion = -1e-3", "negative"},
                 {3, "diffusion_zz = -1", "problem.diffusion_zz"},
                 {2, "diffusion_xy = 1.01", "negative eigenvalue"},
                 {3, "diffusion_xy = 0.9\ndiffusion_xz = 0.9\ndiffusion_yz = -0.9", "negative eigenvalue"},
                 {2, "time.step = 0.1", "needs time.end"},
                 {2, "time.end = 1", "needs time.step"}};
    dd_problem p;
    (void)state;
    for (int i = 0; i < DD_LENGTH(cases); i++) {
        dd_error err = read_problem(&p, cases[i].dim, cases[i].lines);
        assert_refused(&err, cases[i].lines, cases[i].cause);
    }
    assert_int_equal(read_problem(&p, 2, "diffusion_xx = 0.1\ndiffusion_xy = sqrt(0.1*3)\ndiffusion_yy = 3").status,
                     DD_OK);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(data_default_to_zero), cmocka_unit_test(data_follow_from_the_solution_with_scalar_diffusion),
        cmocka_unit_test(data_follow_from_the_solution_with_a_tensor), cmocka_unit_test(time_is_zero_in_a_steady_run),
        cmocka_unit_test(senseless_problems_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
