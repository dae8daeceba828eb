/* The functions of each element, and their tables. */
#include "fem/element.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

/* The linear function that is 0 on a facet; on a simplex, a barycentric coordinate. */
static void height_above(const dd_facet *facet, const double xi[3], dd_jet height)
{
    height[0] = 0;
    for (int d = 0; d < 3; d++) {
        height[0] += facet->inward[d] * (xi[d] - facet->vertex[0][d]);
        height[1 + d] = facet->inward[d];
    }
}

/* product *= scale * factor + offset */
static void multiply(dd_jet product, double scale, const dd_jet factor, double offset)
{
    double value = scale * factor[0] + offset;
    for (int d = 1; d < 4; d++)
        product[d] = product[d] * value + product[0] * scale * factor[d];
    product[0] *= value;
}

void dd_fe_functions(const dd_finite_element *fe, int element, const double xi[3], dd_jet *jet)
{
    const dd_element *reference = &fe->element[element];
    dd_jet height[DD_MOST_FACETS] = {{0}};
    for (int f = 0; f < fe->facets; f++)
        height_above(&reference->facet[f], xi, height[f]);
    for (int i = 0; i < fe->functions; i++) {
        memcpy(jet[i], (dd_jet){1, 0, 0, 0}, sizeof jet[i]);
        switch (fe->kind) {
        case DD_Q1:
            for (int d = 0; d < fe->dim; d++)
                multiply(jet[i], 1, height[2 * d + !reference->vertex[i][d]], 0);
            break;
        case DD_CR:
            multiply(jet[i], -fe->dim, height[i], 1);
            break;
        case DD_RT0:
            jet[i][0] = i == 0;
            for (int d = 0; d < fe->dim && i > 0; d++)
                jet[i][1 + d] = xi[d] - reference->vertex[i - 1][d];
            break;
        default: /* Lagrange: the product over vertices v and j < power[v] of (degree L_v - j) / (j + 1) */
            for (int v = 0; v < fe->corners; v++)
                for (int j = 0; j < fe->power[i][v]; j++)
                    multiply(jet[i], fe->degree / (j + 1.0), height[v], -j / (j + 1.0));
        }
    }
}

int dd_fe_locate(const dd_finite_element *fe, const double xi[3])
{
    int element = 0;
    for (int f = 0; f < fe->facets && element < fe->elements - 1; f++) {
        dd_jet height;
        height_above(&fe->element[element].facet[f], xi, height);
        if (height[0] < 0)
            element++, f = -1;
    }
    return element;
}

static dd_table tabulate(const dd_finite_element *fe, int element, int dim, const int (*vertex)[3], int n)
{
    int edges[3][3];
    for (int e = 0; e < dim; e++)
        for (int d = 0; d < 3; d++)
            edges[e][d] = vertex[fe->simplex ? e + 1 : 1 << e][d] - vertex[0][d];
    dd_table table = {dd_rule_create(dim, fe->simplex, n, vertex[0], edges), fe->functions, NULL};
    DD_NEW(table.jet, table.rule.points * table.functions);
    for (int q = 0; q < table.rule.points; q++)
        dd_fe_functions(fe, element, table.rule.xi[q], &table.jet[q * table.functions]);
    return table;
}

static double mean_product(const dd_table *table, int a, int b)
{
    double sum = 0;
    for (int q = 0; q < table->rule.points; q++)
        sum +=
            table->rule.weight[q] * table->jet[q * table->functions + a][0] * table->jet[q * table->functions + b][0];
    return sum;
}

/* Gram-Schmidt, twice, on centred monomials. On an edge this gives Legendre's polynomials. */
static dd_table tabulate_traces(const dd_finite_element *fe, int n)
{
    static const int origin[3], edges[2][3] = {{1, 0, 0}, {0, 1, 0}};
    dd_table table = {dd_rule_create(fe->dim - 1, true, n, origin, edges), fe->modes, NULL};
    DD_NEW(table.jet, table.rule.points * table.functions);
    for (int m = 0, degree = 0, second = 0; m < table.functions; m++) {
        double centre = 1.0 / fe->dim;
        for (int q = 0; q < table.rule.points; q++)
            table.jet[q * table.functions + m][0] =
                pow(table.rule.xi[q][0] - centre, degree - second) * pow(table.rule.xi[q][1] - centre, second);
        for (int pass = 0; pass < 2; pass++)
            for (int k = 0; k <= m; k++) {
                double product = mean_product(&table, m, k);
                for (dd_jet *at = table.jet; at < table.jet + table.rule.points * table.functions;
                     at += table.functions)
                    at[m][0] = k < m ? at[m][0] - product * at[k][0] : at[m][0] / sqrt(product);
            }
        if (fe->dim == 2 || second++ == degree)
            degree++, second = 0;
    }
    return table;
}

void dd_fe_create(dd_finite_element *fe, const char *name, int dim, int degree, bool left)
{
    dd_fe_lay_out(fe, name, dim, degree, left);
    /* Points per direction: forms to degree 2k + 1 (on triangles 5 at least) and errors to 2k + 3; iph two more. */
    int extra = fe->kind == DD_IPH;
    int forms = DD_MAX(fe->degree + 1 + extra, fe->simplex && dim == 2 ? 3 : 2);
    int errors = fe->degree + 2 + extra;
    for (int p = 0; p < fe->elements; p++) {
        dd_element *element = &fe->element[p];
        element->forms = tabulate(fe, p, dim, element->vertex, forms);
        element->errors = tabulate(fe, p, dim, element->vertex, errors);
        for (int f = 0; f < fe->facets; f++)
            element->facet[f].table = tabulate(fe, p, dim - 1, element->facet[f].vertex, forms);
    }
    if (fe->hybrid)
        fe->trace = tabulate_traces(fe, forms);
}
