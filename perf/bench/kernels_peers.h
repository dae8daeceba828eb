/* kernels_peers.h: the peers of the local solvers. Each takes a graph whose unknowns are all kept, solves in x, and
 * returns the seconds that count. Conversion to the peer's own format does not count. */
#ifndef DD_KERNELS_PEERS_H
#define DD_KERNELS_PEERS_H

#include "local/direct.h"

double seconds(void);

/* Analysis and factorisation, ordered by minimum degree or by METIS. */
double peer_cholmod(const dd_sparsity *g, const double *values, bool metis, double *x);
double peer_umfpack(const dd_sparsity *g, const double *values, bool metis, double *x);

/* Factorisation and solve by dpbsv or dgbsv. */
double peer_band(const dd_sparsity *g, const double *values, bool cholesky, int width, double *x);

/* C -= A B^T, of order n. */
void peer_dgemm(int n, const double *a, const double *b, double *c);

/* Limits OpenBLAS to one thread, and names its kernel. */
const char *peer_start(void);

#endif
