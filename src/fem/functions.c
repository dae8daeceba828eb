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

void dd_element_functions(const dd_element *element, int piece, const double xi[3], dd_jet *jet)
{
    const dd_piece *shape = &element->piece[piece];
    dd_jet height[DD_MOST_FACETS] = {{0}};
    for (int f = 0; f < element->facets; f++)
        height_above(&shape->facet[f], xi, height[f]);
    for (int i = 0; i < element->functions; i++) {
        memcpy(jet[i], (dd_jet){1, 0, 0, 0}, sizeof jet[i]);
        switch (element->kind) {
        case DD_Q1:
            for (int d = 0; d < element->dim; d++)
                multiply(jet[i], 1, height[2 * d + !shape->vertex[i][d]], 0);
            break;
        case DD_CR:
            multiply(jet[i], -element->dim, height[i], 1);
            break;
        case DD_RT0:
            jet[i][0] = i == 0;
            for (int d = 0; d < element->dim && i > 0; d++)
                jet[i][1 + d] = xi[d] - shape->vertex[i - 1][d];
            break;
        default: /* Lagrange: the product over vertices v and j < power[v] of (degree L_v - j) / (j + 1) */
            for (int v = 0; v < element->corners; v++)
                for (int j = 0; j < element->power[i][v]; j++)
                    multiply(jet[i], element->degree / (j + 1.0), height[v], -j / (j + 1.0));
        }
    }
}

int dd_element_locate(const dd_element *element, const double xi[3])
{
    int piece = 0;
    for (int f = 0; f < element->facets && piece < element->pieces - 1; f++) {
        dd_jet height;
        height_above(&element->piece[piece].facet[f], xi, height);
        if (height[0] < 0)
            piece++, f = -1;
    }
    return piece;
}

static dd_table tabulate(const dd_element *element, int piece, int dim, const int (*vertex)[3], int n)
{
    int edges[3][3];
    for (int e = 0; e < dim; e++)
        for (int d = 0; d < 3; d++)
            edges[e][d] = vertex[element->simplex ? e + 1 : 1 << e][d] - vertex[0][d];
    dd_table table = {dd_rule_create(dim, element->simplex, n, vertex[0], edges), element->functions, NULL};
    DD_NEW(table.jet, table.rule.points * table.functions);
    for (int q = 0; q < table.rule.points; q++)
        dd_element_functions(element, piece, table.rule.xi[q], &table.jet[q * table.functions]);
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
static dd_table tabulate_traces(const dd_element *element, int n)
{
    static const int origin[3], edges[2][3] = {{1, 0, 0}, {0, 1, 0}};
    dd_table table = {dd_rule_create(element->dim - 1, true, n, origin, edges), element->modes, NULL};
    DD_NEW(table.jet, table.rule.points * table.functions);
    for (int m = 0, degree = 0, second = 0; m < table.functions; m++) {
        double centre = 1.0 / element->dim;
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
        if (element->dim == 2 || second++ == degree)
            degree++, second = 0;
    }
    return table;
}

void dd_element_tabulate(dd_element *element)
{
    /* Points per direction: forms to degree 2k + 1 (on triangles 5 at least) and errors to 2k + 3; iph two more. */
    int extra = element->kind == DD_IPH, dim = element->dim;
    int forms = DD_MAX(element->degree + 1 + extra, element->simplex && dim == 2 ? 3 : 2);
    int errors = element->degree + 2 + extra;
    for (int p = 0; p < element->pieces; p++) {
        dd_piece *piece = &element->piece[p];
        piece->forms = tabulate(element, p, dim, piece->vertex, forms);
        piece->errors = tabulate(element, p, dim, piece->vertex, errors);
        for (int f = 0; f < element->facets; f++)
            piece->facet[f].table = tabulate(element, p, dim - 1, piece->facet[f].vertex, forms);
    }
    if (element->hybrid)
        element->trace = tabulate_traces(element, forms);
}
