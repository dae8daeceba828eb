/* Formulas: syntax, limits, derivatives and evaluation on grids. */
#include "input/expression.h"
#include "test_input.h"

#include <float.h>

/* The formula, differentiated by each variable in `by`, such as "xy". */
static dd_formula *derived(const char *text, const char *by)
{
    dd_error err = {0};
    dd_dag graph = {0};
    int root = dd_dag_parse(&graph, text, &err);
    if (root < 0)
        fail_msg("%.200s: %s", text, err.message);
    for (; *by; by++)
        root = dd_dag_derivative(&graph, root, *by == 't' ? 3 : *by - 'x');
    dd_formula *formula = dd_dag_compile(&graph, root);
    dd_dag_free(&graph);
    return formula;
}

/* At y = 3, z = 5 and t = 7. */
static double value(const char *text, const char *by, double x)
{
    dd_formula *formula = derived(text, by);
    double result = dd_formula_at(formula, (const double[]){x, 3, 5}, 7);
    dd_formula_free(formula);
    return result;
}

static void expect_refusal(const char *text, const char *cause)
{
    dd_error err = {0};
    dd_formula_free(dd_formula_parse(text, &err));
    assert_refused(&err, text, cause);
}

static void formulas_have_their_values(void **state)
{
    const struct {
        const char *text;
        double value; /* at x = 2 */
    } cases[] = {{"1 + x*y - z/x", 4.5},
                 {"t - y - x", 2},
                 {"12/y/x", 2},
                 {"-x^2", -4},
                 {"x^y^x", 512},
                 {"x**-y", 0.125},
                 {"x^-1*y", 1.5},
                 {"y*-x", -6},
                 {"--x + +y", 5},
                 {"(-x)^y", -8},
                 {"x^0", 1},
                 {"x^17", 131072},
                 {"x^0.5", sqrt(2)},
                 {"1d-3 + 2.D1 + .5E+0", 20.501},
                 {"\tSin( PI/X )", 1},
                 {"x < y", 1},
                 {"x > y", 0},
                 {"x <= 2", 1},
                 {"x >= y", 0},
                 {"x == 2", 1},
                 {"x != 2", 0},
                 {"x + 1 >= y", 1},
                 {"x > 0 || y < 0 && z < 0", 1},
                 {"x && y - 3", 0},
                 {"if(x - 2, y, z)", 5},
                 {"if(1, y, z)", 3},
                 {"min(x, y) + 10*max(z,t)", 72},
                 {"floor(-z/x)", -3},
                 {"abs(x - t)", 5},
                 {"atan2(x, -y)", atan2(2, -3)},
                 {"pow(y, x)", 9},
                 {"tan(x) + atan(y)", tan(2) + atan(3)},
                 {"cos(x)*exp(y)/log(z)", cos(2) * exp(3) / log(5)},
                 {"tanh(x) - erf(x)", tanh(2) - erf(2)},
                 {"sinh(x)/cosh(y)", sinh(2) / cosh(3)}};
    (void)state;
    for (int i = 0; i < DD_LENGTH(cases); i++)
        assert_near(cases[i].text, value(cases[i].text, "", 2), cases[i].value, 1e-15);
    assert_true(isnan(value("max(sqrt(x), 0)", "", -1)) && isnan(value("min(0, sqrt(x))", "", -1)));
}

static void constants_are_folded(void **state)
{
    const struct {
        const char *text;
        unsigned uses;
        bool zero;
    } cases[] = {{"0*x + sin(0)", 0, true},
                 {"-0.0", 0, true},
                 {"2^3", 0, false},
                 {"0/0", 0, false},
                 {"if(1 > 2, x, t*z)", DD_USES_Z | DD_USES_T, false},
                 {"x^0*y", DD_USES_Y, false}};
    (void)state;
    for (int i = 0; i < DD_LENGTH(cases); i++) {
        dd_formula *formula = derived(cases[i].text, "");
        assert_int_equal(dd_formula_uses(formula), cases[i].uses);
        assert_int_equal(dd_formula_is_zero(formula), cases[i].zero);
        dd_formula_free(formula);
    }
}

static void mistakes_are_named(void **state)
{
    static const char *const cases[][2] = {{"", "missing at the end"},
                                           {"x +", "column 4"},
                                           {"(x", "')' is missing"},
                                           {"x)", "found ')'"},
                                           {"2x", "such as * is missing"},
                                           {"0x10", "such as * is missing"},
                                           {"0,5*x", "decimal comma"},
                                           {"1 + sqr(x)", "column 5: unknown name 'sqr' (did you mean sqrt?)"},
                                           {"ln(x)", "did you mean log"},
                                           {"sin x", "write sin(...)"},
                                           {"max(x)", "takes 2 arguments"},
                                           {"sin(x, y)", "takes 1 argument"},
                                           {"0 < x < 1", "chain of comparisons"},
                                           {"x = 1", "equality is =="},
                                           {"1e999", "too large"},
                                           {"1.2.3", "found '.3'"},
                                           {"x*\xe9", "\\xe9"}};
    (void)state;
    for (int i = 0; i < DD_LENGTH(cases); i++)
        expect_refusal(cases[i][0], cases[i][1]);
}

