#include "fem/quadrature.h"

#include "base/memory.h"

#include <assert.h>
#include <math.h>

enum { MOST_POINTS = 8 };

/* The Jacobi polynomial P_n^(alpha, 0) at x, and its derivative, by the three-term recurrence. */
static double jacobi(int n, int alpha, double x, double *derivative)
{
    double before = 1, p = (alpha + (alpha + 2) * x) / 2;
    for (int k = 2; k <= n; k++) {
        double c = 2 * k + alpha;
        double next = ((c - 1) * (c * (c - 2) * x + alpha * alpha) * p - 2 * (k + alpha - 1) * (k - 1) * c * before) /
                      (2 * k * (k + alpha) * (c - 2));
        before = p;
        p = next;
    }
    double c = 2 * n + alpha;
    *derivative = (n * (alpha - c * x) * p + 2.0 * n * (n + alpha) * before) / (c * (1 - x * x));
    return p;
}

/* The Gauss rule on (0, 1) for the weight (alpha + 1) (1 - t)^alpha. Newton's method deflates the roots it has. */
static void gauss(int n, int alpha, double *t, double *weight)
{
    double root[MOST_POINTS];
    for (int i = 0; i < n; i++) {
        double x = -cos(DD_PI * (i + 0.75) / (n + 0.5 + alpha / 2.0)), slope = 1;
        for (int iteration = 0; iteration < 20; iteration++) {
            double p = jacobi(n, alpha, x, &slope), poles = 0;
            for (int j = 0; j < i; j++)
                poles += 1 / (x - root[j]);
            x -= p / (slope - p * poles);
        }
        root[i] = x;
        t[i] = (1 + x) / 2;
        weight[i] = (alpha + 1) / ((1 - x * x) * slope * slope);
    }
}

dd_rule dd_rule_create(int dim, bool simplex, int n, const int origin[3], const int (*edges)[3])
{
    assert(n >= 1 && n <= MOST_POINTS && dim <= 3);
    double t[3][MOST_POINTS], weight[3][MOST_POINTS];
    dd_rule rule = {.points = 1};
    for (int d = 0; d < dim; d++) {
        gauss(n, simplex ? dim - 1 - d : 0, t[d], weight[d]);
        rule.points *= n;
    }
    DD_NEW(rule.xi, rule.points);
    DD_NEW(rule.weight, rule.points);
    for (int q = 0; q < rule.points; q++) {
        double left = 1; /* a simplex is a collapsed cube: each coordinate shares out what the earlier ones left */
        rule.weight[q] = 1;
        for (int e = 0; e < 3; e++)
            rule.xi[q][e] = origin[e];
        for (int d = 0, digits = q; d < dim; d++, digits /= n) {
            double along = left * t[d][digits % n];
            rule.weight[q] *= weight[d][digits % n];
            for (int e = 0; e < 3; e++)
                rule.xi[q][e] += along * edges[d][e];
            left -= simplex ? along : 0;
        }
    }
    return rule;
}
