/* node.h: the ranks that share this rank's memory, and the collectives of the instruments, which no region counts. */
#ifndef DD_NODE_H
#define DD_NODE_H

#include "base/types.h"

#include <mpi.h>

#ifdef SMPI_H
enum { DD_SIMULATED = 1 };
#else
enum { DD_SIMULATED = 0 };
#endif

typedef struct {
    MPI_Comm comm;
    int rank, ranks; /* within the node */
} dd_node;

const dd_node *dd_this_node(void); /* collective the first time */
void dd_node_forget(void);

/* Collective over the node: each rank's size bytes, in rank order, in a block from dd_alloc. */
void *dd_node_gather(const void *mine, size_t size);

/* Collective over comm: the values of all ranks, combined. */
void dd_combine_all(double *values, int count, MPI_Op operation, MPI_Comm comm);
double dd_combine(double value, MPI_Op operation, MPI_Comm comm);

#endif