/* `before` count times, then x, then `after` count times. */
static const char *repeated(const char *before, const char *after, int count)
{
    static char text[2 * DD_LONGEST_FORMULA];
    char *end = text;
    for (int i = 0; i <= 2 * count; i++)
        end = stpcpy(end, i < count ? before : i == count ? "x" : after);
    return text;
}

static void limits_hold_and_can_be_reached(void **state)
{
    enum { TERMS = DD_LONGEST_FORMULA / 2 };
    (void)state;
    assert_near("parentheses", value(repeated("(", ")", DD_DEEPEST_FORMULA), "", 2), 2, 0);
    expect_refusal(repeated("(", ")", DD_DEEPEST_FORMULA + 1), "nested more deeply");
    expect_refusal(repeated("-", "", TERMS), "nested more deeply");
    expect_refusal(repeated("x^", "", TERMS - 1), "nested more deeply");
    expect_refusal(repeated("x+", "", TERMS), "longer than the limit");
    assert_near("long sum", value(repeated("x+", "", TERMS - 1), "x", 2), TERMS, 0);
    assert_near("long product", value(repeated("x*", "", TERMS - 1), "xx", 1), TERMS * (TERMS - 1.0), 0);
    /* Near 0, n nested sines are x - n x^3/6. As a tree, the third derivative would have some n^4 nodes. */
    assert_near("nested sines", value(repeated("sin(", ")", DD_DEEPEST_FORMULA), "xxx", 0), -DD_DEEPEST_FORMULA, 0);
}

static void derivatives_stay_finite_where_the_function_is_smooth(void **state)
{
    static const struct {
        const char *text, *by;
        double x, value;
    } cases[] = {{"x^2", "x", -3, -6},
                 {"x^2", "xx", 0, 2},
                 {"x^20", "x", -1, -20},
                 {"x^2.5", "xx", 0, 0},
                 {"x^y", "x", -2, 12},
                 {"x^y", "y", 0, 0},
                 {"abs(x)^3", "xx", -2, 12},
                 {"abs(x)", "x", 0, 0},
                 {"if(x > 0, sqrt(x), 4*x)", "x", -1, 4},
                 {"if(x > 0, x*log(x), x^2)", "xx", 0, 2},
                 {"sqrt(max(x, 0))", "xx", -1, 0},
                 {"max(x, 0)^1.5*y", "xx", -1, 0},
                 {"y*sqrt(x)", "y", 0, 0},
                 {"x*floor(x) + (x > 1)", "x", 2.5, 2},
                 {"min(x^2, t)", "t", 3, 1}};
    (void)state;
    for (int i = 0; i < DD_LENGTH(cases); i++)
        assert_near(cases[i].text, value(cases[i].text, cases[i].by, cases[i].x), cases[i].value, 1e-15);
}

/* Writes a random formula that is defined everywhere; returns its end. Each @ of a pattern is a smaller formula. */
static char *random_formula(char *out, int depth)
{
    static const char *const leaves[] = {"x", "y", "z", "t", "0.7", "2"};
    static const char *const patterns[] = {"(@+@)",
                                           "(@-@)",
                                           "(@*@)",
                                           "(@/(2+sin(@)))",
                                           "(-@)",
                                           "cos(@)",
                                           "exp(sin(@))",
                                           "log(1+(@)^2)",
                                           "tanh(@)",
                                           "tan(cos(@))",
                                           "sqrt(2+cos(@))",
                                           "abs(@)",
                                           "atan(@)",
                                           "sinh(cos(@))",
                                           "cosh(sin(@))",
                                           "erf(@)",
                                           "min(@,@)",
                                           "max(@,@)",
                                           "atan2(@,2+cos(@))",
                                           "((2+sin(@))^cos(@))",
                                           "((2+cos(@))^-3)",
                                           "(floor(@)*@)",
                                           "if(@<@||@>=1&&@!=0,@,@)"};
    if (depth == 0 || below(6) == 0)
        return stpcpy(out, leaves[below(DD_LENGTH(leaves))]);
    for (const char *c = patterns[below(DD_LENGTH(patterns))]; *c; c++)
        out = *c == '@' ? random_formula(out, depth - 1) : stpncpy(out, c, 1);
    *out = '\0';
    return out;
}

static double shifted(const dd_formula *formula, const double point[4], int variable, double step)
{
    double at[4] = {point[0], point[1], point[2], point[3]};
    at[variable] += step;
    return dd_formula_at(formula, at, at[3]);
}

