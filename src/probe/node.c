#include "probe/node.h"

#include "base/memory.h"

#include <string.h>

static dd_node node;

const dd_node *dd_this_node(void)
{
    if (node.ranks == 0) {
        MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node.comm);
        MPI_Comm_rank(node.comm, &node.rank);
        MPI_Comm_size(node.comm, &node.ranks);
    }
    return &node;
}

void dd_node_forget(void)
{
    if (node.ranks > 0)
        MPI_Comm_free(&node.comm);
    node.ranks = 0;
}

void *dd_node_gather(const void *mine, size_t size)
{
    char *all = dd_zeros(dd_this_node()->ranks, size);
    memcpy(all + node.rank * size, mine, size);
    MPI_Allreduce(MPI_IN_PLACE, all, (int)(node.ranks * size), MPI_UNSIGNED_CHAR, MPI_BOR, node.comm);
    return all;
}

void dd_combine_all(double *values, int count, MPI_Op operation, MPI_Comm comm)
{
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, operation, comm);
}

double dd_combine(double value, MPI_Op operation, MPI_Comm comm)
{
    dd_combine_all(&value, 1, operation, comm);
    return value;
}
