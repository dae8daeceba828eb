/* plan.h: the inside of an exchange, which plan.c builds and exchange.c runs. */
#ifndef DD_PLAN_H
#define DD_PLAN_H

#include "comm/exchange.h"

#include <mpi.h>

/* Copies rows of equal length, evenly spaced at both ends. */
typedef struct {
    dd_global from, to;
    dd_local length, rows, from_stride, to_stride;
    bool remote; /* from counts in the inbox, not in the source vector */
} dd_copy;

typedef struct {
    dd_copy *copy;
    int count;
} dd_copies;

typedef struct {
    int stage, rank, length;
    dd_global start;   /* in the inbox or the outbox */
    dd_copies packing; /* of a message that is sent */
} dd_message;

typedef struct {
    dd_message *message; /* by stage, then rank */
    int count;
    int *first; /* [stages + 1] */
    double *buffer;
} dd_mailbox;

struct dd_exchange {
    int targets;
    bool add;
    dd_copies *fetch; /* [targets] */
    bool *remote;     /* [targets] */
    dd_mailbox inbox, outbox;
    MPI_Request *requests;
    int pending;
    const double *source;
};

#endif