/* First and second derivatives. With this seed no point lies within a step of a jump or a kink. */
static void derivatives_agree_with_finite_differences(void **state)
{
    static char text[DD_LONGEST_FORMULA];
    const double h = 1e-6;
    (void)state;
    for (int trial = 0; trial < 3000; trial++) {
        random_formula(text, 3);
        char by[3] = "";
        double point[4];
        for (int d = 0; d < 4; d++)
            point[d] = 3 * uniform() - 1.5;
        for (int order = 0; order < 2; order++) {
            int variable = below(4);
            dd_formula *f = derived(text, by);
            by[order] = "xyzt"[variable];
            dd_formula *derivative = derived(text, by);
            double difference = (shifted(f, point, variable, h) - shifted(f, point, variable, -h)) / (2 * h);
            assert_near(text, dd_formula_at(derivative, point, point[3]), difference, 1e-7);
            dd_formula_free(derivative);
            dd_formula_free(f);
        }
    }
}

static void compare_grid_with_points(const char *text, const char *by, const int n[3])
{
    dd_formula *formula = derived(text, by);
    double *axis[3], *grid, t = uniform();
    for (int d = 0; d < 3; d++) {
        DD_NEW(axis[d], n[d]);
        for (int i = 0; i < n[d]; i++)
            axis[d][i] = 2 * uniform() - 1;
    }
    int count = n[0] * n[1] * n[2];
    DD_NEW(grid, count + 1);
    grid[count] = 42;
    dd_formula_on_grid(formula, n, (const double *const *)axis, t, grid);
    for (int i = 0; i < count; i++) {
        double x[3] = {axis[0][i % n[0]], axis[1][i / n[0] % n[1]], axis[2][i / n[0] / n[1]]};
        assert_near(text, grid[i], dd_formula_at(formula, x, t), 0);
    }
    assert_near("beyond the grid", grid[count], 42, 0);
    for (int d = 0; d < 3; d++)
        dd_free(axis[d]);
    dd_free(grid);
    dd_formula_free(formula);
}

static void a_point_has_the_same_bits_in_any_grid(void **state)
{
    static const int shapes[][3] = {{18, 18, 1}, {9, 9, 6}, {1, 1, 1},    {7, 2, 1},   {1, 13, 3},
                                    {8, 1, 8},   {3, 0, 2}, {4099, 1, 1}, {19, 17, 15}};
    static char text[DD_LONGEST_FORMULA];
    (void)state;
    for (int trial = 0; trial < 180; trial++) {
        random_formula(text, trial % 4);
        compare_grid_with_points(text, trial % 5 ? "" : "xy", shapes[trial % DD_LENGTH(shapes)]);
    }
    /* This one keeps more values at once than the stack can hold. */
    compare_grid_with_points(repeated("cos(y/99)*cos(x/99)*", "", 900), "xy", (const int[]){5, 3, 1});
}

static void elementary_functions_match_the_c_library(void **state)
{
    static const char *const texts[] = {"exp(x)", "sin(x)", "cos(x)"};
    static const double special[] = {0,   700,   -700, 709.7,  710,      -745,      -800,
                                     1e6, 1.1e6, 1e22, 1e-310, INFINITY, -INFINITY, NAN};
    double (*const library[])(double) = {exp, sin, cos};
    (void)state;
    for (int f = 0; f < DD_LENGTH(texts); f++) {
        dd_formula *formula = derived(texts[f], "");
        for (int i = 0; i < 100000; i++) {
            double x = (2 * uniform() - 1) * pow(10, i % 8 - 1);
            x = i < DD_LENGTH(special) ? special[i] : i % 3 ? x : round(x) * DD_PI / 2; /* also next to the zeros */
            double found = dd_formula_at(formula, (const double[]){x, 0, 0}, 0), wanted = library[f](x);
            bool same = found == wanted || (isnan(found) && isnan(wanted));
            if (!same && !(fabs(found - wanted) <= 2 * DBL_EPSILON * fabs(wanted)))
                fail_msg("%s at %.17g: %.17g, but should be %.17g", texts[f], x, found, wanted);
        }
        dd_formula_free(formula);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(formulas_have_their_values),
                                       cmocka_unit_test(constants_are_folded),
                                       cmocka_unit_test(mistakes_are_named),
                                       cmocka_unit_test(limits_hold_and_can_be_reached),
                                       cmocka_unit_test(derivatives_stay_finite_where_the_function_is_smooth),
                                       cmocka_unit_test(derivatives_agree_with_finite_differences),
                                       cmocka_unit_test(a_point_has_the_same_bits_in_any_grid),
                                       cmocka_unit_test(elementary_functions_match_the_c_library)};
    return verdict(cmocka_run_group_tests(tests, NULL, NULL));
}
