/* Quadrature and elements, by their mathematical properties. */
#include "fem/element.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define assert_near(a, b) assert_true(fabs((a) - (b)) < 1e-11)

/* The mean of x^a y^b z^c over the unit simplex is dim! a! b! c! / (a + b + c + dim)!. */
static void rules_have_their_degree(void **state)
{
    (void)state;
    static const int origin[3], axes[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    for (int dim = 1; dim <= 3; dim++)
        for (int n = 1; n <= 7; n++) {
            dd_rule rule = dd_rule_create(dim, true, n, origin, axes);
            dd_box powers = {.hi = {2 * n, dim > 1 ? 2 * n : 1, dim > 2 ? 2 * n : 1}};
            DD_FOR_BOX (p, powers) {
                double mean = 0, exact = tgamma(dim + 1) / tgamma(p[0] + p[1] + p[2] + dim + 1);
                for (int d = 0; d < 3; d++)
                    exact *= tgamma(p[d] + 1);
                for (int q = 0; q < rule.points; q++)
                    mean +=
                        rule.weight[q] * pow(rule.xi[q][0], p[0]) * pow(rule.xi[q][1], p[1]) * pow(rule.xi[q][2], p[2]);
                if (p[0] + p[1] + p[2] < 2 * n)
                    assert_near(mean / exact, 1);
            }
        }
}

static void for_each_element(const char *const *names, void (*check)(const dd_finite_element *))
{
    static dd_finite_element fe;
    for (; *names; names++)
        for (int variant = 0; variant < 16; variant++) {
            dd_fe_create(&fe, *names, 2 + variant % 2, 1 + variant / 4, variant / 2 % 2);
            check(&fe);
        }
}

/* Its nodal values must give back (1 + x - 2 y + 3 z)^degree, and that polynomial's gradient. */
static void check_reproduction(const dd_finite_element *fe)
{
    static const double slope[3] = {1, -2, 3};
    int k = fe->degree;
    for (const dd_element *element = fe->element; element < fe->element + fe->elements; element++)
        for (int q = 0; q < element->forms.rule.points; q++) {
            dd_jet sum = {0};
            double base = 1;
            for (int i = 0; i < fe->functions; i++) {
                double at_node = 1;
                for (int d = 0; d < 3; d++)
                    at_node += slope[d] * (element->place[i].step[d] + fe->slots.position[element->place[i].slot][d]);
                for (int a = 0; a < 4; a++)
                    sum[a] += pow(at_node, k) * element->forms.jet[q * fe->functions + i][a];
            }
            for (int d = 0; d < 3; d++)
                base += slope[d] * element->forms.rule.xi[q][d];
            assert_near(sum[0], pow(base, k));
            for (int d = 0; d < 3; d++)
                assert_near(sum[1 + d] / 100, (d < fe->dim) * k * slope[d] * pow(base, k - 1) / 100);
            assert_int_equal(dd_fe_locate(fe, element->forms.rule.xi[q]), element - fe->element);
        }
}

static void nodal_elements_reproduce_polynomials(void **state)
{
    (void)state;
    for_each_element((const char *[]){"q1", "p1", "p2", "cr", "dg", NULL}, check_reproduction);
}

static void check_facets(const dd_finite_element *fe)
{
    for (const dd_element *element = fe->element; element < fe->element + fe->elements; element++)
        for (int f = 0; f < fe->facets; f++) {
            const dd_facet *facet = &element->facet[f];
            const dd_element *across = &fe->element[facet->element];
            const dd_rule *here = &facet->table.rule, *there = &across->facet[facet->facet].table.rule;
            for (int d = 0; d < 3; d++) {
                assert_near(facet->inward[d], -across->facet[facet->facet].inward[d]);
                for (int q = 0; q < here->points; q++)
                    assert_near(here->xi[q][d], there->xi[q][d] + facet->step[d]);
            }
            for (int m = 0; m < fe->modes; m++)
                assert_int_equal(element->place[f * fe->modes + m].slot,
                                 across->place[facet->facet * fe->modes + m].slot);
        }
}

static void both_sides_see_a_facet_alike(void **state)
{
    (void)state;
    for_each_element((const char *[]){"q1", "cr", "iph", NULL}, check_facets);
}

static void check_traces(const dd_finite_element *fe)
{
    const dd_table *trace = &fe->trace;
    for (int a = 0; a < trace->functions; a++)
        for (int b = 0; b < trace->functions; b++) {
            double mean = 0;
            for (int q = 0; q < trace->rule.points; q++)
                mean += trace->rule.weight[q] * trace->jet[q * trace->functions + a][0] *
                        trace->jet[q * trace->functions + b][0];
            assert_near(mean, a == b);
        }
}

static void traces_are_orthonormal(void **state)
{
    (void)state;
    for_each_element((const char *[]){"rt0", "iph", NULL}, check_traces);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rules_have_their_degree), cmocka_unit_test(nodal_elements_reproduce_polynomials),
        cmocka_unit_test(both_sides_see_a_facet_alike), cmocka_unit_test(traces_are_orthonormal)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
