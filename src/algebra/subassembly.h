/* subassembly.h: a matrix that is a sum, A = sum of R_s^T A_s R_s, of the matrices of subdomains that do not overlap.
 * Each subdomain that meets an interface unknown has a *copy* of it. All is collective. */
#ifndef DD_SUBASSEMBLY_H
#define DD_SUBASSEMBLY_H

#include "comm/exchange.h"
#include "fem/model.h"

typedef struct {
    const dd_model *model;
    dd_index_set interface;
    double *share; /* D: each copy's part of the diagonal of A */
    struct dd_axis_sum {
        const dd_index_set *interface;
        int axis;
        dd_exchange *exchange;
        double *apart; /* not 0 where a method leaves copies uncoupled along this axis; it marks any one of them */
    } along[3];
    double *terms, *totals;
} dd_subassembly;

dd_subassembly *dd_subassembly_create(const dd_model *model);

/* After each new matrix, and new marks. */
void dd_subassembly_weigh(dd_subassembly *copies);

/* What the copies in a vector of the model's space become. Where some are apart, each group is combined by itself, and
 * a total is 0. */
typedef enum {
    DD_AVERAGE, /* sum of D x: a solution becomes continuous */
    DD_TOTAL,   /* sum of x: local residuals become the residual */
    DD_SHARE    /* D sum of x: the same, shared out again as a load */
} dd_combination;

void dd_subassembly_combine(dd_subassembly *copies, dd_combination how, double *x);

#endif
